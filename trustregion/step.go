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
	slope float64 // bᵀs, the decrease to first order
}

func (s step) predicted() float64 { return -s.Value }

// obtainable bounds the decrease that the model allows without a boundary.
func (s step) obtainable() float64 { return s.predicted() + s.ValueError + s.Remaining }

// truncated reports whether the boundary or a singularity cut the step short.
func (s step) truncated() bool {
	return s.Status == subproblem.Boundary || s.Status == subproblem.NonPositiveCurvature
}

// computeStep solves the subproblem, with a gradient that is accurate enough for
// the decrease found. That is guessed beforehand, and a bad guess costs a repeat.
func (m *minimizer) computeStep(ctx context.Context) (s step, err error) {
	if err := m.linearize(ctx); err != nil {
		return s, err
	}
	cost := m.cost()
	// A linear problem is to be finished now, and its cost may fall a long way.
	final := m.negligible(cost)
	if m.linear {
		final = max(final/1e4, cost.floor)
	}
	if _, err := m.refineGradient(ctx, math.Sqrt(max(m.forcing*m.expected, final))/16); err != nil {
		return s, err
	}
	for {
		if s, err = m.solveSubproblem(ctx, m.radius); err != nil {
			return s, err
		}
		allowed := math.Sqrt(max(m.forcing*s.predicted(), final))
		if m.model.bError <= allowed/3 {
			break
		}
		changed, err := m.refineGradient(ctx, allowed/16)
		if err != nil {
			return s, err
		}
		if !changed {
			break
		}
	}
	if m.model.resolution == 0 && floats.Norm(s.X, 2) < 1e-6*floats.Norm(m.current.x, 2) && s.obtainable() > m.negligible(cost) {
		err = m.measureResolution(ctx)
	}
	return s, err
}

func (m *minimizer) solveSubproblem(ctx context.Context, radius float64) (step, error) {
	q, cost := m.model, m.cost()
	settings := m.subproblem()
	settings.Epsilon, settings.Radius, settings.GradientError = m.forcing, radius, q.bError
	if cost.low > 0 {
		// Less than the tolerance, so that what is left passes the next test.
		// That is a formality if the model is exact.
		fraction := 0.5
		if m.linear {
			fraction = 0.99
		}
		settings.Cost, settings.CostTolerance = cost.low, fraction*m.negligible(cost)/cost.low
	}
	if b := m.problem.Background; b != nil {
		settings.Preconditioner, settings.Shift = backgroundCovariance{b.Covariance}, 1
	}

	result, err := subproblem.Solve(ctx, q.normal, q.b, settings)
	m.result.Counts.CGIterations += result.Iterations
	m.account(operators.Report{Cost: result.Cost, Estimated: result.Estimated})
	if errors.Is(err, subproblem.ErrPreconditioner) {
		err = fmt.Errorf("background: its covariance, %w", err)
	}
	if err != nil {
		return step{}, err
	}
	return step{Result: result, slope: floats.Dot(q.b, result.X)}, nil
}

// backgroundCovariance names the background in the errors of B.
type backgroundCovariance struct{ operators.Operator }

func (b backgroundCovariance) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := b.Operator.Apply(ctx, dst, x, acc)
	if err != nil {
		err = fmt.Errorf("background: %w", err)
	}
	return report, err
}

// The forcing sequence stays between these. The lower leaves it to the tolerance.
const (
	loosestForcing  = 1e-2
	tightestForcing = 1e-24
)

func (m *minimizer) startForcing() {
	m.expected = m.result.InitialCost / 100
	switch {
	case m.Epsilon > 0:
		m.forcing = m.Epsilon
	case m.linear:
		m.forcing = tightestForcing
	default:
		m.forcing = loosestForcing
	}
}

// updateForcing follows an accepted step. Gauss–Newton converges linearly, at a
// rate set by the nonlinearity, and there is no use in solving a subproblem much
// better than that rate.
func (m *minimizer) updateForcing(s step) {
	if history := m.result.History; m.Epsilon == 0 && !m.linear && len(history) > 1 {
		rate := s.predicted() / history[len(history)-2].Predicted
		m.forcing = min(max(rate/10, tightestForcing), loosestForcing)
	}
	m.expected = s.predicted() * min(0.01, max(m.forcing, 1e-12))
}
