package runner

import (
	"errors"
	"slices"

	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

// operatorError came from running the operators rather than from reading the input.
type operatorError struct{ error }

func (e operatorError) Unwrap() error { return e.error }

// Blame marks an error that came from running the operators.
func Blame(err error) error { return operatorError{err} }

// BadInput reports whether an error is the fault of the input, and not of an operator or a plugin.
func BadInput(err error) bool {
	is := func(targets ...error) bool {
		return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
	}
	_, running := errors.AsType[operatorError](err)
	_, undefined := errors.AsType[*verify.UndefinedError](err)
	switch {
	case is(plugins.ErrFailed), Panicked(err):
		return false
	case undefined, is(trustregion.ErrInput, plugins.ErrConfig,
		operators.ErrSize, operators.ErrNotSymmetric, operators.ErrNotPositiveDefinite, operators.ErrEigenvalueBound):
		return true // even when it only came to light during the run
	}
	return !running
}
