package trustregion

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// measureResolution finds what a few units in the last place of x are worth.
// When the residuals vanish at the solution, the cost ends at that level, and no
// fraction of it can be gained.
func (m *minimizer) measureResolution(ctx context.Context) error {
	q := m.model
	dx := floats.ScaleTo(make([]float64, len(q.b)), 2*epsilon, m.current.x)
	if q.norms != nil {
		floats.Mul(dx, q.norms)
		q.resolution = floats.Dot(dx, dx) / 2
		return nil
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for j := range dx {
		dx[j] *= float64(2*rng.IntN(2) - 1)
	}
	energy, err := m.energy(ctx, dx)
	q.resolution = energy / 2
	return err
}

// smallStep reports whether a step is small enough for the operators' own rounding
// to be the reason that it fails.
func (m *minimizer) smallStep(s step) bool {
	return s.predicted() < 1e-4*m.model.cost || floats.Norm(s.X, 2) < 1e-5*floats.Norm(m.current.x, 2)
}

// measureNoise samples the departures along a step, since an operator may lose
// far more than the last digit: to cancellation, or by working in single
// precision. It reports whether it found noise.
func (m *minimizer) measureNoise(ctx context.Context, s step) (bool, error) {
	level, err := m.function().MeasureNoise(ctx, m.current.x, m.current.stacked, s.X, 0)
	m.Differences.Noise = level
	return level != nil, err
}
