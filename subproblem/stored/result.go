package stored

import (
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Evidence is what shows the matrix to be positive definite and bounds its inverse.
type Evidence int

// Apart from None, the first of these that applies is used.
const (
	// None means that the search for evidence was cut short, so no error bound can be
	// given.
	None Evidence = iota
	// Gershgorin is a dominant diagonal, which is a proof.
	Gershgorin
	// Cholesky is a factorisation, which is a proof. It is made when it takes under 5·10⁸
	// multiplications, as for any matrix up to order 1400, and memory is not short. It is
	// used only to choose the precisions and to bound the error, never to compute X.
	Cholesky
	// Given is the SmallestEigenvalue of the settings.
	Given
	// Probe is a run of CG from a random vector, until an eigenvalue below the bound would
	// have been detected with probability 0.999. That is an estimate, and takes two or
	// three times the products of the solve itself.
	Probe
)

// String returns the name used in result files.
func (e Evidence) String() string {
	if e < None || e > Probe {
		return fmt.Sprintf("Evidence(%d)", int(e))
	}
	return [...]string{"none", "gershgorin", "cholesky", "given", "probe"}[e]
}

// Result is the outcome of [Solve].
type Result struct {
	// Status is Converged, IterationLimit or AccuracyLimit, or Failed with an error.
	Status subproblem.Status

	// X is the best point found, and Value is q(X). It is NaN after an interruption.
	X     []float64
	Value float64

	// RelativeError bounds (q(X) − q*)/|q*|, from the true residual of X and the
	// Evidence. It is +Inf when nothing is known.
	RelativeError float64
	Evidence      Evidence

	// Iterations counts the CG steps of all the Passes, and ProbeIterations those of the
	// probe.
	Iterations, Passes, ProbeIterations int

	// Cost counts every product: those of the passes, the checks, the probe and
	// the estimates.
	Cost operators.Cost
}

// ModelledCost weighs products as the paper does their energy: 1 in double
// precision, 1/4 in single and 1/16 in half.
func ModelledCost(c operators.Cost) float64 {
	return float64(c.Products-c.Single-c.Half) + float64(c.Single)/4 + float64(c.Half)/16
}
