package runner

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// Rehearse returns the error with which a run would end before its first step. It makes the
// calls that a run makes, and cuts the solver short at its first CG iteration. It writes nothing.
func (r *Run) Rehearse(ctx context.Context) error {
	if err := r.testAdjoints(ctx); err != nil {
		return err
	}
	e := r.Experiment
	if e.Cycles == nil {
		return rehearse(ctx, r.Window, r.Window.Settings)
	}
	if _, err := r.Window.Probe(ctx); err != nil {
		return Blame(err)
	}
	background, truth := e.Start()
	first, err := e.Window(ctx, 0, background, truth)
	if err == nil && len(first.Problem.Terms) > 0 {
		settings := e.Settings
		settings.MaxTime = 0
		err = rehearse(ctx, first, settings)
	}
	if err != nil {
		return fmt.Errorf("cycle 1: %w", err)
	}
	return nil
}

func rehearse(ctx context.Context, w *experiment.Window, settings trustregion.Settings) error {
	begun := false
	brief, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := func() {
		begun = true
		cancel()
	}
	settings.Observer = trustregion.Observer{
		Product: func(subproblem.Iteration) { stop() },
		Step:    func(trustregion.Iteration) { stop() }, // a step by singular values has no CG iterations
	}
	if w.Experiment.Smoothed() { // its first step runs every member again
		settings.Observer.Start = func(float64) { stop() }
	}
	result, err := w.Solve(brief, settings)
	if err == nil || begun {
		return nil
	}
	return explain(ctx, w, err, result.X != nil, false)
}
