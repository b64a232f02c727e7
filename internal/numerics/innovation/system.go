// Package innovation works with S = J·B·Jᵀ + R, the covariance of the innovations of a linear
// problem: it solves with S, factorises it, and predicts observations and states from
// observations.
//
// Everything can be done by products, at a cost that grows faster than the number of
// observations. If J is stored in short rows, and B and R give their [entrywise.Entries], there
// are also the [Local] methods, whose cost grows linearly.
package innovation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// System is S. Like its operators, it is for one goroutine.
type System struct {
	J operators.Linear // local methods need [*Stencils]
	B operators.Operator
	R *Errors

	adjoint, increment, noise []float64
}

// Dims implements [operators.Operator].
func (s *System) Dims() (rows, cols int) { return s.R.Dims() }

// Increment returns B·Jᵀ·z, which the next product overwrites.
func (s *System) Increment(ctx context.Context, z []float64) ([]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if m, n := s.J.Dims(); s.adjoint == nil {
		s.adjoint, s.increment, s.noise = make([]float64, n), make([]float64, n), make([]float64, m)
	}
	if _, err := s.J.ApplyTranspose(ctx, s.adjoint, z, operators.Accuracy{}); err != nil {
		return nil, err
	}
	_, err := s.B.Apply(ctx, s.increment, s.adjoint, operators.Accuracy{})
	return s.increment, err
}

// Apply implements [operators.Operator], always at full accuracy.
func (s *System) Apply(ctx context.Context, dst, z []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := s.applySignal(ctx, dst, z); err != nil {
		return operators.Report{}, err
	}
	report, err := s.R.Apply(ctx, s.noise, z, operators.Accuracy{})
	floats.Add(dst, s.noise)
	return report, err
}

// applySignal overwrites dst with J·B·Jᵀ·z.
func (s *System) applySignal(ctx context.Context, dst, z []float64) error {
	increment, err := s.Increment(ctx, z)
	if err == nil {
		_, err = s.J.Apply(ctx, dst, increment, operators.Accuracy{})
	}
	return err
}

// Subset returns the system of the observations in keep.
func (s *System) Subset(keep []int) *System {
	return &System{J: pick(s.J, keep), B: s.B, R: s.R.Subset(keep)}
}

// maxIterations ends a solve that rounding keeps from converging.
const maxIterations = 10_000

// Solve returns S⁻¹·d by conjugate gradients, preconditioned by a factor or, if that is nil, by
// the variances of R. The squared S-norm of the error is about what allowed gives, or less.
// Its argument is dᵀz, which rises to the squared norm of the solution.
func (s *System) Solve(ctx context.Context, d []float64, f *Factor, allowed func(energy float64) float64) ([]float64, error) {
	weights, err := s.R.Reciprocals(ctx)
	if err != nil {
		return nil, err
	}
	m := len(d)
	z, r, p, mr, sp := make([]float64, m), slices.Clone(d), make([]float64, m), make([]float64, m), make([]float64, m)
	energy, previous := 0.0, 1.0
	for range maxIterations {
		plain := kernels.Scale(mr, weights, r) // bounds the error if R is diagonal, since S ≥ R
		rho := plain
		if f != nil {
			rho = f.Apply(mr, r)
		}
		if max(rho, plain) <= allowed(energy) {
			return z, nil
		}
		floats.AddScaledTo(p, mr, rho/previous, p)
		if _, err := s.Apply(ctx, sp, p, operators.Accuracy{}); err != nil {
			return nil, err
		}
		curvature := kernels.Dot(p, sp)
		if !(curvature > 0) {
			return nil, errIndefinite
		}
		alpha := rho / curvature
		kernels.Step(alpha, p, sp, z, r)
		energy, previous = energy+alpha*rho, rho
	}
	return nil, errors.New("the covariance of the innovations is too ill-conditioned to solve with")
}

var errIndefinite = fmt.Errorf("the covariance of the innovations is %w, to working precision", operators.ErrNotPositiveDefinite)
