package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// step is the solution of a subproblem.
type step struct {
	subproblem.Result
	to    []float64 // x + X, exactly on the bounds that it meets
	slope float64   // bᵀX, the decrease to first order

	// obtainable bounds the decrease that the quadratic allows with no radius.
	obtainable float64

	quick bool // see [quasiNewton]

	multipliers []float64 // for the point at its end, if it was found in observation space
}

func (s step) predicted() float64 { return -s.Value }

// truncated reports whether the radius or a singularity cut the step short.
func (s step) truncated() bool {
	return s.Status == subproblem.Boundary || s.Status == subproblem.NonPositiveCurvature
}

// aim holds the radius of a subproblem, and how it is to be solved.
type aim struct {
	radius, forcing float64
	thorough        bool // to rounding level, whatever the forcing term
	direct          bool // by singular values instead of CG
}

func (a aim) within(radius float64) aim {
	a.radius = radius
	return a
}

// stepper solves the subproblems of an iterate.
type stepper struct {
	at       *iterate
	settings subproblem.Settings // those that pass straight through

	// The trust region is sᵀP⁻¹s ≤ Δ². The strategy sets one of these as P. With a
	// background, A includes P⁻¹.
	metric     bounds.Metric
	background operators.Operator

	box boxStepper
	cg  conjugateGradients

	quasiNewton *quasiNewton // nil unless the problem is a large nonlinear analysis
	product     []float64    // scratch space of learnSecant

	observation *observationStepper // nil in state space
}

// next returns the step that the loop is to try or to judge convergence by.
func (st *stepper) next(ctx context.Context, a aim) (step, error) {
	if s, found, err := st.quickStep(ctx, a); found || err != nil {
		return s, err
	}
	return st.solve(ctx, a)
}

// solve minimises the quadratic within the radius and the bounds.
func (st *stepper) solve(ctx context.Context, a aim) (step, error) {
	switch path := st.at.problem.Background.path(); {
	case path != nil:
		return st.solveOnRanks(ctx, path, a)
	case !st.at.box.Bounded():
		return st.solveFor(ctx, st.at.quadratic.b, a)
	case st.background != nil:
		return st.solveInBox(ctx, a)
	}
	return st.solveWithinBounds(ctx, a)
}

// CG may leave this fraction of a negligible decrease, so that what is left passes the
// next stopping test. A linear problem needs next to no margin, since its quadratic
// will not change.
const toleranceShare, linearToleranceShare = 0.5, 0.99

// settingsFor returns the settings of a subproblem at the current point.
func (st *stepper) settingsFor(a aim) subproblem.Settings {
	at, q, cost := st.at, st.at.quadratic, st.at.cost()
	settings := st.settings
	settings.Epsilon, settings.Radius, settings.GradientError = a.forcing, a.radius, q.bError
	if settings.Preconditioner, settings.Cost = st.metric, cost.low; st.background != nil {
		settings.Preconditioner, settings.Shift = st.background, 1
	}
	if q.triangle != nil { // exact products have no use for a budget
		settings.Accuracy = subproblem.Full()
	}
	switch {
	case a.thorough:
		settings.Epsilon, settings.GradientError = tightestForcing, 0
	case cost.low > 0:
		share := toleranceShare
		if at.linear {
			share = linearToleranceShare
		}
		settings.CostTolerance = share * at.negligible(cost) / cost.low
	}
	return settings
}

// solveFor minimises ½sᵀAs − bᵀs over the variables that the metric does not hold.
func (st *stepper) solveFor(ctx context.Context, b []float64, a aim) (step, error) {
	q, settings := st.at.quadratic, st.settingsFor(a)
	var r subproblem.Result
	var err error
	if a.direct {
		r, err = solveBySingularValues(ctx, q, b, settings)
	} else {
		r, err = st.cg.solve(ctx, q, b, settings)
	}
	s, err := st.stepOf(r, b, err)
	if a.thorough || a.direct { // neither has charged the gradient's error
		s.obtainable = math.Pow(math.Sqrt(s.obtainable)+q.bError/math.Sqrt2, 2)
	}
	return s, err
}

// stepOf counts the work of a solve, which may have ended with err, and returns its step.
func (st *stepper) stepOf(r subproblem.Result, b []float64, err error) (step, error) {
	st.at.accountSolve(r)
	if errors.Is(err, subproblem.ErrPreconditioner) {
		err = fmt.Errorf("background: its covariance, %w", err)
	}
	if err != nil {
		return step{}, err
	}
	s := step{Result: r, to: floats.AddTo(make([]float64, len(b)), st.at.current.x, r.X), slope: floats.Dot(b, r.X)}
	if s.obtainable = s.predicted() + r.ValueError + r.Remaining; s.predicted() < -r.ValueError {
		s.obtainable = math.Inf(1) // a rise in the quadratic shows that rounding has voided the bounds
	}
	return s, nil
}

// review takes in the verdict on a step, before the iterate moves.
func (st *stepper) review(s step, v verdict) {
	st.cg.review(v)
	st.quasiNewton.review(s, v, st.at.quadratic)
	st.adaptToCoarseModel()
}

// release frees the storage that passes from one subproblem to the next.
func (st *stepper) release() { st.cg.workspace, st.box.last = subproblem.Workspace{}, boxSubproblem{} }
