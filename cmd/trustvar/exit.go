package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	exitNotConverged = 1
	exitBadInput     = 2
	exitFailed       = 3
	exitInterrupted  = 130
)

var errNotConverged = errors.New("not converged")

// operatorError came from running the operators rather than from reading the input.
type operatorError struct{ error }

func (e operatorError) Unwrap() error { return e.error }

func exitCode(err error) int {
	is := func(targets ...error) bool {
		return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
	}
	_, running := errors.AsType[operatorError](err)
	_, undefined := errors.AsType[*verify.UndefinedError](err)
	switch {
	case is(errNotConverged):
		return exitNotConverged
	case is(plugins.ErrFailed):
		return exitFailed
	case undefined, is(trustregion.ErrInput, plugins.ErrConfig,
		operators.ErrSize, operators.ErrNotSymmetric, operators.ErrNotPositiveDefinite, operators.ErrEigenvalueBound):
		return exitBadInput // even when it only came to light during the run
	case running:
		return exitFailed
	}
	return exitBadInput
}

// interruption rewords the error of a command that a signal has stopped. Which call
// was cut short is of no use to the user, but any other line is, such as how to resume.
func interruption(ctx context.Context, err error) error {
	lines := slices.DeleteFunc(strings.Split(err.Error(), "\n"), func(line string) bool {
		return strings.Contains(line, ctx.Err().Error()) || strings.Contains(line, context.Cause(ctx).Error())
	})
	return errors.New(strings.Join(append([]string{"interrupted"}, lines...), "\n"))
}
