package runner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// single makes one analysis or fit, and keeps its checkpoint.
func (j Job) single(ctx context.Context, reached func(x []float64)) (*report.Report, error) {
	e, w := j.Experiment, j.Window
	w.KeepOnlyOwnRows()
	keeper := checkpoint.NewKeeper(j.Dir, e.Fingerprint, e.PluginRestarts)
	defer keeper.Close()
	resumed, err := j.pickUp(keeper)
	if err != nil {
		return nil, err
	}
	if err := j.checkAdjoints(ctx); err != nil {
		return nil, err
	}

	settings, products := w.Settings, &page.Recorder{}
	settings.Observer = j.observer(keeper, products, resumed == nil)
	if j.Deliver == nil {
		settings = keeper.Attach(settings)
		keep := settings.Observer.Checkpoint
		settings.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
			reached(c.Point())
			return keep(c)
		}
	}
	defer j.Display.Clear() // after a panic too
	result, failure := trustregion.Minimize(ctx, w.Problem, w.Start, settings)
	j.Display.Finish(result)
	if failure != nil {
		failure = explain(ctx, w, failure, result.X != nil, resumed != nil)
	} else if result.Status == trustregion.Stalled {
		failure = j.programs().Obstacle()
	}
	// A point found with something that proves to be no covariance means nothing.
	if result.X == nil || errors.Is(failure, checkpoint.ErrChanged) || failure != nil && ctx.Err() == nil && BadInput(failure) {
		keeper.Discard()
		return nil, failure
	}
	if s := result.Status; s == trustregion.Converged || s == trustregion.AccuracyLimit || s == trustregion.Stalled {
		keeper.Finish()
	}
	reached(result.X)

	r := report.New(j.outcome(ctx, result, failure, resumed), report.Solve{InitialCost: result.InitialCost, Products: products})
	err = j.write(r)
	j.Warn(r.Warnings()[len(j.Warnings):]...)
	if failure == nil && err == nil { // afterwards, or its files might be removed as those of an earlier run
		failure = j.writeSystem(ctx)
	}
	if saved := keeper.Close(); saved && failure != nil {
		failure = resumable(failure)
	}
	j.warnOfTrouble(keeper)
	if err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}

// outcome adds the scores and the diagnostics to a result. After a failure it leaves them out,
// since they would call the operators again.
func (j Job) outcome(ctx context.Context, result trustregion.Result, failure error, resumed *checkpoint.Header) (o *experiment.Outcome) {
	if failure == nil {
		o = j.Window.Assess(ctx, result)
		j.findErrors(ctx, o)
		j.Window.Diagnose(ctx, o, j.tell)
		o.Warnings = append(o.Warnings, j.programs().Warnings()...)
		o.Warnings = append(o.Warnings, j.diagnose(ctx, result)...)
	} else {
		o = j.Window.Outcome(result)
	}
	o.Failure, o.Warnings = failure, slices.Concat(j.Warnings, o.Warnings)
	o.Elapsed, o.PluginRestarts = time.Since(j.Began), j.Experiment.PluginRestarts()
	if resumed != nil {
		o.ResumedAt, o.PluginRestarts = &resumed.Iterations, o.PluginRestarts+resumed.PluginRestarts
	}
	return o
}

// findErrors gives any estimated options their standard errors, unless the time has run out.
func (j Job) findErrors(ctx context.Context, o *experiment.Outcome) {
	if o.Status == trustregion.TimeLimit {
		return
	}
	if err := j.Window.FindErrors(ctx, o.X, o.Estimates); err != nil {
		o.Warnings = append(o.Warnings, err.Error())
	}
}

// explain puts the solver's error in the terms of the run file and the command. started says that
// the solver had evaluated its first point.
func explain(ctx context.Context, w *experiment.Window, failure error, started, resumed bool) error {
	if w.Experiment.System != nil {
		failure = explainSystem(failure)
	}
	switch failure = experiment.ProgramsAmong(w.Experiment.Plugins).Explain(ctx, failure); {
	case errors.Is(failure, checkpoint.ErrChanged):
		return cannotResume(failure)
	case errors.Is(failure, errors.ErrUnsupported) && errors.Is(failure, trustregion.ErrInput):
		failure = fmt.Errorf("%w\nan ensemble needs no derivatives: add the key ensemble, as in ensemble: {members: 20}", failure)
	case started || ctx.Err() != nil || errors.Is(failure, plugins.ErrFailed):
	case resumed: // the checkpoint's point, which once had a cost, has none now
		return cannotResume(failure)
	case errors.Is(failure, trustregion.ErrInput):
		if err := w.Undefined(ctx); err != nil {
			return err
		}
	}
	return Blame(failure)
}

// pickUp loads the checkpoint if --resume was given, and returns its header. That is nil if the
// run starts afresh.
func (j Job) pickUp(keeper *checkpoint.Keeper) (*checkpoint.Header, error) {
	if !j.Resume {
		return nil, nil
	}
	h, err := keeper.Resume()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		j.warnOfNoCheckpoint()
		return nil, nil
	case err != nil:
		return nil, cannotResume(err)
	}
	j.Display.Resume(trustregion.Counts{Iterations: h.Iterations, CGIterations: h.CGIterations, Cost: operators.Cost{Inner: h.CovarianceProducts}})
	return &h, nil
}

// observer is the display's, and also records the products and tells the user what becomes of checkpoints.
func (j Job) observer(keeper *checkpoint.Keeper, products *page.Recorder, afresh bool) trustregion.Observer {
	shown := j.Display.Observer()
	return trustregion.Observer{
		Start: func(cost float64) {
			if afresh { // only now is the run sure to write a checkpoint of its own
				j.setAside(keeper)
			}
			shown.Start(cost)
		},
		Product: func(it subproblem.Iteration) {
			products.Product(it)
			shown.Product(it)
		},
		Step: func(it trustregion.Iteration) {
			shown.Step(it)
			j.warnOfTrouble(keeper)
		},
	}
}

func (j Job) setAside(keeper *checkpoint.Keeper) {
	switch iterations, err := keeper.SetAside(); {
	case err != nil:
		j.Warn(fmt.Sprintf("the checkpoint of an unfinished run could not be kept: %v", err))
	case iterations > 0:
		j.warnOfSetAside(fmt.Sprint("at step ", iterations), checkpoint.PreviousName)
	}
}

func (j Job) warnOfSetAside(reached, name string) {
	j.Warn(fmt.Sprintf("starting afresh, since --resume was not given; the checkpoint of an unfinished run, %s, is now %s",
		reached, filepath.Join(j.Dir, name)))
}

func (j Job) warnOfTrouble(keeper *checkpoint.Keeper) {
	if err := keeper.Trouble(); err != nil {
		j.Warn(fmt.Sprintf("the checkpoint is not up to date: %v", err))
	}
}
