package trustregion

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// maxCorrections is the most times that one step is bent.
const maxCorrections = 3

// correct bends a disappointing step back into the valley that it has left.
//
// In a curved valley a straight step climbs the wall, by departures that the
// Jacobian did not foresee but could undo. Undoing them, with the Jacobian at
// hand, is a second-order correction: it costs an evaluation, and lets steps be
// many times longer. It is tried only in fits, whose subproblems are cheap.
func (m *minimizer) correct(ctx context.Context, s step, v verdict) (verdict, error) {
	q := m.model
	if m.problem.Background != nil || m.linear || m.robust || q.second != nil || len(s.X) > maxThorough || s.Residual == nil {
		return v, nil
	}
	unforeseen := make([]float64, len(s.X))
	for range maxCorrections {
		if v.outcome == Invalid || v.ratio > 0.75 || s.predicted() < 100*v.rounding() {
			break
		}
		// The model foresaw b − A·s at the end of the step, which is −Residual.
		report, err := q.normal.Gradient(ctx, unforeseen, m.trial.solve, operators.Accuracy{})
		if m.account(report); err != nil {
			return v, err
		}
		floats.Add(unforeseen, s.Residual)
		c, err := m.solveSubproblem(ctx, unforeseen, aim{radius: s.Norm / 2})
		if reach, _ := m.box.Reach(s.to, c.X); err != nil || reach < 1 || c.predicted() < (s.predicted()-v.decrease.low)/2 {
			return v, err
		}

		bent := s
		bent.to = floats.AddTo(c.to, s.to, c.X)
		m.box.Clip(bent.to)
		better, err := m.judge(ctx, bent)
		if err != nil {
			return v, err
		}
		if better.outcome == Invalid || better.ratio <= v.ratio {
			if v.outcome == Accepted {
				return m.judge(ctx, s) // to have its trial point back
			}
			break
		}
		s, v = bent, better
	}
	return v, nil
}
