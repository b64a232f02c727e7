package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runner"
)

const (
	exitNotConverged = 1
	exitBadInput     = 2
	exitFailed       = 3
	exitPanicked     = 4
	exitInterrupted  = 130
)

var errNotConverged = errors.New("not converged")

func exitCode(err error) int {
	switch {
	case runner.Panicked(err):
		return exitPanicked
	case errors.Is(err, errNotConverged):
		return exitNotConverged
	case runner.BadInput(err):
		return exitBadInput
	}
	return exitFailed
}

// interruption rewords the error of a command that a signal has stopped. Which call
// was cut short is of no use to the user, but any other line is, such as how to resume.
func interruption(ctx context.Context, err error) error {
	lines := slices.DeleteFunc(strings.Split(err.Error(), "\n"), func(line string) bool {
		return strings.Contains(line, ctx.Err().Error()) || strings.Contains(line, context.Cause(ctx).Error())
	})
	return errors.New(strings.Join(append([]string{"interrupted"}, lines...), "\n"))
}
