package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

func (f *fitting) probeFlat(ctx context.Context) (*probe, error) {
	if f.at.linear {
		return nil, nil
	}
	return prober{at: f.at}.flat(ctx, f.at.quadratic.norms)
}

const (
	// A cost under clearCost times its rounding error is too near zero to be a saddle's.
	clearCost = 1e4

	// negativeCurvature is the eigenvalue, in scaled variables, that rounding cannot explain.
	negativeCurvature = -1e-9
)

// curvatureGains are the fractions of the cost that steps along negative curvature aim to gain.
var curvatureGains = [...]float64{1e-1, 1e-3, 1e-5}

// probeCurvature follows negative curvature in the full Hessian. That is costly to
// form, so it is done only with cause: the start was already stationary, or the
// Jacobian is singular, as when two terms of a sum are alike.
func (f *fitting) probeCurvature(ctx context.Context) (*probe, error) {
	q, cost := f.at.quadratic, f.at.cost()
	if !f.nonlinearUpTo(maxProbed) || cost.high < clearCost*(cost.noise+cost.floor) {
		return nil, nil
	}
	if q.second == nil {
		if !q.rankDeficient() && cost.high < f.origin.cost-cost.noise {
			return nil, nil
		}
		if err := f.formSecondOrder(ctx); err != nil || q.second == nil {
			return nil, err
		}
	}
	lowest, direction, err := f.lowestCurvature(ctx)
	if err != nil || lowest > negativeCurvature {
		return nil, err
	}
	for _, gain := range curvatureGains {
		for _, sign := range []float64{1, -1} {
			t := sign * math.Sqrt(2*gain*cost.high/-lowest)
			if better, err := (prober{at: f.at}).along(ctx, t, direction); better != nil || err != nil {
				return better, err
			}
		}
	}
	return nil, nil
}

// lowestCurvature returns the least eigenvalue of the quadratic's matrix, in the scaled
// variables that are free to move, with its direction in x. It is at most 1.
func (f *fitting) lowestCurvature(ctx context.Context) (float64, []float64, error) {
	at, n := f.at, f.at.n
	unit := make([]float64, n)
	for j, x := range at.current.x {
		if !at.box.Touches(j, x) {
			unit[j] = math.Sqrt(f.scaling.metric[j])
		}
	}
	a, err := at.columnsOf(ctx, at.quadratic.hessian(), mat.NewDiagDense(n, unit))
	if err != nil {
		return 0, nil, err
	}
	for j, u := range unit {
		if floats.Scale(u, a.RawRowView(j)); u == 0 {
			a.Set(j, j, 1)
		}
	}
	eigen, ok := linalg.NewEigen(mat.NewSymDense(n, a.RawMatrix().Data))
	if !ok {
		return 1, nil, nil
	}
	return min(eigen.Values[0], 1), floats.MulTo(unit, unit, mat.Col(nil, 0, eigen.Vectors)), nil
}
