package subproblem

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Rule decides how inexact each product may be. The zero value is [Adaptive].
type Rule struct {
	kind      ruleKind
	tolerance float64
	spectrum  Spectrum
	norms     Norms
}

type ruleKind int

const (
	adaptiveKind ruleKind = iota
	paperKind
	theoremKind
	fullKind
	fixedKind
)

// Adaptive applies Theorem 2.3 of the paper directly, with bounds on ‖p‖_A that the
// operator finds during each product, instead of estimates of the spectrum.
func Adaptive() Rule { return Rule{} }

// Paper asks for the accuracies of the paper's Algorithm 2.
func Paper(s Spectrum) Rule { return Rule{kind: paperKind, spectrum: s} }

// Theorem asks for the accuracies of the paper's Algorithm 1: the bound of
// Theorem 2.3 with the true norms. It shows what inexact products can save at best
// under the paper's budget.
func Theorem(norms Norms) Rule { return Rule{kind: theoremKind, norms: norms} }

// Full asks for every product to be as accurate as it can be.
func Full() Rule { return Rule{kind: fullKind} }

// Fixed stops every inner solve at one relative residual, as nested solvers
// usually do. An operator with no inner solve is given it as ω.
func Fixed(tolerance float64) Rule { return Rule{kind: fixedKind, tolerance: tolerance} }

// String returns the rule as a run file writes it.
func (r Rule) String() string {
	if r.kind == fixedKind {
		return fmt.Sprintf("{fixed: %g}", r.tolerance)
	}
	return [...]string{"adaptive", "paper", "theorem", "full"}[r.kind]
}

// Constant returns the accuracy of a rule that asks the same of every product.
func (r Rule) Constant() (acc operators.Accuracy, ok bool) {
	return operators.Accuracy{Omega: r.tolerance, Residual: r.tolerance}, r.kind == fullKind || r.kind == fixedKind
}

func (r Rule) validate() error {
	if r.kind == fixedKind && !(r.tolerance > 0 && r.tolerance < 1) {
		return fmt.Errorf("a fixed tolerance must lie between 0 and 1, but is %v", r.tolerance)
	}
	if r.kind == theoremKind && r.norms == nil {
		return errNoNorms
	}
	if s := r.spectrum; !(s.Largest >= 0 && s.Trace >= 0 && numeric.Finite(s.Largest+s.Trace)) {
		return fmt.Errorf("the largest eigenvalue and the trace must be positive, but are %v and %v", s.Largest, s.Trace)
	}
	return nil
}

// accuracyRule is a [Rule] with its state for one solve. It changes none of its arguments.
type accuracyRule interface {
	// request returns the accuracy to ask of the product with p.
	request(ctx context.Context, now *progress, p primalDual) (operators.Accuracy, error)

	// record takes the ω that the product reached, and returns the ω that it was allowed.
	record(reached float64) float64
}

func (s *solver) newAccuracyRule() accuracyRule {
	switch r := &s.settings.Accuracy; r.kind {
	case fullKind, fixedKind:
		return (*constantRule)(r)
	case paperKind:
		return &paperRule{spectrum: r.spectrum, estimator: spectrumEstimator{
			a: s.a, b: s.b, preconditioner: s.settings.Preconditioner, shift: s.settings.Shift, cost: &s.cost,
		}}
	case theoremKind:
		return &theoremRule{norms: r.norms, dual: r.norms.DualNorm(s.b)}
	}
	return s.work.adaptive.reset()
}

// constantRule asks the same accuracy of every product.
type constantRule Rule

func (c *constantRule) request(context.Context, *progress, primalDual) (operators.Accuracy, error) {
	acc, _ := (*Rule)(c).Constant()
	return acc, nil
}

func (c *constantRule) record(float64) float64 { return c.tolerance }
