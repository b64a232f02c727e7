package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/subproblem"
)

// zeroCost is a cost whose gradient could not be squared without underflow.
const zeroCost = 1e-200

// negligible returns the decrease that is not worth having.
func (m *minimizer) negligible(cost enclosure) float64 { return m.Tolerance*cost.low + cost.floor }

// stopBefore decides from the subproblem alone whether to try its step.
func (m *minimizer) stopBefore(ctx context.Context, s step) (Status, error) {
	cost := m.cost()
	negligible := m.negligible(cost)
	remaining := s.obtainable()
	if s.Status == subproblem.Boundary && s.predicted() <= negligible {
		// A small radius hides whether there is more to gain beyond it.
		free, err := m.solveSubproblem(ctx, math.Inf(1))
		if err != nil {
			return Failed, err
		}
		remaining = free.obtainable()
	}
	if !(remaining < cost.high) { // the model is a sum of squares too
		remaining = cost.high
	}
	m.result.Remaining = remaining

	switch {
	case remaining <= negligible || cost.high < zeroCost:
		return Converged, nil
	case s.truncated() && s.predicted() <= 4*cost.noise:
		return Stalled, nil
	case s.predicted() <= 0, s.Status == subproblem.AccuracyLimit && s.predicted() <= negligible/10:
		return AccuracyLimit, nil
	}
	return running, nil
}

// stopAfter decides whether the step just judged ends the run.
func (m *minimizer) stopAfter(s step, v verdict) Status {
	if v.outcome != Accepted {
		if v.actual+v.doubt > s.predicted()/4 { // it may have been a good step
			return AccuracyLimit
		}
		return running
	}

	cost := m.cost()
	if cost.high < zeroCost {
		m.result.Remaining = cost.high
		return Converged
	}
	// A linear problem is its own model, so the subproblem's bound still stands,
	// provided that the cost bore the model out.
	borneOut := math.Abs(v.actual-s.predicted()) <= v.doubt+v.noise+s.ValueError+1e-10*s.predicted()
	if m.linear && borneOut {
		if m.result.Remaining = min(s.Remaining, cost.high); m.result.Remaining <= m.negligible(cost) {
			return Converged
		}
	}

	history := m.result.History
	if len(history) > 1 && s.predicted() <= v.noise && s.predicted() > 0.9*history[len(history)-2].Predicted {
		if m.blind++; m.blind == 5 {
			return AccuracyLimit
		}
	}
	return running
}
