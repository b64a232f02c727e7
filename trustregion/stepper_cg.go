package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/subproblem"
)

// conjugateGradients solves subproblems by the inexact CG, in state space.
type conjugateGradients struct {
	workspace subproblem.Workspace

	// The subproblems of a nonlinear analysis differ little from step to step, so with
	// recycle set each hands its Ritz pairs on to precondition the next.
	recycle bool
	pairs   subproblem.RitzPairs

	// With truncate set, a subproblem is solved only as far as its step deserves.
	truncate    bool
	tightenings int // how often the truncation has been divided by 4
	iterations  int // of the last subproblem
}

const (
	// truncation is Nash and Sofer's value. maxTightenings leaves it at the size of the rounding error.
	truncation, maxTightenings = 0.5, 25

	// Truncation restarts CG more often. That loses more than it saves with up to fewVariables,
	// where CG ends superlinearly.
	fewVariables = 1000

	// A truncated solve of more than longSolve iterations shows an ill-conditioned problem. The next is
	// then reorthogonalised and yields Ritz pairs, and runs longer still if the step was well predicted.
	longSolve = 32
)

// solve finds a step on the boundary again without the pairs, since only then is it sure
// of the Cauchy decrease. Such a step also shows that the quadratic is changing fast, so
// the pairs are dropped.
func (cg *conjugateGradients) solve(ctx context.Context, q *quadratic, b []float64, settings subproblem.Settings) (subproblem.Result, error) {
	if !cg.recycle {
		return cg.workspace.Solve(ctx, q.hessian(), b, settings)
	}
	if cg.truncate && settings.CostTolerance > 0 {
		stop := private.Of(&settings.Stop)
		stop.Theta, stop.Negligible = math.Ldexp(truncation, -2*cg.tightenings), settings.CostTolerance*settings.Cost/toleranceShare
		settings.NoReorthogonalize = settings.NoReorthogonalize || cg.iterations <= longSolve
	}
	settings.Recycle, settings.Pairs = true, cg.pairs
	inside := func(r subproblem.Result) bool {
		return r.Status == subproblem.Converged || r.Status == subproblem.SmallDecrease
	}
	r, err := cg.workspace.Solve(ctx, q.hessian(), b, settings)
	if err == nil && !inside(r) && len(cg.pairs.Weights) > 0 {
		q.f.accountSolve(subproblem.Result{Iterations: r.Iterations, Cost: r.Cost})
		settings.Pairs = subproblem.RitzPairs{}
		r, err = cg.workspace.Solve(ctx, q.hessian(), b, settings)
	}
	if cg.pairs, cg.iterations = r.Pairs, r.Iterations; !inside(r) {
		cg.pairs = subproblem.RitzPairs{}
	}
	return r, err
}

// recyclableMiss is how far from 1 a step's ratio may be. Beyond it, A is changing too
// fast for old Ritz pairs to be of use.
const recyclableMiss = 0.2

func (cg *conjugateGradients) review(v verdict) {
	if cg.truncate && cg.iterations > longSolve && math.Abs(v.ratio-1) < trustedMiss {
		cg.tightenings = min(cg.tightenings+1, maxTightenings)
	}
	if math.Abs(v.ratio-1) > recyclableMiss {
		cg.pairs = subproblem.RitzPairs{}
	}
}
