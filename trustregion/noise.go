package trustregion

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// shortStep is the relative length of a step below which the rounding of x may matter.
const shortStep = 1e-6

// nearResolution compares a step with x, weighting each variable by its gradient so that
// units cancel.
func (q *quadratic) nearResolution(s step) bool {
	var length, size float64
	for j, b := range q.b {
		length, size = length+math.Abs(b*s.X[j]), size+math.Abs(b*q.at.x[j])
	}
	return length < shortStep*size
}

// measureResolution finds the change in the quadratic when x moves by a few units in its
// last place. When the residuals vanish at the solution, the cost ends at that level,
// and no fraction of it can be gained.
func (q *quadratic) measureResolution(ctx context.Context) error {
	dx := floats.ScaleTo(make([]float64, len(q.b)), 2*epsilon, q.at.x)
	if q.norms != nil {
		floats.Mul(dx, q.norms)
		q.resolution = floats.Dot(dx, dx) / 2
		return nil
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for j := range dx {
		dx[j] *= float64(2*rng.IntN(2) - 1)
	}
	energy, err := q.energy(ctx, dx)
	q.resolution = energy / 2
	return err
}

// smallDecrease is the fraction of the cost below which a step's failure may be due to
// the operators' own rounding. It is a thousand times that of single precision. If the
// noise is larger, steps fail until they are this small.
const smallDecrease = 1e-4

func (at *iterate) smallStep(s step) bool { return s.predicted() < smallDecrease*at.quadratic.cost }

// manyRows is the number of departures beyond which their noise is taken to cancel in the cost. Its
// share of the cost then falls as the root of their number.
const manyRows = 1000

// lookForNoise samples the departures along a small step that has failed, since an
// operator may lose far more than the last digit: to cancellation, or by working in
// single precision. It does so once at each point, and reports whether it found noise.
func (at *iterate) lookForNoise(ctx context.Context, s step) (bool, error) {
	q := at.quadratic
	cancellation := math.Sqrt(max(1, float64(len(at.current.stacked))/manyRows))
	if at.differences.Noise != nil || q.noiseSought || !(s.predicted()*cancellation < smallDecrease*q.cost) {
		return false, nil
	}
	q.noiseSought = true
	span := s.X
	if at.problem.Background.path() != nil {
		span = s.Dual
	}
	level, err := at.function().MeasureNoise(ctx, at.current.variables(), at.current.stacked, span, 0)
	at.differences.Noise = level
	return level != nil, err
}
