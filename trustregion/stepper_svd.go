package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// solveBySingularValues takes Levenberg and Marquardt's step, for a diagonal metric and
// no shift.
//
// CG works with JᵀW⁻¹J, and so loses the directions in which J is weaker than about
// 1e-8 of its norm. In a few variables the singular values of J itself are
// affordable. They confirm that a fit has converged, and take over from CG if it
// proves unable to.
func solveBySingularValues(ctx context.Context, q *quadratic, b []float64, settings subproblem.Settings) (subproblem.Result, error) {
	n := len(b)
	weights := make([]float64, n) // the metric's diagonal, with zeros for what is held
	floats.AddConst(1, weights)
	if _, err := settings.Preconditioner.Apply(ctx, weights, weights, operators.Accuracy{}); err != nil {
		return subproblem.Result{}, err
	}
	s, err := q.scaledSpectrum(ctx, weights)
	if err != nil {
		return subproblem.Result{}, err
	}
	var projected mat.VecDense
	projected.MulVec(s.directions.T(), mat.NewVecDense(n, b))
	g, v := projected.RawVector().Data, make([]float64, n)
	for k, value := range s.values {
		if value <= s.doubt(k, nil) {
			g[k] = 0
		}
	}

	r := subproblem.Result{Status: subproblem.Converged, X: make([]float64, n), Dual: make([]float64, n), Estimated: true}
	lambda := dampTo(settings.Radius, v, g, s.values)
	if lambda > 0 {
		r.Status, r.Remaining = subproblem.Boundary, math.Inf(1)
	}
	mat.NewVecDense(n, r.X).MulVec(s.directions, mat.NewVecDense(n, v))
	for j, weight := range weights {
		if weight > 0 {
			r.Dual[j] = r.X[j] / weight
		}
	}
	r.Norm = floats.Norm(v, 2)
	r.Value = -(floats.Dot(g, v) + lambda*r.Norm*r.Norm) / 2
	r.Residual = floats.ScaleTo(make([]float64, n), -lambda, r.Dual)
	return r, nil
}

const (
	// Newton's method on the secular equation approaches its root from outside the trust
	// region, so it aims at this fraction of the radius in order to get inside.
	insideRadius = 0.999

	// maxSecularSteps is far more than that method needs.
	maxSecularSteps = 100
)

// dampTo sets vₖ = gₖ/(valueₖ² + λ) for about the least λ ≥ 0 that brings ‖v‖ within the
// radius, and returns λ. It uses Newton's method on 1/‖v‖.
func dampTo(radius float64, v, g, values []float64) (lambda float64) {
	for range maxSecularSteps {
		slope := 0.0
		for k, value := range values {
			if v[k] = 0; g[k] != 0 {
				v[k] = g[k] / (value*value + lambda)
			}
		}
		norm := floats.Norm(v, 2)
		if norm <= radius {
			break
		}
		for k, value := range values {
			if v[k] != 0 {
				slope += v[k] / norm * v[k] / norm / (value*value + lambda)
			}
		}
		lambda += (norm/(insideRadius*radius) - 1) / slope
	}
	return lambda
}
