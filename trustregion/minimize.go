package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Minimize minimises p from start, or from the background's state if that is nil.
//
// Stopping without convergence is a Status and not an error. With an error, the
// result still holds the best point, if the start could be evaluated.
func Minimize(ctx context.Context, p Problem, start []float64, settings Settings) (Result, error) {
	m, err := newMinimizer(ctx, p, start, settings)
	if err != nil {
		return Result{Status: failure(ctx), Remaining: math.Inf(1)}, err
	}
	defer m.dropModel()

	steps := ctx
	if m.MaxTime > 0 {
		var cancel context.CancelFunc
		steps, cancel = context.WithTimeout(ctx, m.MaxTime)
		defer cancel()
	}
	status, err := m.iterate(steps)
	m.workspace = subproblem.Workspace{}
	if ctx.Err() == nil && steps.Err() != nil && errors.Is(err, steps.Err()) {
		status, err = TimeLimit, nil
	}
	if err == nil {
		err = m.refineForReport(ctx)
	}
	r := m.finish(status)
	if err == nil && m.Uncertainty && status != TimeLimit {
		r.Uncertainty, err = m.uncertainty(ctx)
		r.Counts = m.Result.Counts
	}
	if err == nil && m.SignalSamples > 0 && p.Background != nil && status != TimeLimit {
		r.Signal, err = m.signal(ctx)
	}
	if err != nil {
		r.Status = failure(ctx)
	}
	return r, err
}

func failure(ctx context.Context) Status {
	if ctx.Err() != nil {
		return Interrupted
	}
	return Failed
}

// minimizer is the state of a run.
type minimizer struct {
	Settings
	progress
	Result Result // so far

	problem    Problem
	linear     bool // the Gauss–Newton model is the cost itself
	robust     bool // some term has a loss
	unweighted bool // no covariance was given

	box          bounds.Box
	metric       bounds.Metric // P, where the trust region is sᵀP⁻¹s ≤ Δ²
	inverseScale []float64     // P's diagonal, without a background

	current, trial *point
	model          *quadratic // at the current point; nil until it is needed

	// Storage that passes from step to step.
	workspace subproblem.Workspace
	triangle  triangle
}

func (m *minimizer) iterate(ctx context.Context) (Status, error) {
	if err := m.checkpoint(); err != nil {
		return Failed, err
	}
	for {
		s, err := m.computeStep(ctx)
		if err != nil {
			return Failed, err
		}
		status, err := m.stopBefore(ctx, s)
		if status == running && err == nil {
			status, err = m.takeStep(ctx, s)
		}
		if status != running && status != again || err != nil {
			return status, err
		}
	}
}

func (m *minimizer) takeStep(ctx context.Context, s step) (Status, error) {
	if m.Result.Counts.Iterations >= m.MaxIterations {
		return IterationLimit, nil
	}
	v, err := m.tryStep(ctx, s)
	if err != nil {
		return Failed, err
	}
	m.record(s, v)
	m.updateRadius(s, v)
	m.Noise = v.decrease.noise
	if v.outcome == Invalid {
		if err := m.restrainCulprit(ctx, s); err != nil {
			return Failed, err
		}
	}
	if v.outcome != Invalid && s.predicted() > 10*v.rounding() {
		m.chooseModel(s, v)
	}
	if v.outcome == Accepted {
		m.accept(s, v)
		if err := m.checkpoint(); err != nil {
			return Failed, err
		}
	}
	return m.stopAfter(ctx, s, v)
}

func (m *minimizer) accept(s step, v verdict) {
	if !m.model.differenced && !m.smallStep(s) { // what was measured is now out of date
		m.Differences.Noise = nil
	}
	m.Caution = m.cautionAfter(s)
	m.updateForcing(s)
	m.countBlind(s, v)
	if s.Status == subproblem.AccuracyLimit && s.obtainable > 2*s.predicted() && s.predicted() > v.rounding() {
		m.Unsolved++
		m.Direct = m.Direct || m.Unsolved >= maxUnsolved
	}
	m.moveOn()
}

// moveOn makes the trial point the current one.
func (m *minimizer) moveOn() {
	m.current, m.trial = m.trial, m.current
	m.Result.Remaining, m.Drift = math.Inf(1), 0
	m.dropModel()
}

func (m *minimizer) evaluate(ctx context.Context, pt *point) error {
	m.Result.Counts.Evaluations++
	return pt.evaluate(ctx)
}

// refine continues the inner solves at pt. A rule that treats all inner solves
// alike has the last word on their accuracy.
func (m *minimizer) refine(ctx context.Context, pt *point, acc operators.Accuracy) error {
	if constant, ok := m.Accuracy.Constant(); ok {
		acc = constant
	}
	report, err := pt.solve.Refine(ctx, acc)
	if report.Cost.Inner > 0 {
		pt.costs = pt.costs[:0]
	}
	m.account(report)
	return err
}

// refineForReport makes the cost good to more digits than a reader will compare.
func (m *minimizer) refineForReport(ctx context.Context) error {
	return m.refine(ctx, m.current, operators.Accuracy{Omega: math.Sqrt(min(1e-11, m.Tolerance/1000))})
}

func (m *minimizer) account(r operators.Report) {
	m.Result.Counts.Cost = m.Result.Counts.Cost.Add(r.Cost)
	m.Result.Estimated = m.Result.Estimated || r.Estimated
}

func (m *minimizer) record(s step, v verdict) {
	m.Result.Counts.Iterations++
	best := m.current
	if v.outcome == Accepted {
		best = m.trial
	}
	it := Iteration{
		Outcome: v.outcome, Cost: best.cost(nil).high, Predicted: s.predicted(), Ratio: v.ratio,
		Step: s.Norm, Radius: m.Radius, Subproblem: s.Status, Counts: m.Result.Counts,
	}
	m.Result.History = append(m.Result.History, it)
	if m.Observer.Step != nil {
		m.Observer.Step(it)
	}
}

func (m *minimizer) finish(status Status) Result {
	r, pt, cost := m.Result, m.current, m.cost()
	r.Status, r.X, r.Cost, r.CostError = status, pt.x, cost.high, cost.width()+cost.noise+cost.slack+m.Drift
	r.Background.Cost = pt.backgroundCost().high
	r.Terms = slices.Clone(r.Terms)
	for i := range r.Terms {
		r.Terms[i].Cost, r.Terms[i].Departures = pt.termCost(i, nil).high, slices.Clone(pt.departures[i])
	}
	return r
}
