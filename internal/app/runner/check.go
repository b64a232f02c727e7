package runner

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/verify"
)

// Parts returns all that can be tested of a run.
func (r *Run) Parts() []experiment.Part {
	parts := r.Window.Parts()
	if r.Experiment.System != nil { // whose groups only pick their rows
		for i := range parts {
			parts[i].Operator = nil
		}
	}
	return r.withWindow(parts)
}

// PluginParts is [Run.Parts] without what trustvar itself provides. It is nil if the run has no plugin.
func (r *Run) PluginParts() (parts []experiment.Part) {
	if r.Experiment.System != nil { // which is a plugin, but has tests of its own
		parts = []experiment.Part{}
	}
	for _, part := range r.Window.Parts() {
		if verify.Stored(part.Operator) {
			part.Operator = nil
		}
		if !verify.Foreign(part.Covariance) {
			part.Covariance = nil
		}
		if part.Operator != nil || part.Covariance != nil {
			parts = append(parts, part)
		}
	}
	if parts == nil || verify.Stored(r.Experiment.Model) {
		return parts
	}
	return r.withWindow(parts)
}

// Place returns where a part's operator is tested: at the start, with the prior's spread.
func (r *Run) Place(ctx context.Context, part experiment.Part) (at verify.Place, err error) {
	at.X, at.Bounds = r.Window.Domain(part)
	b := r.Window.Problem.Background
	if b == nil || b.Covariance == nil || part.Operator == nil {
		return at, nil
	}
	if r.spread == nil {
		if r.spread, err = verify.Spread(ctx, b.Covariance); err != nil {
			return at, fmt.Errorf("background: %w", err)
		}
	}
	at.Spread = r.spread[:len(at.X)]
	return at, nil
}

// OverTheWindow ends the name of the part that is all the model's steps.
const OverTheWindow = ", over the window"

// withWindow adds the model over the run's window, if it has one, to parts.
func (r *Run) withWindow(parts []experiment.Part) []experiment.Part {
	if model := r.Window.Problem.Model; model != nil {
		return append(parts, experiment.Part{Name: "model" + OverTheWindow, Operator: model})
	}
	return parts
}
