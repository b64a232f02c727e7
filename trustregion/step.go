package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// step is a solved subproblem.
type step struct {
	subproblem.Result
	to    []float64 // x + X, exactly on the bounds that it meets
	slope float64   // bᵀX, the decrease to first order

	// obtainable bounds the decrease that the model allows with no radius.
	obtainable float64
}

func (s step) predicted() float64 { return -s.Value }

// truncated reports whether the radius or a singularity cut the step short.
func (s step) truncated() bool {
	return s.Status == subproblem.Boundary || s.Status == subproblem.NonPositiveCurvature
}

// aim is how far a subproblem may go, and how well it is to be solved.
type aim struct {
	radius   float64
	thorough bool // to rounding level, whatever the forcing sequence says
}

// computeStep solves the subproblem, with a gradient that is accurate enough for
// the decrease found. That is guessed beforehand, and a bad guess costs a repeat.
func (m *minimizer) computeStep(ctx context.Context) (s step, err error) {
	if err := m.linearize(ctx); err != nil {
		return s, err
	}
	q, cost := m.model, m.cost()
	// A linear problem is to be finished now, and its cost may fall a long way.
	final := m.negligible(cost)
	if m.linear {
		final = max(final/1e4, cost.floor)
	}
	if _, err := m.refineGradient(ctx, math.Sqrt(max(m.Forcing*m.Expected, final))/16); err != nil {
		return s, err
	}
	if m.Newton && q.second == nil {
		if err := m.formSecondOrder(ctx); err != nil {
			return s, err
		}
	}
	m.capMoves()
	for changed := true; changed; {
		if s, err = m.solveWithinBounds(ctx, aim{m.Radius, q.tried&thoroughSolve != 0}); err != nil {
			return s, err
		}
		allowed := math.Sqrt(max(m.Forcing*s.predicted(), final))
		if q.bError <= allowed/3 {
			break
		}
		if changed, err = m.refineGradient(ctx, allowed/16); err != nil {
			return s, err
		}
	}
	if q.resolution == 0 && s.obtainable > m.negligible(cost) &&
		(q.norms != nil || floats.Norm(s.X, 2) < 1e-6*floats.Norm(m.current.x, 2)) {
		err = m.measureResolution(ctx)
	}
	return s, err
}

// solveSubproblem minimises ½sᵀAs − bᵀs over the variables that are not held.
func (m *minimizer) solveSubproblem(ctx context.Context, b []float64, a aim) (step, error) {
	q, cost := m.model, m.cost()
	settings := m.subproblem()
	settings.Epsilon, settings.Radius, settings.GradientError = m.Forcing, a.radius, q.bError
	settings.Preconditioner, settings.Shift, settings.Cost = m.metric, m.shift(), cost.low
	if q.triangle != nil { // exact products have no use for a budget
		settings.Accuracy = subproblem.Full()
	}
	switch {
	case a.thorough:
		settings.Epsilon, settings.GradientError = tightestForcing, 0
	case cost.low > 0:
		// Less than the tolerance, so that what is left passes the next test.
		// That is a formality if the model is exact.
		fraction := 0.5
		if m.linear {
			fraction = 0.99
		}
		settings.CostTolerance = fraction * m.negligible(cost) / cost.low
	}

	var r subproblem.Result
	var err error
	direct := (m.Direct || a.thorough) && m.canSolveDirectly()
	if direct {
		r, err = m.solveDirectly(ctx, b, a.radius)
	} else {
		r, err = m.solveByCG(ctx, b, settings)
	}
	m.Result.Counts.CGIterations += r.Iterations
	m.account(operators.Report{Cost: r.Cost, Estimated: r.Estimated})
	if errors.Is(err, subproblem.ErrPreconditioner) {
		err = fmt.Errorf("background: its covariance, %w", err)
	}
	if err != nil {
		return step{}, err
	}
	s := step{Result: r, to: floats.AddTo(make([]float64, len(b)), m.current.x, r.X), slope: floats.Dot(b, r.X)}
	if s.obtainable = s.predicted() + r.ValueError + r.Remaining; s.predicted() < -r.ValueError {
		s.obtainable = math.Inf(1) // rounding has got the better of the bounds
	}
	if a.thorough || direct {
		s.obtainable = math.Pow(math.Sqrt(s.obtainable)+q.bError/math.Sqrt2, 2)
	}
	return s, nil
}

// shift is the multiple of the trust region's metric that is part of A.
func (m *minimizer) shift() float64 {
	if m.problem.Background != nil {
		return 1
	}
	return 0
}

// The forcing sequence stays between these. The lower leaves it to the tolerance.
const (
	loosestForcing  = 1e-2
	tightestForcing = 1e-24
)

func (m *minimizer) startForcing() {
	m.Expected = m.Result.InitialCost / 100
	switch {
	case m.Epsilon > 0:
		m.Forcing = m.Epsilon
	case m.linear:
		m.Forcing = tightestForcing
	default:
		m.Forcing = loosestForcing
	}
}

// updateForcing follows an accepted step. Gauss–Newton converges linearly, at a
// rate set by the nonlinearity, and there is no use in solving a subproblem much
// better than that rate.
func (m *minimizer) updateForcing(s step) {
	if history := m.Result.History; m.Epsilon == 0 && !m.linear && len(history) > 1 {
		rate := s.predicted() / history[len(history)-2].Predicted
		m.Forcing = min(max(rate/10, tightestForcing), loosestForcing)
	}
	m.Expected = s.predicted() * min(0.01, max(m.Forcing, 1e-12))
}
