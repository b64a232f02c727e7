package trustregion

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// CG works with JᵀW⁻¹J, and so loses the directions in which J is weaker than about
// 1e-8 of its norm. In a few variables the singular values of J itself are
// affordable. They confirm that a fit has converged, and take over from CG if it
// proves unable to.

// maxUnsolved is how many steps CG may leave far from solved before that.
const maxUnsolved = 30

// spectrum is the singular value decomposition of the weighted Jacobian in some
// basis: x = directions·v changes the model by ½Σ(values[k]·vₖ)².
type spectrum struct {
	v, directions *mat.Dense
	values        []float64 // decreasing, and padded with zeros
}

func newSpectrum(k, basis *mat.Dense) (spectrum, error) {
	var svd mat.SVD
	if !svd.Factorize(k, mat.SVDFullV) {
		return spectrum{}, errors.New("the singular values of the Jacobian could not be found")
	}
	n, _ := basis.Dims()
	s := spectrum{v: &mat.Dense{}, directions: &mat.Dense{}, values: make([]float64, n)}
	svd.VTo(s.v)
	s.directions.Mul(basis, s.v)
	copy(s.values, svd.Values(nil))
	return s, nil
}

// doubt returns the size up to which singular value k may be only an error in the
// Jacobian, given the relative error of each column, if any.
func (s spectrum) doubt(k int, columnErrors []float64) float64 {
	doubt := 200 * epsilon * s.values[0]
	for j, err := range columnErrors {
		doubt += 2 * err * math.Abs(s.v.At(j, k))
	}
	return doubt
}

func (m *minimizer) canSolveDirectly() bool {
	return m.problem.Background == nil && m.model.second == nil && len(m.current.x) <= maxThorough
}

// solveDirectly is solveSubproblem by Levenberg and Marquardt's method.
func (m *minimizer) solveDirectly(ctx context.Context, b []float64, radius float64) (subproblem.Result, error) {
	n := len(b)
	weights := make([]float64, n) // the metric's diagonal, with zeros for what is held
	floats.AddConst(1, weights)
	if _, err := m.metric.Apply(ctx, weights, weights, operators.Accuracy{}); err != nil {
		return subproblem.Result{}, err
	}
	s, err := m.scaledSpectrum(ctx, weights)
	if err != nil {
		return subproblem.Result{}, err
	}
	var g mat.VecDense
	g.MulVec(s.directions.T(), mat.NewVecDense(n, b))
	pull, v := g.RawVector().Data, make([]float64, n)
	for k, value := range s.values {
		if value <= s.doubt(k, nil) {
			pull[k] = 0
		}
	}

	r := subproblem.Result{Status: subproblem.Converged, X: make([]float64, n), Dual: make([]float64, n), Estimated: true}
	lambda := dampTo(radius, v, pull, s.values)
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
	r.Value = -(floats.Dot(pull, v) + lambda*r.Norm*r.Norm) / 2
	r.Residual = floats.ScaleTo(make([]float64, n), -lambda, r.Dual)
	return r, nil
}

// scaledSpectrum returns the spectrum in the basis √weights. The last one is kept.
func (m *minimizer) scaledSpectrum(ctx context.Context, weights []float64) (_ spectrum, err error) {
	q := m.model
	if q.spectrumWeights != nil && floats.Equal(weights, q.spectrumWeights) {
		return q.spectrum, nil
	}
	whitened, err := m.whitenedJacobian(ctx)
	if err != nil {
		return spectrum{}, err
	}
	basis := mat.NewDense(len(weights), len(weights), nil)
	for j, weight := range weights {
		basis.Set(j, j, math.Sqrt(weight))
	}
	var k mat.Dense
	k.Mul(whitened, basis)
	if q.spectrum, err = newSpectrum(&k, basis); err == nil {
		q.spectrumWeights = weights
	}
	return q.spectrum, err
}

// dampTo sets vₖ = pullₖ/(valueₖ² + λ) for the least λ ≥ 0 that brings ‖v‖ within a
// thousandth of the radius, and returns λ. Newton's method on 1/‖v‖ rises to it.
func dampTo(radius float64, v, pull, values []float64) (lambda float64) {
	for range 100 {
		slope := 0.0
		for k, value := range values {
			if v[k] = 0; pull[k] != 0 {
				v[k] = pull[k] / (value*value + lambda)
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
		lambda += (norm/(0.999*radius) - 1) / slope
	}
	return lambda
}
