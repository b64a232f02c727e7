package operators

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Functions is a [Map] made of three plain functions. Each gets dst full of zeros,
// and must neither change nor keep its other arguments. A linearisation stores a copy
// of x and nothing else.
//
// Tangent and Adjoint may both be nil, and Linearize then returns an error that wraps
// [errors.ErrUnsupported].
type Functions struct {
	// Inputs and Outputs are the lengths of x and f(x).
	Inputs, Outputs int

	// Apply writes f(x) to dst, or NaN where f is not defined.
	Apply func(dst, x []float64) error

	// Tangent writes J·dx to dst, where J is the Jacobian of f at x.
	Tangent func(dst, x, dx []float64) error

	// Adjoint writes Jᵀ·dy to dst.
	Adjoint func(dst, x, dy []float64) error
}

// Dims returns Outputs and Inputs.
func (f Functions) Dims() (outputs, inputs int) { return f.Outputs, f.Inputs }

// Evaluate calls Apply.
func (f Functions) Evaluate(_ context.Context, dst, x []float64) error {
	if err := errors.Join(f.validate(), checkLengths(f.Outputs, f.Inputs, dst, x)); err != nil {
		return err
	}
	clear(dst)
	return f.Apply(dst, x)
}

// Linearize returns the operator that calls Tangent and Adjoint at x.
func (f Functions) Linearize(_ context.Context, x []float64) (Linear, error) {
	switch err := f.validate(); {
	case err != nil:
		return nil, err
	case len(x) != f.Inputs:
		return nil, fmt.Errorf("%w: a map of %d values was given %d", ErrSize, f.Inputs, len(x))
	case f.Tangent == nil:
		return nil, fmt.Errorf("%w: this map has no Tangent and Adjoint", errors.ErrUnsupported)
	}
	return &functionsJacobian{f, slices.Clone(x)}, nil
}

func (f Functions) validate() error {
	if f.Apply == nil || (f.Tangent == nil) != (f.Adjoint == nil) {
		return errors.New("operators.Functions needs Apply, and either both of Tangent and Adjoint or neither")
	}
	return nil
}

// functionsJacobian is the Jacobian of f at x.
type functionsJacobian struct {
	f Functions
	x []float64
}

func (j *functionsJacobian) Dims() (rows, cols int) { return j.f.Dims() }

func (j *functionsJacobian) Apply(_ context.Context, dst, dx []float64, _ Accuracy) (Report, error) {
	return j.product(j.f.Tangent, j.f.Outputs, j.f.Inputs, dst, dx)
}

func (j *functionsJacobian) ApplyTranspose(_ context.Context, dst, dy []float64, _ Accuracy) (Report, error) {
	return j.product(j.f.Adjoint, j.f.Inputs, j.f.Outputs, dst, dy)
}

func (j *functionsJacobian) product(multiply func(dst, x, v []float64) error, rows, cols int, dst, v []float64) (Report, error) {
	if err := checkLengths(rows, cols, dst, v); err != nil {
		return Report{}, err
	}
	clear(dst)
	return exact, multiply(dst, j.x, v)
}
