package runner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

func (j Job) single(ctx context.Context) (*report.Report, error) {
	run := j.Run
	keeper := checkpoint.NewKeeper(j.Dir, run.Fingerprint, run.PluginRestarts)
	defer keeper.Close()
	resumed, err := j.pickUp(keeper)
	if err != nil {
		return nil, err
	}
	if err := j.checkAdjoints(ctx); err != nil {
		return nil, err
	}

	o := report.Outcome{Products: &page.Recorder{}, Jq: math.NaN()}
	run.Settings.Observer = j.observer(keeper, o.Products, resumed == nil)
	o.Result, o.Failure = trustregion.Minimize(ctx, run.Problem, run.Start, keeper.Attach(run.Settings))
	j.Display.Clear()
	if o.Failure != nil {
		o.Failure = j.explain(ctx, o.Failure, o.X != nil, resumed != nil)
	}
	failure := o.Failure
	// A point found with something that proves to be no covariance means nothing.
	if o.X == nil || errors.Is(failure, checkpoint.ErrChanged) || failure != nil && ctx.Err() == nil && j.BadInput(failure) {
		keeper.Discard()
		return nil, failure
	}
	if s := o.Status; s == trustregion.Converged || s == trustregion.AccuracyLimit || s == trustregion.Stalled {
		keeper.Finish()
	}
	if failure == nil {
		j.assess(ctx, &o)
	}

	o.Elapsed = time.Since(j.Began)
	r := report.New(run, o)
	if resumed != nil {
		r.Resumed(*resumed)
	}
	j.Warn(r.Warnings()[len(run.Warnings):]...)
	err = r.Write(j.Dir)
	if saved := keeper.Close(); saved && failure != nil {
		failure = resumable(failure)
	}
	j.warnOfTrouble(keeper)
	if err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}

// assess adds what takes more calls to the operators. None of it is worth losing the solution for.
func (j Job) assess(ctx context.Context, o *report.Outcome) {
	run := j.Run
	err := run.Score(ctx, o.X)
	if err != nil {
		j.addWarning("the rows that were rejected or withheld could not be scored: %v", err)
	}
	if o.End, err = run.EndErrors(ctx, o.X); err != nil {
		j.addWarning("the errors at the window's end could not be found: %v", err)
	}
	if run.ModelError == nil {
		return
	}
	o.Jq = run.ErrorCost(ctx, o.X)
	if o.Trajectory, err = run.Trajectory(ctx, o.X); err != nil {
		j.addWarning("the analysed trajectory could not be found: %v", err)
	}
}

// explain puts the solver's error in the terms of the run file and the command.
func (j Job) explain(ctx context.Context, failure error, started, resumed bool) error {
	switch {
	case errors.Is(failure, checkpoint.ErrChanged):
		return cannotResume(failure)
	case started || ctx.Err() != nil || errors.Is(failure, plugins.ErrFailed):
	case resumed: // the checkpoint's point, which once had a cost, has none now
		return cannotResume(failure)
	case errors.Is(failure, trustregion.ErrInput):
		if err := j.Run.Undefined(ctx); err != nil {
			return err
		}
	}
	return j.Blame(failure)
}

// pickUp makes the run go on from its checkpoint, if it is to and there is one, and
// returns the header of that.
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
