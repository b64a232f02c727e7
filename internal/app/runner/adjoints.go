package runner

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/verify"
)

// leastCheckTime lets a run with a very short time limit still report its start.
const leastCheckTime = 5 * time.Second

// withTimeLimit keeps a test of the plugins from taking much longer than the run may.
func (r *Run) withTimeLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	if limit := r.Window.Settings.MaxTime; limit > 0 {
		return context.WithTimeout(ctx, max(limit, leastCheckTime))
	}
	return context.WithCancel(ctx)
}

// checkAdjoints is the test that a run begins with.
func (r *Run) checkAdjoints(ctx context.Context) error {
	err := r.testAdjoints(ctx)
	if _, mismatch := errors.AsType[*verify.MismatchError](err); mismatch {
		err = fmt.Errorf("%w\n`trustvar check` tests more; to run regardless, give --check-adjoint=false or solver.check_adjoint: false", err)
	}
	return err
}

func (r *Run) testAdjoints(whole context.Context) error {
	if r.SkipAdjointCheck {
		return nil
	}
	ctx, cancel := r.withTimeLimit(whole)
	defer cancel()
	var err error
	if r.Experiment.System == nil {
		err = verify.Adjoints(ctx, r.Window.Problem, r.Window.StartInBounds())
	} else if err = r.SystemTests().AtStart(ctx); err != nil {
		err = fmt.Errorf("system: %w", err)
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil && whole.Err() == nil:
		// The run cannot go on, since the plugin may never return from that call.
		err = fmt.Errorf("the adjoint test alone took longer than solver.max_time: %w", err)
	}
	return Blame(err)
}

// CheckAdjoints is the test that a run begins with, for an experiment that is put to another use.
func CheckAdjoints(ctx context.Context, e *experiment.Experiment) error {
	if e.NoAdjointCheck || e.Plugins == nil {
		return nil
	}
	w, err := e.Specimen(ctx)
	if err != nil {
		return err
	}
	defer w.Release()
	return (&Run{Experiment: e, Window: w}).checkAdjoints(ctx)
}
