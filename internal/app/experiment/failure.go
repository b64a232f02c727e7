package experiment

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/internal/app/program"
)

// Programs are those of some plugins that are commands on files.
type Programs []*program.Program

// ProgramsAmong picks them out.
func ProgramsAmong(plugins []Plugin) (programs Programs) {
	for _, plugin := range plugins {
		if p, ok := plugin.(*program.Program); ok {
			programs = append(programs, p)
		}
	}
	return programs
}

// Explain adds to an error the failed run that has just led to it, if there is one.
func (all Programs) Explain(ctx context.Context, err error) error {
	if _, explained := errors.AsType[*program.FailedError](err); explained || err == nil || ctx.Err() != nil {
		return err
	}
	for _, p := range all {
		if p.Failing() {
			return fmt.Errorf("%w\n%w", err, p.Failure())
		}
	}
	return err
}

// Obstacle returns the error of a solver that has stalled, if failed runs were in its way.
func (all Programs) Obstacle() error {
	for _, p := range all {
		if err := p.Failure(); err != nil {
			return fmt.Errorf("no step lowers the cost, and on the way %w", err)
		}
	}
	return nil
}

// Warnings say how many runs have failed.
func (all Programs) Warnings() (warnings []string) {
	for _, p := range all {
		if warning := p.Warning(); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
