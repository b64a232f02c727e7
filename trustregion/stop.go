package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/subproblem"
)

// These are not ends of a run.
const (
	running Status = -1 - iota // go on to try the step
	again                      // the model has changed: compute another step
)

// remedy is a set of things to try, once at each point, before a run is ended.
type remedy uint

const (
	freshScale remedy = 1 << iota
	uncappedMoves
	thoroughSolve
	secondOrder
	noiseMeasurement
)

const (
	// zeroCost is close enough to underflow to stand for zero, after a long fall.
	zeroCost = 1e-200

	// maxBlind is how many steps may be both too small to judge and no smaller
	// than an earlier one.
	maxBlind = 4

	// maxThorough is the most variables for which an estimated bound is checked
	// by solving the subproblem to the end.
	maxThorough = 100
)

// negligible returns the decrease that is not worth having.
func (m *minimizer) negligible(cost enclosure) float64 { return m.Tolerance*cost.low + cost.floor }

// stopBefore decides from the subproblem alone whether to try its step.
func (m *minimizer) stopBefore(ctx context.Context, s step) (Status, error) {
	q, cost := m.model, m.cost()
	negligible, noise := m.negligible(cost), cost.noise
	if m.Noise > 0 { // without the rows that the last step left as they were
		noise = min(noise, m.Noise)
	}
	lost := s.truncated() && s.predicted() <= 4*(noise+cost.slack)
	stuck := lost || m.Blind >= maxBlind || s.predicted() <= 0 ||
		s.Status == subproblem.AccuracyLimit && s.predicted() <= negligible/10

	remaining := s.obtainable
	if s.Status == subproblem.Boundary && (stuck || s.predicted() <= negligible) {
		// A small radius hides whether there is more to gain beyond it.
		free, err := m.solveWithinBounds(ctx, aim{math.Inf(1), q.tried&thoroughSolve != 0})
		if err != nil {
			return Failed, err
		}
		remaining = free.obtainable
	}
	if !(remaining < cost.high) { // no cost is negative
		remaining = cost.high
	}
	m.Result.Remaining = remaining

	switch {
	case cost.high == 0, cost.high < zeroCost && cost.high < 1e-60*m.Result.InitialCost:
		return Converged, nil
	case remaining <= negligible, stuck && m.Tolerance <= RoundingLevel && remaining <= 4*noise:
		return m.confirm(ctx)
	case !stuck:
		return running, nil
	case m.unstick():
		return again, nil
	case lost && s.Status == subproblem.Boundary && remaining > 100*(noise+cost.slack):
		return Stalled, nil
	}
	return m.rebuildDual(ctx)
}

// unstick changes the model of a fit that has stopped short, and reports whether
// there was anything left to change.
func (m *minimizer) unstick() bool {
	switch {
	case m.model.capped && m.try(uncappedMoves):
		m.Blind = 0
	case m.staleScale() && m.try(freshScale):
		m.resetScale()
	case !m.Direct && m.canSolveDirectly():
		m.Direct, m.Blind = true, 0
		m.resetScale()
	case !m.Newton && m.canUseNewton(newtonWhenStuck) && m.try(secondOrder):
		m.Newton, m.Blind = true, 0
		m.Radius = max(m.Radius, math.Sqrt(2*m.model.cost)/100)
	default:
		return false
	}
	return true
}

// try reports whether r is yet to be tried at this point, and marks it.
func (m *minimizer) try(r remedy) bool {
	untried := m.model.tried&r == 0
	m.model.tried |= r
	return untried
}

// confirm looks for what a bound that seems to show convergence may have missed.
func (m *minimizer) confirm(ctx context.Context) (Status, error) {
	if m.problem.Background != nil {
		if moved, err := m.probeUnderPrior(ctx); moved || err != nil {
			return afterProbe(err)
		}
		return m.confirmDual(ctx)
	}
	// Here the bound is an estimate, and can overlook a weak direction. Newton's
	// model is exempt from rescaling: its curvature is not in the Jacobian.
	if err := m.linearize(ctx); err != nil {
		return Failed, err
	}
	if !m.Newton && m.staleScale() && m.try(freshScale) {
		m.resetScale()
		return again, nil
	}
	if len(m.current.x) <= maxThorough && m.try(thoroughSolve) {
		return again, nil
	}
	probes := []func(context.Context) (bool, error){m.polish, m.probeGaussNewton, m.probeFlat, m.probeCurvature}
	if m.linear {
		probes = probes[:1]
	}
	for _, probe := range probes {
		if moved, err := probe(ctx); moved || err != nil {
			return afterProbe(err)
		}
	}
	return Converged, nil
}

// countBlind follows an accepted step.
func (m *minimizer) countBlind(s step, v verdict) {
	switch history, predicted := m.Result.History, s.predicted(); {
	case predicted > v.rounding():
		m.Blind, m.LeastBlind = 0, math.Inf(1)
	case predicted < 0.9*m.LeastBlind:
		m.Blind, m.LeastBlind = 0, predicted
	case len(history) < 2 || predicted < 1.5*history[len(history)-2].Predicted: // else it is gathering pace
		m.Blind++
	}
}

// stopAfter decides whether the step just judged ends the run.
func (m *minimizer) stopAfter(ctx context.Context, s step, v verdict) (Status, error) {
	predicted := s.predicted()
	if v.outcome != Accepted {
		if v.decrease.width() > predicted/4 && v.decrease.high > predicted/4 { // it may have been a good step
			return AccuracyLimit, nil
		}
		return running, nil
	}

	// A linear problem is its own model, so the subproblem's bound still stands,
	// provided that the cost bore the model out.
	borneOut := math.Abs(v.decrease.low-predicted) <= v.decrease.width()+v.rounding()+s.ValueError+1e-10*predicted
	if m.linear && borneOut {
		cost := m.cost()
		if m.Result.Remaining = min(s.Remaining, cost.high); m.Result.Remaining <= m.negligible(cost) {
			return m.confirm(ctx)
		}
	}
	return running, nil
}
