package subproblem

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// radau is the Gauss–Radau bound ‖r‖²_{A⁻¹} ≤ g·β, whose fixed node μ comes from the stated
// smallest eigenvalue. It holds only while α and β are those of CG with exact products.
// The zero value gives no bound.
type radau struct {
	mu, g float64
}

func newRadau(s *Settings) radau {
	if s.SmallestEigenvalue == 0 || len(s.Pairs.Weights) > 0 {
		return radau{}
	}
	// The recurrence is unstable when a Ritz value comes within rounding of μ, so μ is
	// kept a little below the stated bound.
	mu := 0.99 * (s.Shift + s.SmallestEigenvalue)
	return radau{mu: mu, g: 1 / mu}
}

// step advances the recurrence by the last step in ritz. It fails if a Ritz value is now
// below μ, which refutes the stated bound.
func (r *radau) step(ritz *linalg.Tridiagonal, shift, alpha, ratio float64) error {
	if r.mu < 1e4*numeric.Epsilon*ritz.Largest() { // rounding could move a Ritz value past μ
		r.mu = 0
	}
	if r.mu == 0 {
		return nil
	}
	var ok bool
	if r.g, ok = linalg.RadauStep(r.g, r.mu, alpha, ratio); !ok {
		return fmt.Errorf("%w: the matrix has one of %.3g or less", operators.ErrEigenvalueBound, 1.01*ritz.Smallest()-shift)
	}
	return nil
}

// squared returns the bound on ‖r‖²_{A⁻¹}, or +Inf.
func (r *radau) squared(beta float64) float64 {
	if r.mu == 0 {
		return math.Inf(1)
	}
	return r.g * beta
}
