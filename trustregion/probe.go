package trustregion

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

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

// prober evaluates probes. Each method returns the first that succeeds, or nil.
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

// flatMoves are the fractions of their sizes by which such variables are moved. The
// largest stops short of zero.
var flatMoves = [...]float64{1e-3, 0.1, 0.9}

// flat moves the variables that have no effect to first order, such as a = b = 0 in
// a·b·t, or the rate of an exponential that has died. norms are the Jacobian's.
func (p prober) flat(ctx context.Context, norms []float64) (*probe, error) {
	x := p.at.current.x
	var flat []int
	for j := range x {
		if norms[j]*max(math.Abs(x[j]), 1) < flatEffect*math.Sqrt(p.at.quadratic.cost) {
			flat = append(flat, j)
		}
	}
	if flat == nil {
		return nil, nil
	}
	const patterns = 6
	rng := rand.New(rand.NewPCG(11, 12))
	for _, size := range flatMoves {
		for pattern := range min(patterns, 1<<min(len(flat), patterns)) {
			direction := make([]float64, len(x))
			for k, j := range flat {
				// All up, all down, alternately both ways, and then at random.
				down := [patterns]bool{false, true, k%2 == 0, k%2 == 1, rng.IntN(2) == 0, rng.IntN(2) == 0}[pattern]
				if direction[j] = size * math.Abs(x[j]); direction[j] == 0 {
					direction[j] = size
				}
				if down {
					direction[j] = -direction[j]
				}
			}
			if better, err := p.along(ctx, 1, direction); better != nil || err != nil {
				return better, err
			}
		}
	}
	return nil, nil
}
