package plugins

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/operators"
)

// Functions is [operators.Functions], a map made of the plain functions Apply, Tangent
// and Adjoint, with errors that speak of a plugin. A plugin may serve either type.
//
// Tangent and Adjoint may both be nil, and Linearize then returns an error that
// wraps [errors.ErrUnsupported], in the plugin and on the host. If only Tangent is
// nil, the host takes finite differences of Apply in its place.
type Functions operators.Functions

// Dims returns Outputs and Inputs.
func (f Functions) Dims() (outputs, inputs int) { return f.Outputs, f.Inputs }

// Evaluate calls Apply.
func (f Functions) Evaluate(ctx context.Context, dst, x []float64) error {
	if err := errors.Join(f.missingFunction(), checkLengths(f.Outputs, f.Inputs, dst, x)); err != nil {
		return err
	}
	return f.plain().Evaluate(ctx, dst, x)
}

// Linearize returns the operator that calls Tangent and Adjoint at x.
func (f Functions) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if err := errors.Join(f.missingFunction(), checkPoint(f.Inputs, x)); err != nil {
		return nil, err
	}
	if f.applyOnly() {
		return nil, &pluginError{errors.ErrUnsupported, "this map has no Tangent and Adjoint"}
	}
	j, err := f.plain().Linearize(ctx, x)
	return &checkedJacobian{j}, err
}

// plain returns the functions with a Tangent wherever there is an Adjoint.
func (f Functions) plain() operators.Functions {
	if f.adjointOnly() {
		f.Tangent = func(_, _, _ []float64) error { return errNoTangent }
	}
	return operators.Functions(f)
}

var errNoTangent = &pluginError{errors.ErrUnsupported, "this map has no tangent, and needs a host that can do without one"}

// functional is Functions, a pointer to it, or a type that embeds it.
type functional interface {
	missingFunction() error
	applyOnly() bool
	adjointOnly() bool
}

// asFunctions turns operators.Functions into Functions, and returns any other operator as it is.
func asFunctions(operator sized) sized {
	switch plain := operator.(type) {
	case operators.Functions:
		return Functions(plain)
	case *operators.Functions:
		return (*Functions)(plain)
	}
	return operator
}

func (f Functions) missingFunction() error {
	if f.Apply == nil || f.Tangent != nil && f.Adjoint == nil {
		return errors.New("plugins.Functions needs Apply, and Adjoint if it has Tangent")
	}
	return nil
}

func (f Functions) applyOnly() bool { return f.Adjoint == nil }

func (f Functions) adjointOnly() bool { return f.Tangent == nil && f.Adjoint != nil }

// checkedJacobian reports a wrong length in the same words as a plugin's other operators.
type checkedJacobian struct{ operators.Linear }

func (j *checkedJacobian) Apply(ctx context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	rows, cols := j.Dims()
	if err := checkLengths(rows, cols, dst, dx); err != nil {
		return operators.Report{}, err
	}
	return j.Linear.Apply(ctx, dst, dx, acc)
}

func (j *checkedJacobian) ApplyTranspose(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	rows, cols := j.Dims()
	if err := checkLengths(cols, rows, dst, dy); err != nil {
		return operators.Report{}, err
	}
	return j.Linear.ApplyTranspose(ctx, dst, dy, acc)
}
