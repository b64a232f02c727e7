package verify

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// These are the mismatches that differences explain, in double and in single precision.
const doubleTangent, singleTangent = 1e-6, 1e-3

// The steps of the differences are powers of two, as multiples of the direction.
const longestStep, shortestStep = 0x1p-3, 0x1p-36

// testTangent compares J·dx with central differences.
func (t *tester) testTangent(ctx context.Context, j operators.Linear, adjoint *adjointTest) (Test, error) {
	scales := t.stepScales(adjoint)
	r, err := respond(ctx, t.rng, j.Apply, scales, len(t.value), sizeSamples)
	if err == nil {
		err = r.discountRounding(ctx)
	}
	if err != nil {
		return Test{}, err
	}
	dx, jdx := direction(t.rng, scales), make([]float64, len(t.value))
	for k, x := range t.X {
		// A multiple of this grain makes x + h·dx exact for the longer steps, however far
		// x is from its origin.
		if _, exponent := math.Frexp(x); x != 0 {
			if grain := math.Ldexp(1, exponent-38); math.Abs(dx[k]) > grain {
				dx[k] -= math.Mod(dx[k], grain)
			}
		}
	}
	if _, err := j.Apply(ctx, jdx, dx, operators.Accuracy{}); err != nil {
		return Test{}, err
	}
	for i, size := range r.sizes {
		if size == 0 { // anything else is rounding noise
			jdx[i] = 0
		}
	}
	mismatch, err := t.differentiate(ctx, dx, jdx, r.sizes)
	return graded("tangent", mismatch, doubleTangent+errorShare(r.omega), singleTangent+errorShare(r.omega)), err
}

// stepScales returns the sizes of a direction that can be followed, to either side, within the
// bounds, and along which no variable changes its sign unless it is all but zero.
// Without a prior, a variable with more effect than most is moved by less than its size.
func (t *tester) stepScales(adjoint *adjointTest) []float64 {
	scales := slices.Clone(t.scales())
	if t.Spread == nil {
		even := adjoint.forward.scales
		effects := floats.DivTo(make([]float64, len(scales)), scales, even)
		slices.Sort(effects)
		for k := range scales {
			scales[k] = min(scales[k], even[k]*effects[(len(effects)-1)/2])
		}
	}
	for k, x := range t.X {
		down, up := t.Bounds.Room(k, x)
		room := min(down, up)
		if math.Abs(x) > shareOfSize*scales[k] {
			room = min(room, math.Abs(x))
		}
		scales[k] = min(scales[k], room/(2*longestStep))
	}
	return scales
}

// differentiate returns the root mean square of the outputs' mismatches, each at its best
// step. Long steps suffer from curvature and short ones from rounding, but only a wrong
// tangent disagrees at every length.
func (t *tester) differentiate(ctx context.Context, dx, jdx, sizes []float64) (float64, error) {
	at, ahead, behind := make([]float64, len(dx)), make([]float64, len(jdx)), make([]float64, len(jdx))
	outputs := slices.Repeat([]slope{newSlope()}, len(jdx))
	mismatch := math.Inf(1)
	for h := longestStep; h >= shortestStep; h /= 2 {
		if err := t.m.Evaluate(ctx, ahead, floats.AddScaledTo(at, t.X, h, dx)); err != nil {
			return 0, err
		}
		if err := t.m.Evaluate(ctx, behind, floats.AddScaledTo(at, t.X, -h, dx)); err != nil {
			return 0, err
		}
		squares, settled := 0.0, true
		for i := range outputs {
			outputs[i].add(ahead[i], behind[i], h, jdx[i])
			m := outputs[i].mismatch(sizes[i])
			squares, settled = squares+m*m, settled && (outputs[i].done || outputs[i].nearest <= doubleTangent/1000*sizes[i])
		}
		if mismatch = math.Sqrt(squares / float64(len(outputs))); settled {
			break
		}
	}
	return mismatch, nil
}

// slope follows the central differences of one output as the step shortens.
type slope struct {
	recent  [2]float64 // the last two differences
	nearest float64    // the least distance of one from the tangent
	done    bool       // a shorter step could come nearer only by its rounding errors

	// The difference that is best resolved, by rounding and by its agreement with the two
	// before it, with its uncertainty and the part of that due to double precision.
	best, resolution, rounding float64
}

func newSlope() slope {
	return slope{recent: [2]float64{math.NaN(), math.NaN()}, nearest: math.Inf(1), resolution: math.Inf(1)}
}

func (s *slope) add(ahead, behind, h, tangent float64) {
	if s.done {
		return
	}
	d := (ahead - behind) / (2 * h)
	if distance := math.Abs(d - tangent); distance < s.nearest {
		s.nearest = distance
	}
	rounding := numeric.Epsilon * max(math.Abs(ahead), math.Abs(behind)) / h
	grain := rounding
	if ahead == behind || isSingle(ahead) && isSingle(behind) { // so the output may be in single precision
		grain *= 0x1p29
	}
	if resolution := max(2*grain/significant, math.Abs(d-s.recent[0]), math.Abs(d-s.recent[1])); resolution < s.resolution {
		s.best, s.resolution, s.rounding = d, resolution, rounding
	}
	s.recent, s.done = [2]float64{d, s.recent[0]}, 4*grain > s.nearest && numeric.Finite(s.resolution)
}

func isSingle(v float64) bool { return float64(float32(v)) == v }

// A distance from the tangent is significant beyond this many times the resolution, which
// may be underestimated by chance. Short of that it counts, in proportion, for at most
// what single precision explains.
const significant = 20

// roundings is how many rounding errors an output in double precision may carry.
const roundings = 4

// mismatch is relative to the output's size.
func (s *slope) mismatch(size float64) float64 {
	if !numeric.Finite(s.resolution) {
		return relative(s.nearest, size)
	}
	distance, size, doubt := max(s.nearest-roundings*s.rounding, 0), max(size, math.Abs(s.best)), significant*s.resolution
	return max(relative(max(distance-doubt, 0), size), relative(distance, max(size, doubt/singleTangent)))
}
