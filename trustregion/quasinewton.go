package trustregion

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/lbfgs"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// quasiNewton is the state of the quick steps of a large nonlinear analysis, in which each product
// runs the tangent and the adjoint of a model. The quadratic is soon replaced, so CG is stopped after
// a few iterations. Its directions then precondition the next subproblem, by the L-BFGS update. So
// does the change in the gradient, which holds the second derivatives that Gauss–Newton leaves out.
//
// A quick step comes with no bound, and is not sure of the Cauchy decrease. So near the end, and after
// several rejected steps, the subproblem is left to CG with B alone, which has both.
//
// It is stored in checkpoints. Its vectors are replaced rather than changed.
type quasiNewton struct {
	Pairs []lbfgs.Pair
	Gamma float64 // the pairs update Gamma·B

	// Last is the step that led to the current point, with the b of the point before as its Change.
	// It is emptied when it joins the Pairs.
	Last lbfgs.Pair

	Trust      int // CG may make 2^Trust products, or none if this is −1
	Rejections int // of steps, in a row
}

const (
	// The pairs get 1/pairsShare of Settings.Memory, since reading many can take longer than a cheap
	// model does. Their number stays between fewestPairs and mostPairs.
	pairsShare, fewestPairs, mostPairs = 64, 4, 20

	// CG may make twice as many products after a step whose ratio is within trustedMiss of 1. After any
	// other it may make one, or none if the ratio misses by poorMiss: the pairs are then the better guide.
	trustedMiss = 0.1

	// mostTrust keeps 2^Trust from overflowing.
	mostTrust = 29

	// Only the first mostQuickSteps steps can be quick, so that a hard problem does not run out of steps.
	mostQuickSteps = 80

	// mostRejections is the number of rejected steps in a row after which no quick step is tried.
	mostRejections = 3

	// The pairs predict only a part of the decrease that remains. Once they predict under verdictShare
	// of a negligible decrease, a proof of convergence is likely to succeed.
	verdictShare = 0.1
)

// fits reports whether the vectors are those of a problem with n variables.
func (qn *quasiNewton) fits(n int) bool {
	other := func(p lbfgs.Pair) bool { return len(p.Step) != n || len(p.Dual) != n || len(p.Change) != n }
	return (qn.Last.Step == nil || !other(qn.Last)) && !slices.ContainsFunc(qn.Pairs, other)
}

func (st *stepper) pairsKept() int {
	bytes := 3 * 8 * int64(st.at.n) // of one pair
	return int(min(max(cmp.Or(st.settings.Memory, numeric.DefaultMemory)/pairsShare/bytes, fewestPairs), mostPairs))
}

// quickStep reports whether it has found a step that is worth trying.
func (st *stepper) quickStep(ctx context.Context, a aim) (s step, found bool, err error) {
	at, q, qn := st.at, st.at.quadratic, st.quasiNewton
	if qn == nil || qn.Rejections >= mostRejections || at.counts.Iterations >= mostQuickSteps {
		return s, false, nil
	}
	if last := qn.Last; last.Step != nil {
		qn.Last = lbfgs.Pair{}
		err = st.learnSecant(ctx, last, q.b)
	}
	if err != nil || st.cg.iterations > longSolve || q.second != nil {
		return s, false, err
	}
	cost := at.cost()
	least := max(verdictShare*at.negligible(cost), aboveNoise*(cost.noise+cost.slack))
	trust := min(qn.Trust, mostTrust)
	if len(qn.Pairs) == 0 {
		trust = max(trust, 0)
	}
	update := lbfgs.NewUpdate(st.background, qn.Gamma, qn.Pairs, st.pairsKept())
	settings := st.settingsFor(a)
	settings.Preconditioner, settings.NoReorthogonalize = update, true
	settings.Stop = quickStop(1<<(trust+1)/2, 2*least/qn.Gamma)
	r, err := st.cg.workspace.Solve(ctx, q.hessian(), q.b, settings)
	if s, err = st.stepOf(r, q.b, err); err != nil {
		return s, false, err
	}
	qn.Pairs, st.cg.iterations, s.quick = update.Pairs, r.Iterations, true
	if s.Status == subproblem.Boundary { // the loop would look beyond the radius for a negligible step
		return s, s.predicted() > least/verdictShare, nil
	}
	return s, s.Status == subproblem.SmallDecrease && s.predicted() > least, nil
}

// quickStop ends CG after so many products or by Nash and Sofer's rule, with [truncation].
// It makes no product if the first β is below leastBeta.
func quickStop(products int, leastBeta float64) subproblem.Stop {
	k, before := -1, 0.0
	return subproblem.Until(func(_ []float64, value, beta float64) bool {
		gain := before - value
		k, before = k+1, value
		return k >= products || k == 0 && beta < leastBeta || float64(k)*gain < -truncation*value
	})
}

// learnSecant adds the pair of a step, given the b at its end. Its Change holds the b at its start.
func (st *stepper) learnSecant(ctx context.Context, pair lbfgs.Pair, b []float64) error {
	qn := st.quasiNewton
	pair.Change = slices.Clone(pair.Change)
	kernels.Axpy(-1, b, pair.Change)
	pair.Curvature = kernels.Dot(pair.Step, pair.Change)
	// γ = sᵀy/yᵀBy is the usual scale, which makes γB the best fit to this pair.
	st.product = slices.Grow(st.product[:0], len(b))[:len(b)]
	if _, err := st.background.Apply(ctx, st.product, pair.Change, operators.Accuracy{}); err != nil {
		return err
	}
	if gamma := pair.Curvature / kernels.Dot(pair.Change, st.product); pair.Curvature > 0 && gamma > 0 && gamma < math.Inf(1) {
		qn.Gamma, qn.Pairs = gamma, lbfgs.Append(qn.Pairs, pair, st.pairsKept())
	}
	return nil
}

// review takes in the verdict on a step from the quadratic q. It may be called on nil.
func (qn *quasiNewton) review(s step, v verdict, q *quadratic) {
	if qn == nil {
		return
	}
	switch miss := math.Abs(v.ratio - 1); {
	case miss < trustedMiss:
		qn.Trust++
	case miss < poorMiss:
		qn.Trust = 0
	default:
		qn.Trust = -1
	}
	if v.outcome != Accepted {
		qn.Rejections++
	} else if qn.Rejections = 0; s.predicted() > aboveNoise*v.rounding() {
		qn.Last = lbfgs.Pair{Step: s.X, Dual: s.Dual, Change: q.b}
	}
}

// explainRejection takes the gradient at the trial point of a rejected step, and learns its pair. It
// reports whether curvature explains the failure. If so, the cost has risen by no more than its slope
// at the trial point allows, and a search for noise, which takes dozens of evaluations, can be spared.
func (st *stepper) explainRejection(ctx context.Context, s step, v verdict) (bool, error) {
	at, q := st.at, st.at.quadratic
	// After a large rise, the gradient there says little of the curvature here.
	if st.quasiNewton == nil || s.predicted() <= aboveNoise*v.rounding() || -v.decrease.low > nearMinimum*q.cost {
		return false, nil
	}
	there, err := newQuadratic(ctx, at.objective, at.trial, q.cost)
	if err == nil {
		defer there.release()
		_, err = there.refineGradient(ctx, q.solveError)
	}
	if errors.Is(err, operators.ErrNotFinite) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return v.decrease.high >= kernels.Dot(there.b, s.X), st.learnSecant(ctx, lbfgs.Pair{Step: s.X, Dual: s.Dual, Change: q.b}, there.b)
}
