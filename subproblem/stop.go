package subproblem

import (
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/private"
)

// Stop decides when the iteration ends. The zero value stops once the error is
// bounded by ε: by proof if a Shift or a SmallestEigenvalue is set, and otherwise
// with the smallest eigenvalue estimated as the iteration goes.
type Stop struct {
	stopPart

	kind  stopKind
	delay int
	norms Norms
	until *untilStop // a pointer, so that a Stop can be compared
}

type stopKind int

const (
	boundedKind stopKind = iota
	delayKind
	exactKind
	untilKind
)

// Delay is the test of the paper's Algorithm 2, where d is 10: the last d steps
// lowered q by at most ε/4 of the decrease so far. It gives no bound on the error, which
// on an ill-conditioned problem can be thousands of times ε, so the status is [SmallDecrease].
func Delay(d int) Stop { return Stop{kind: delayKind, delay: d} }

type stopPart = private.Part[truncation]

// truncation gives the default test two more ways to end, which suit a Gauss–Newton step. One is that
// the whole decrease obtainable is proved to be at most Negligible. The other is that the decrease is
// greater, and step k has gained less than Theta/k of it, for the quadratic is soon replaced. The status
// is then [SmallDecrease], and Remaining is still a bound. Theta is below 1, and 0 turns both off.
type truncation struct{ Theta, Negligible float64 }

// Exact is the test of the paper's Algorithm 1: the recurred residual is at most
// (√ε/2)‖b‖ in the A⁻¹-norm.
func Exact(norms Norms) Stop { return Stop{kind: exactKind, norms: norms} }

// Until ends the iteration once enough returns true, which suits a caller that measures the error in
// a norm of its own. enough is called before each product, with the residual r = b − Ax that CG
// carries, q and rᵀPr, and must not change or keep r.
// The status is then [SmallDecrease], with no bound.
func Until(enough func(residual []float64, value, beta float64) bool) Stop {
	return Stop{kind: untilKind, until: &untilStop{enough: enough}}
}

func (t Stop) validate() error {
	switch {
	case t.kind == delayKind && t.delay < 1:
		return fmt.Errorf("the delay must be at least 1, but is %d", t.delay)
	case t.kind == untilKind && t.until.enough == nil:
		return errors.New("the stopping test has no function")
	case t.kind == exactKind && t.norms == nil:
		return errNoNorms
	}
	return nil
}

// stoppingRule is a [Stop] with its state for one solve. It keeps what history it needs,
// but never moves the iterate: the solver acts on its verdict.
type stoppingRule interface {
	// test is called once before each product.
	test(now *progress) verdict

	eigenvalueSource
}

// eigenvalueSource tells which smallest eigenvalue an error bound rests on.
type eigenvalueSource interface {
	// smallest returns a lower bound on the eigenvalues of PA, or an estimate of the smallest.
	smallest(now *progress) float64

	// estimated reports whether the verdict rests on an estimate.
	estimated() bool
}

// verdict is the answer of a stopping test. Unless done is set, the iteration goes on.
type verdict struct {
	done      bool
	status    Status
	remaining float64 // an upper bound on q − q*, or +Inf

	// atFOMIterate says that the verdict is about the FOM iterate (see [basis]), not about x.
	atFOMIterate bool
}

func (s *solver) newStoppingRule() stoppingRule {
	switch t := s.settings.Stop; t.kind {
	case delayKind:
		return &delayStop{d: t.delay}
	case untilKind:
		return &untilStop{enough: t.until.enough, res: &s.res}
	case exactKind:
		return &exactStop{norms: t.norms, res: &s.res, dual: t.norms.DualNorm(s.b)}
	}
	w := s.work
	w.bounded = boundedStop{residualBound: provedBound{}, basis: s.basis}
	if s.now.mu == 0 {
		w.bound = newRitzBound(s.preconditioned())
		w.bounded.residualBound = &w.bound
	}
	if t := private.Of(&s.settings.Stop.stopPart); t.Theta > 0 {
		return &truncatedStop{boundedStop: &w.bounded, theta: t.Theta, negligible: t.Negligible}
	}
	return &w.bounded
}
