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
// wraps [errors.ErrUnsupported], in the plugin and on the host.
type Functions operators.Functions

// Dims returns Outputs and Inputs.
func (f Functions) Dims() (outputs, inputs int) { return f.Outputs, f.Inputs }

// Evaluate calls Apply.
func (f Functions) Evaluate(ctx context.Context, dst, x []float64) error {
	if err := errors.Join(f.missingFunction(), checkLengths(f.Outputs, f.Inputs, dst, x)); err != nil {
		return err
	}
	return operators.Functions(f).Evaluate(ctx, dst, x)
}

// Linearize returns the operator that calls Tangent and Adjoint at x.
func (f Functions) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if err := errors.Join(f.missingFunction(), checkPoint(f.Inputs, x)); err != nil {
		return nil, err
	}
	if f.applyOnly() {
		return nil, &pluginError{errors.ErrUnsupported, "this map has no Tangent and Adjoint"}
	}
	j, err := operators.Functions(f).Linearize(ctx, x)
	return &checkedJacobian{j}, err
}

// functional is Functions, a pointer to it, or a type that embeds it.
type functional interface {
	missingFunction() error
	applyOnly() bool
}

// asFunctional returns the functions that an operator is made of, if it is made so.
func asFunctional(operator any) (f functional, ok bool) {
	switch plain := operator.(type) {
	case operators.Functions:
		return Functions(plain), true
	case *operators.Functions:
		return (*Functions)(plain), true
	}
	f, ok = operator.(functional)
	return f, ok
}

func (f Functions) missingFunction() error {
	if f.Apply == nil || (f.Tangent == nil) != (f.Adjoint == nil) {
		return errors.New("plugins.Functions needs Apply, and either both of Tangent and Adjoint or neither")
	}
	return nil
}

func (f Functions) applyOnly() bool { return f.Tangent == nil }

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
