package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/trustvar/trustvar/operators"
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
	if ctx.Err() == nil && steps.Err() != nil && errors.Is(err, steps.Err()) {
		status, err = TimeLimit, nil
	}
	if err == nil {
		err = m.refineForReport(ctx)
	}
	if err != nil {
		status = failure(ctx)
	}
	return m.finish(status), err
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
	problem Problem
	linear  bool
	result  Result

	current, trial *point
	model          *quadratic // at the current point; nil until it is needed
	radius         float64
	forcing        float64 // ε for the next subproblem
	expected       float64 // a low guess at its decrease
	blind          int     // steps that were too small to judge, and no smaller than the last
}

// running is the status of a run that goes on.
const running Status = -1

func (m *minimizer) iterate(ctx context.Context) (Status, error) {
	for m.result.Counts.Iterations < m.MaxIterations {
		s, err := m.computeStep(ctx)
		if err != nil {
			return Failed, err
		}
		if status, err := m.stopBefore(ctx, s); status != running || err != nil {
			return status, err
		}
		v, err := m.tryStep(ctx, s)
		if err != nil {
			return Failed, err
		}
		m.record(s, v)
		m.updateRadius(s, v)
		if v.outcome == Accepted {
			m.accept(s)
		}
		if status := m.stopAfter(s, v); status != running {
			return status, nil
		}
	}
	return IterationLimit, nil
}

func (m *minimizer) accept(s step) {
	m.current, m.trial = m.trial, m.current
	m.result.Remaining = math.Inf(1)
	m.dropModel()
	m.updateForcing(s)
}

// refine continues the inner solves at pt. A rule that treats all inner solves
// alike has the last word on their accuracy.
func (m *minimizer) refine(ctx context.Context, pt *point, acc operators.Accuracy) error {
	if constant, ok := m.Accuracy.Constant(); ok {
		acc = constant
	}
	report, err := pt.solve.Refine(ctx, acc)
	m.account(report)
	return err
}

// refineForReport makes the cost good to more digits than a reader will compare.
func (m *minimizer) refineForReport(ctx context.Context) error {
	return m.refine(ctx, m.current, operators.Accuracy{Omega: math.Sqrt(min(1e-11, m.Tolerance/1000))})
}

func (m *minimizer) account(r operators.Report) {
	m.result.Counts.Cost = m.result.Counts.Cost.Add(r.Cost)
	m.result.Estimated = m.result.Estimated || r.Estimated
}

func (m *minimizer) record(s step, v verdict) {
	m.result.Counts.Iterations++
	best := m.current
	if v.outcome == Accepted {
		best = m.trial
	}
	it := Iteration{
		Outcome: v.outcome, Cost: best.cost().high, Predicted: s.predicted(), Ratio: v.ratio,
		Step: s.Norm, Radius: m.radius, Subproblem: s.Status, Counts: m.result.Counts,
	}
	m.result.History = append(m.result.History, it)
	if m.Observer.Step != nil {
		m.Observer.Step(it)
	}
}

func (m *minimizer) finish(status Status) Result {
	r, pt := m.result, m.current
	cost := pt.cost()
	r.Status, r.X, r.Cost, r.CostError = status, pt.x, cost.high, cost.width()+cost.noise
	r.Background.Cost = pt.backgroundCost()
	for i := range r.Terms {
		r.Terms[i].Cost, r.Terms[i].Departures = termCost(pt.solve.Solution(i)), slices.Clone(pt.departures[i])
	}
	return r
}
