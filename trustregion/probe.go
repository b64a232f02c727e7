package trustregion

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/subproblem"
)

// A vanishing gradient does not tell a minimum from a saddle or a plateau, and fits
// are often started on those: from zeros, or from equal values. So before convergence is
// claimed, the cost is evaluated in directions of which the quadratic says nothing.

// probe is a step whose trial point has proved clearly better than the current one.
type probe struct {
	step    step
	verdict verdict
}

// firstProbe returns the first success of several probes, or nil.
func firstProbe(ctx context.Context, probes ...func(context.Context) (*probe, error)) (*probe, error) {
	for _, try := range probes {
		if better, err := try(ctx); better != nil || err != nil {
			return better, err
		}
	}
	return nil, nil
}

// prober evaluates probes. Each method returns one that succeeds, or nil.
type prober struct {
	at        *iterate
	variances []float64 // of a diagonal B, if there is a background
}

func (p prober) try(ctx context.Context, s step) (*probe, error) {
	at := p.at
	if p.variances != nil {
		s.Dual = floats.SubTo(make([]float64, len(s.to)), s.to, at.current.x)
		for j, variance := range p.variances {
			s.Dual[j] /= max(variance, math.SmallestNonzeroFloat64)
		}
	}
	v, err := at.judge(ctx, s)
	if err != nil || v.outcome == Invalid || v.decrease.low <= aboveNoise*v.rounding()+at.negligible(at.cost()) {
		return nil, err
	}
	if s.X == nil { // nothing was predicted, so the history has the decrease found
		s.Status, s.Value, v.ratio = subproblem.NonPositiveCurvature, -v.decrease.low, 1
	}
	v.outcome = Accepted
	return &probe{s, v}, nil
}

// along tries x + t·direction, within the bounds.
func (p prober) along(ctx context.Context, t float64, direction []float64) (*probe, error) {
	s := step{to: floats.AddScaledTo(make([]float64, len(direction)), p.at.current.x, t, direction)}
	p.at.box.Clip(s.to)
	return p.try(ctx, s)
}

// flatEffect is the fraction of the residuals below which a variable's effect, when it
// moves by its own size, counts as none.
const flatEffect = 1e-12

var (
	// flatMoves are the multiples of their sizes by which such variables are moved. The third
	// stops short of zero.
	flatMoves = []float64{1e-3, 0.1, 0.9, 10, 100}

	// absoluteMoves are for variables that are zero and have no prior, so that nothing tells their units.
	absoluteMoves = []float64{1e-18, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 1, 1e3, 1e6, 1e9, 1e12, 1e15, 1e18}
)

// flatPatterns is the number of ways in which the signs of those moves are chosen.
const flatPatterns = 6

// flat moves the variables that have no effect to first order, such as a = b = 0 in
// a·b·t, or the rate of an exponential that has died. It takes the best of all
// its moves, since the first to gain may be of quite the wrong size. norms are the Jacobian's.
func (p prober) flat(ctx context.Context, norms []float64) (*probe, error) {
	var flat []int
	sizes := numeric.Map(p.at.current.x, math.Abs)
	if p.variances != nil {
		sizes = numeric.Map(p.variances, math.Sqrt)
	}
	unknown := false
	for j, size := range sizes {
		if norms[j] <= tinyNorm || size > 0 && norms[j]*size < flatEffect*math.Sqrt(p.at.quadratic.cost) {
			flat, unknown = append(flat, j), unknown || size == 0
		}
	}
	if flat == nil {
		return nil, nil
	}
	lengths := len(flatMoves)
	if unknown {
		lengths = len(absoluteMoves)
	}
	var best []float64
	rng, most := rand.New(rand.NewPCG(11, 12)), 0.0
	for length := range lengths {
		for signs := range min(flatPatterns, 1<<min(len(flat), flatPatterns)) {
			move := flatMove(flat, sizes, length, signs, rng)
			better, err := p.along(ctx, 1, move)
			if err != nil {
				return nil, err
			}
			if better != nil && better.verdict.decrease.low > most {
				best, most = move, better.verdict.decrease.low
			}
		}
	}
	if best == nil {
		return nil, nil
	}
	return p.along(ctx, 1, best)
}

// flatMove returns a move of the flat variables. length indexes flatMoves and absoluteMoves, and
// signs chooses one of the flatPatterns.
func flatMove(flat []int, sizes []float64, length, signs int, rng *rand.Rand) []float64 {
	move := make([]float64, len(sizes))
	for k, j := range flat {
		if move[j] = flatMoves[length%len(flatMoves)] * sizes[j]; move[j] == 0 {
			move[j] = absoluteMoves[length]
		}
		// All up, all down, alternately both ways, and then at random.
		if [flatPatterns]bool{false, true, k%2 == 0, k%2 == 1, rng.IntN(2) == 0, rng.IntN(2) == 0}[signs] {
			move[j] = -move[j]
		}
	}
	return move
}
