package trustregion

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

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

// A step is small if it predicts under smallDecrease of the cost, or changes x by under
// smallChange of its size. Both are some hundred times the rounding of single precision.
const smallDecrease, smallChange = 1e-4, 1e-5

// smallStep reports whether a step is small enough for the operators' own rounding
// to be the reason that it fails.
func (at *iterate) smallStep(s step) bool {
	return s.predicted() < smallDecrease*at.quadratic.cost || floats.Norm(s.X, 2) < smallChange*floats.Norm(at.current.x, 2)
}

// lookForNoise samples the departures along a small step that has failed, since an
// operator may lose far more than the last digit: to cancellation, or by working in
// single precision. It does so once at each point, and reports whether it found noise.
func (at *iterate) lookForNoise(ctx context.Context, s step) (bool, error) {
	q := at.quadratic
	if at.differences.Noise != nil || q.noiseSought || !at.smallStep(s) {
		return false, nil
	}
	q.noiseSought = true
	level, err := at.function().MeasureNoise(ctx, at.current.x, at.current.stacked, s.X, 0)
	at.differences.Noise = level
	return level != nil, err
}
