// Package likelihood maximises a Gaussian likelihood over a few positive parameters, by Fisher's
// scoring in their logarithms, within a trust region.
//
// The likelihood is given by its prediction errors eᵢ and their standard deviations sᵢ, as
//
//	−log L = Σ ½(eᵢ/sᵢ)² + log sᵢ .
//
// First differences of those give both the gradient and the information matrix
// Σ ∇eᵢ∇eᵢᵀ/sᵢ² + 2·∇log sᵢ·∇log sᵢᵀ, so that an iteration takes one evaluation for each
// parameter and one for its step. Real data never follow the fitted model exactly, so the information
// differs from the Hessian. Near the maximum, BFGS updates correct it.
package likelihood

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Problem is a likelihood to maximise.
type Problem struct {
	Predict func(ctx context.Context, values []float64) (innovation.Predictions, error)
	Upper   []float64 // bounds, which may be infinite

	// Tolerance ends the search when a step of up to a factor e in the parameters is predicted to raise
	// log L by less. The error of the finite differences is added to it.
	Tolerance float64

	// Observe is told of the start and of each step taken.
	Observe func(values []float64, cost float64)
}

// Result is the best point found.
type Result struct {
	Values    []float64
	Cost      float64 // −log L
	Converged bool

	information linalg.Eigen // of the logarithms
	own         []float64    // its diagonal
}

const (
	// difference is the step in a logarithm. It moves the maximum by half as much, and is far
	// above the error of a tabulated correlation.
	difference = 1e-4

	// The radius is in the logarithms. Below the least, the differences cannot be trusted.
	firstRadius, mostRadius, leastRadius = 1.5, 3, difference

	// The radius shrinks after a step whose actual gain is under poorGain times the predicted one, and
	// grows after one over goodGain times it.
	poorGain, goodGain = 0.1, 0.6

	maxIterations = 100
)

// Cost returns −log L, without its constant.
func Cost(p innovation.Predictions) (cost float64) {
	for i, s := range p.Sigmas {
		z := p.Errors[i] / s
		cost += z*z/2 + math.Log(s)
	}
	return cost
}

type point struct {
	values []float64
	cost   float64
	innovation.Predictions
}

func (p Problem) evaluate(ctx context.Context, values []float64) (point, error) {
	predictions, err := p.Predict(ctx, values)
	pt := point{values, Cost(predictions), predictions}
	if err == nil && !numeric.Finite(pt.cost) {
		err = errors.New("the likelihood is not finite")
	}
	return pt, err
}

// Maximize starts from some positive values, at which Predict must succeed.
func (p Problem) Maximize(ctx context.Context, start []float64) (Result, error) {
	at, err := p.evaluate(ctx, start)
	if err != nil {
		return Result{}, err
	}
	radius, past := float64(firstRadius), secants{}
	var r Result
	for iteration := 0; ; iteration++ {
		gradient, information, err := p.score(ctx, at)
		if err != nil && iteration > 0 { // the point is at the edge of those that can be evaluated
			return r, ctx.Err()
		} else if err != nil {
			return r, err
		}
		p.Observe(at.values, at.cost)
		r = Result{Values: at.values, Cost: at.cost}
		for k := range at.values {
			r.own = append(r.own, information.At(k, k))
		}
		var q quadratic
		var ok bool
		if r.information, ok = linalg.NewEigen(information); ok {
			hessian := past.correct(information, r.information, at.values, gradient)
			q, ok = newQuadratic(gradient, hessian, func(k int) bool { return at.values[k] >= p.Upper[k] && gradient[k] < 0 })
		}
		if !ok {
			return r, errors.New("the derivatives of the likelihood are not finite")
		}
		_, promise := q.step(1)
		if r.Converged = promise <= p.Tolerance+difference*difference*mat.Trace(information); r.Converged || iteration == maxIterations {
			return r, nil
		}
		if at, ok = p.advance(ctx, at, q, &radius); !ok {
			return r, ctx.Err()
		}
	}
}

// advance shrinks the radius until a step gains. Values at which Predict fails, such as a length
// that is too long to store, count as no gain.
func (p Problem) advance(ctx context.Context, at point, q quadratic, radius *float64) (point, bool) {
	for *radius > leastRadius && ctx.Err() == nil {
		step, promise := q.step(*radius)
		values := make([]float64, len(step))
		for k := range values {
			values[k] = min(at.values[k]*math.Exp(step[k]), p.Upper[k])
		}
		trial, err := p.evaluate(ctx, values)
		gain := at.cost - trial.cost
		switch {
		case err != nil || gain < poorGain*promise:
			*radius = floats.Norm(step, 2) / 2
		case gain > goodGain*promise:
			*radius = min(2**radius, mostRadius)
		}
		if err == nil && gain > 0 {
			return trial, true
		}
	}
	return at, false
}

// score returns the gradient of −log L and the information. It differences downwards, which
// no bound prevents.
func (p Problem) score(ctx context.Context, at point) ([]float64, *mat.SymDense, error) {
	m, count := len(at.Errors), len(at.values)
	gradient, slopes := make([]float64, count), mat.NewDense(count, 2*m, nil)
	for k := range count {
		values := slices.Clone(at.values)
		values[k] *= math.Exp(-difference)
		below, err := p.evaluate(ctx, values)
		if err != nil {
			return nil, nil, err
		}
		row := slopes.RawRowView(k)
		for i, s := range at.Sigmas {
			z, ofError, ofSigma := at.Errors[i]/s, (at.Errors[i]-below.Errors[i])/(s*difference), math.Log(s/below.Sigmas[i])/difference
			gradient[k] += z*ofError + (1-z*z)*ofSigma
			row[i], row[m+i] = ofError, math.Sqrt2*ofSigma
		}
	}
	information := new(mat.SymDense)
	information.SymOuterK(1, slopes)
	return gradient, information, nil
}

// quadratic is the model of −log L, along the eigenvectors of its matrix.
type quadratic struct {
	linalg.Eigen
	gradient []float64
}

func newQuadratic(gradient []float64, information *mat.SymDense, held func(k int) bool) (q quadratic, ok bool) {
	count := len(gradient)
	g, free := mat.NewVecDense(count, nil), mat.NewSymDense(count, nil)
	for k := range count {
		if held(k) {
			continue
		}
		g.SetVec(k, gradient[k])
		for l := range k + 1 {
			if !held(l) {
				free.SetSym(k, l, information.At(k, l))
			}
		}
	}
	if q.Eigen, ok = linalg.NewEigen(free); ok {
		q.gradient = make([]float64, count)
		mat.NewVecDense(count, q.gradient).MulVec(q.Vectors.T(), g)
	}
	return q, ok
}

// leastInformation is added to every eigenvalue, so that no step wanders along a direction
// in which the likelihood is flat.
const leastInformation = 1e-2

// step returns about the best step within the radius, and its predicted gain.
func (q quadratic) step(radius float64) (step []float64, promise float64) {
	along := make([]float64, len(q.gradient))
	for damping := leastInformation; ; damping *= 1.1 {
		for k, g := range q.gradient {
			along[k] = -g / (max(q.Values[k], 0) + damping)
		}
		if !(floats.Norm(along, 2) > radius) {
			break
		}
	}
	for k, s := range along {
		promise -= s * (q.gradient[k] + q.Values[k]*s/2)
	}
	step = make([]float64, len(along))
	mat.NewVecDense(len(step), step).MulVec(q.Vectors, mat.NewVecDense(len(along), along))
	return step, promise
}
