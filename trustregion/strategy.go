package trustregion

import "context"

// strategy is all that differs between an analysis, which has a background, and a fit,
// which has none. It gives the stepper its metric. The methods are in the order of a run.
type strategy interface {
	// place sets the current point to the feasible one nearest to start. It returns
	// Result.StartMoved.
	place(ctx context.Context, start []float64) (moved float64, err error)

	// linearize builds the quadratic at the current point, unless it is there already.
	linearize(ctx context.Context) error

	// prepare adjusts the quadratic and the metric for the coming step.
	prepare(ctx context.Context) error

	// aim says how to solve a subproblem with the given radius.
	aim(radius float64) aim

	// improve may replace the trial point of a step, and returns the verdict that holds.
	improve(ctx context.Context, s step, v verdict) (verdict, error)

	// review learns from a step that has been judged, before the iterate moves.
	review(ctx context.Context, s step, v verdict) error

	// recover looks for a way to go on, when the run would else end with status.
	recover(ctx context.Context, status Status) (sequel, error)

	// confirm looks for what a bound that seems to show convergence may have missed.
	confirm(ctx context.Context) (sequel, error)

	// jumped is told that the iterate is moving to a point that confirm found.
	jumped()

	// spectrum returns that of the whole cost at the solution, with some variables held.
	spectrum(ctx context.Context, held []bool) (spectrum, error)

	// save and restore copy the strategy's state to and from a checkpoint.
	save(p *progress)
	restore(p progress)
}
