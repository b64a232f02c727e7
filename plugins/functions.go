package plugins

import (
	"context"
	"errors"
	"slices"

	"github.com/trustvar/trustvar/operators"
)

// Functions is an [operators.Map] made of three plain functions. Each gets dst
// full of zeros, and must neither change nor keep its other arguments. A
// linearisation stores a copy of x and nothing else.
//
// Tangent and Adjoint may both be nil, and Linearize then returns an error that
// wraps [errors.ErrUnsupported], in the plugin and on the host.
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
	if err := errors.Join(f.missingFunction(), checkLengths(f.Outputs, f.Inputs, dst, x)); err != nil {
		return err
	}
	clear(dst)
	return f.Apply(dst, x)
}

// Linearize returns the operator that calls Tangent and Adjoint at x.
func (f Functions) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	if err := errors.Join(f.missingFunction(), checkPoint(f.Inputs, x)); err != nil {
		return nil, err
	}
	if f.applyOnly() {
		return nil, &pluginError{errors.ErrUnsupported, "this map has no Tangent and Adjoint"}
	}
	return &functionsAt{f, slices.Clone(x)}, nil
}

// functional is Functions, a pointer to it, or a type that embeds it.
type functional interface {
	missingFunction() error
	applyOnly() bool
}

func (f Functions) missingFunction() error {
	if f.Apply == nil || (f.Tangent == nil) != (f.Adjoint == nil) {
		return errors.New("plugins.Functions needs Apply, and either both of Tangent and Adjoint or neither")
	}
	return nil
}

func (f Functions) applyOnly() bool { return f.Tangent == nil }

type functionsAt struct {
	f Functions
	x []float64
}

func (j *functionsAt) Dims() (rows, cols int) { return j.f.Dims() }

func (j *functionsAt) Apply(_ context.Context, dst, dx []float64, _ operators.Accuracy) (operators.Report, error) {
	return j.product(j.f.Tangent, j.f.Outputs, j.f.Inputs, dst, dx)
}

func (j *functionsAt) ApplyTranspose(_ context.Context, dst, dy []float64, _ operators.Accuracy) (operators.Report, error) {
	return j.product(j.f.Adjoint, j.f.Inputs, j.f.Outputs, dst, dy)
}

func (j *functionsAt) product(multiply func(dst, x, v []float64) error, rows, cols int, dst, v []float64) (operators.Report, error) {
	if err := checkLengths(rows, cols, dst, v); err != nil {
		return operators.Report{}, err
	}
	clear(dst)
	return operators.Report{Cost: operators.Cost{Products: 1}}, multiply(dst, j.x, v)
}
