package subproblem

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// radau is the Gauss–Radau bound ‖r‖²_{A⁻¹} ≤ g·β from a stated smallest
// eigenvalue. It holds while the coefficients are those of CG with exact products.
type radau struct {
	mu, g float64 // mu is 0 when there is no bound
}

func newRadau(s *solver) radau {
	if s.SmallestEigenvalue == 0 || s.recycling() {
		return radau{}
	}
	// The recurrence is unstable when a Ritz value comes within rounding of μ.
	mu := 0.99 * (s.Shift + s.SmallestEigenvalue)
	return radau{mu: mu, g: 1 / mu}
}

// step takes in a CG step, and fails if a Ritz value is now below μ.
func (r *radau) step(s *solver, alpha, ratio float64) error {
	if s.gap.sum > 0 || s.estimated || s.lost || r.mu < 1e4*numeric.Epsilon*s.ritz.Largest() {
		r.mu = 0
	}
	if r.mu == 0 {
		return nil
	}
	var ok bool
	if r.g, ok = linalg.RadauStep(r.g, r.mu, alpha, ratio); !ok {
		return fmt.Errorf("%w: the matrix has one of %.3g or less", operators.ErrEigenvalueBound, 1.01*s.ritz.Smallest()-s.Shift)
	}
	return nil
}

func (r *radau) squared(beta float64) float64 {
	if r.mu == 0 {
		return math.Inf(1)
	}
	return r.g * beta
}
