package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Minimize minimises p from start, or from the background's state if that is nil.
//
// Stopping without convergence is a Status and not an error. With an error, the
// result still holds the best point, if the start could be evaluated.
func Minimize(ctx context.Context, p Problem, start []float64, settings Settings) (Result, error) {
	l, err := newLoop(ctx, p, start, settings)
	if err != nil {
		return Result{Status: failure(ctx), Remaining: math.Inf(1)}, err
	}
	defer l.at.dropQuadratic()

	steps := ctx // the last linearisation lasts as long as this, and the diagnostics use it
	if l.MaxTime > 0 {
		var cancel context.CancelFunc
		steps, cancel = context.WithTimeout(ctx, l.MaxTime)
		defer cancel()
	}
	status, err := l.run(steps)
	if ctx.Err() == nil && steps.Err() != nil && errors.Is(err, steps.Err()) {
		status, err = TimeLimit, nil
	}
	l.stepper.release()
	if err == nil {
		err = l.refineForReport(ctx)
	}
	r := l.result(status)
	if err == nil && status != TimeLimit {
		err = l.diagnose(ctx, &r)
	}
	if err != nil {
		r.Status = failure(ctx)
	}
	return r, err
}

// diagnose adds the diagnostics that were asked for. Only cancellation is an error.
func (l *loop) diagnose(ctx context.Context, r *Result) error {
	var uncertainty, signal error
	if l.Uncertainty {
		r.Uncertainty, uncertainty = diagnostic("the uncertainty", func() (*Uncertainty, error) {
			return newUncertainty(ctx, l.at, l.strategy)
		})
		r.Counts = l.at.counts
	}
	if l.SignalSamples > 0 && l.at.problem.Background != nil && ctx.Err() == nil {
		r.Signal, signal = diagnostic("the degrees of freedom for signal", func() (*Signal, error) {
			return newSignal(ctx, l.stepper, l.SignalSamples)
		})
	}
	if (l.Uncertainty || l.SignalSamples > 0) && ctx.Err() != nil {
		return ctx.Err()
	}
	r.DiagnosticError = errors.Join(uncertainty, signal)
	return nil
}

// diagnostic names a diagnostic in its error. It also stops a panic, which is how gonum
// answers a matrix that has overflowed.
func diagnostic[T any](name string, compute func() (*T, error)) (value *T, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%v", p)
		}
		if err != nil {
			value, err = nil, fmt.Errorf("%s could not be computed: %w", name, err)
		}
	}()
	return compute()
}

func failure(ctx context.Context) Status {
	if ctx.Err() != nil {
		return Interrupted
	}
	return Failed
}

const (
	// reportedAccuracy is the relative error left in a reported cost: more digits than
	// a reader will compare.
	reportedAccuracy = 1e-11

	// reportedMargin is the factor by which that error stays below a tighter tolerance.
	reportedMargin = 1000
)

// refineForReport continues the inner solves until the current cost can be reported.
func (l *loop) refineForReport(ctx context.Context) error {
	return l.at.refine(ctx, l.at.current, relative(math.Sqrt(min(reportedAccuracy, l.Tolerance/reportedMargin))))
}

func (l *loop) result(status Status) Result {
	at, pt, cost := l.at, l.at.current, l.at.cost()
	r := Result{
		Status: status, X: pt.x, Cost: cost.high, CostError: cost.width() + cost.noise + cost.slack + at.drift,
		Remaining: at.remaining, Estimated: at.estimated, Counts: at.counts, History: l.history,
		InitialCost: l.origin.cost, StartMoved: l.origin.moved, StartOutside: l.origin.outside,
		Background: l.origin.background, Terms: slices.Clone(l.origin.terms),
	}
	if r.Space = StateSpace; l.stepper.observation.progress().Used || at.problem.Background.path() != nil {
		r.Space = ObservationSpace
	}
	r.Background.Cost = pt.backgroundCost().high
	for i := range r.Terms {
		r.Terms[i].Cost, r.Terms[i].Departures = pt.termCost(i, nil).high, slices.Clone(pt.departures[i])
	}
	return r
}
