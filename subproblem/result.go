package subproblem

import (
	"fmt"

	"github.com/trustvar/trustvar/operators"
)

// Status says why the iteration ended.
type Status int

const (
	// Failed goes with an error, cancellation included.
	Failed Status = iota
	// Converged means that Remaining is within the tolerance.
	Converged
	// Boundary means that the path of iterates left the trust region, and X is the
	// point where it crossed the boundary.
	Boundary
	// NonPositiveCurvature means that A is not positive definite along a direction. X
	// follows it to the boundary if there is one, and is else the last iterate.
	NonPositiveCurvature
	// IterationLimit means that MaxIterations products were made.
	IterationLimit
	// AccuracyLimit means that the errors in the products or in b, or rounding, are too
	// large for further iterations to show that the tolerance is met.
	AccuracyLimit
	// SmallDecrease means that the test of [Delay] or [Until] was met. Neither shows that ε is.
	SmallDecrease
)

// String returns the name used in result files.
func (s Status) String() string {
	names := [...]string{
		"failed", "converged", "boundary", "non_positive_curvature", "iteration_limit", "accuracy_limit", "small_decrease",
	}
	if s < 0 || int(s) >= len(names) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return names[s]
}

// Result is the outcome of [Solve]. Here A includes the shift.
type Result struct {
	Status Status

	// X is the minimiser found, Dual is P⁻¹X, and Norm is √(XᵀP⁻¹X).
	X, Dual []float64
	Norm    float64

	// Value is q(X) by recurrence, and ValueError bounds its error.
	Value, ValueError float64

	// Residual is AX − b by recurrence, and Gap bounds the residual gap: its distance
	// from the true residual in the A⁻¹-norm.
	Residual []float64
	Gap      float64

	// Remaining bounds q(X) − q*, where q* is the minimum without a boundary.
	// It is +Inf when nothing is known.
	Remaining float64

	// Estimated is set when those bounds rest on an estimate, of the smallest
	// eigenvalue or of a product's accuracy, rather than on proof.
	Estimated bool

	// Pairs is Settings.Pairs, and what Settings.Recycle has added to it.
	Pairs RitzPairs

	// Iterations counts the CG steps. Cost is that of every product with A.
	Iterations int
	Cost       operators.Cost
}
