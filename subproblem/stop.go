package subproblem

import "fmt"

// Stop decides when the iteration ends. The zero value stops once the error is
// bounded by ε: by proof if a Shift or a SmallestEigenvalue is set, and otherwise
// with the smallest eigenvalue estimated as the iteration goes.
type Stop struct {
	kind  stopKind
	delay int
	norms Norms
}

type stopKind int

const (
	boundedKind stopKind = iota
	delayKind
	exactKind
)

// Delay is the test of the paper's Algorithm 2, where d is 10: the last d steps
// gained at most ε/4 of the decrease so far. It bounds nothing, and on a hard
// problem can leave thousands of times ε, so the status is [SmallDecrease].
func Delay(d int) Stop { return Stop{kind: delayKind, delay: d} }

// Exact is the test of the paper's Algorithm 1: the recurred residual is at most
// (√ε/2)‖b‖ in the A⁻¹-norm.
func Exact(norms Norms) Stop { return Stop{kind: exactKind, norms: norms} }

func (t Stop) validate() error {
	switch {
	case t.kind == delayKind && t.delay < 1:
		return fmt.Errorf("the delay must be at least 1, but is %d", t.delay)
	case t.kind == exactKind && t.norms == nil:
		return errNoNorms
	}
	return nil
}

// stopper is a Stop at work in one solve.
type stopper interface {
	// finished is called once before each product.
	finished() (Status, bool)

	// smallest returns the smallest eigenvalue of PA, as far as it is known.
	smallest() float64

	// estimated reports whether the verdict rests on an estimate.
	estimated() bool
}

func (t Stop) start(s *solver) stopper {
	switch t.kind {
	case delayKind:
		return &delayStop{s: s, d: t.delay}
	case exactKind:
		return &exactStop{s: s, norms: t.norms, dual: t.norms.DualNorm(s.b)}
	}
	s.work.bounded = boundedStop{s, newResidualBound(s)}
	return &s.work.bounded
}
