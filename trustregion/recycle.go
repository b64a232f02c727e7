package trustregion

import (
	"context"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// solveByCG solves a subproblem. Those of a nonlinear analysis differ little from
// step to step, so each hands its Ritz pairs on to precondition the next. A step on
// the boundary is sure of the Cauchy decrease only without them; it also says that
// the model is changing fast, so the pairs are then dropped.
func (m *minimizer) solveByCG(ctx context.Context, b []float64, settings subproblem.Settings) (subproblem.Result, error) {
	if m.problem.Background == nil || m.linear || m.box.Bounded() || m.MaxCGIterations > 0 {
		return m.workspace.Solve(ctx, m.model.hessian(), b, settings)
	}
	settings.Recycle, settings.Pairs = true, m.Pairs
	r, err := m.workspace.Solve(ctx, m.model.hessian(), b, settings)
	if err == nil && r.Status != subproblem.Converged && len(m.Pairs.Weights) > 0 {
		m.Result.Counts.CGIterations += r.Iterations
		m.account(operators.Report{Cost: r.Cost})
		settings.Pairs = subproblem.RitzPairs{}
		r, err = m.workspace.Solve(ctx, m.model.hessian(), b, settings)
	}
	if m.Pairs = r.Pairs; r.Status != subproblem.Converged {
		m.Pairs = subproblem.RitzPairs{}
	}
	return r, err
}
