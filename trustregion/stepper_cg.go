package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/subproblem"
)

// conjugateGradients solves subproblems by the inexact CG, in state space.
type conjugateGradients struct {
	workspace subproblem.Workspace

	// The subproblems of a nonlinear analysis differ little from step to step, so with
	// recycle set each hands its Ritz pairs on to precondition the next.
	recycle bool
	pairs   subproblem.RitzPairs
}

// solve finds a step on the boundary again without the pairs, since only then is it sure
// of the Cauchy decrease. Such a step also shows that the quadratic is changing fast, so
// the pairs are dropped.
func (cg *conjugateGradients) solve(ctx context.Context, q *quadratic, b []float64, settings subproblem.Settings) (subproblem.Result, error) {
	if !cg.recycle {
		return cg.workspace.Solve(ctx, q.hessian(), b, settings)
	}
	settings.Recycle, settings.Pairs = true, cg.pairs
	r, err := cg.workspace.Solve(ctx, q.hessian(), b, settings)
	if err == nil && r.Status != subproblem.Converged && len(cg.pairs.Weights) > 0 {
		q.f.accountSolve(subproblem.Result{Iterations: r.Iterations, Cost: r.Cost})
		settings.Pairs = subproblem.RitzPairs{}
		r, err = cg.workspace.Solve(ctx, q.hessian(), b, settings)
	}
	if cg.pairs = r.Pairs; r.Status != subproblem.Converged {
		cg.pairs = subproblem.RitzPairs{}
	}
	return r, err
}

// recyclableMiss is how far from 1 a step's ratio may be. Beyond it, A is changing too
// fast for old Ritz pairs to be of use.
const recyclableMiss = 0.2

func (cg *conjugateGradients) review(v verdict) {
	if math.Abs(v.ratio-1) > recyclableMiss {
		cg.pairs = subproblem.RitzPairs{}
	}
}
