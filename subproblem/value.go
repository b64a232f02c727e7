package subproblem

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// value is q(x) by recurrence, with a bound on its error.
type value struct{ q, err float64 }

// decrease returns a lower bound on |q*|.
func (v value) decrease() float64 { return max(0, -v.q-v.err) }

// value uses q = ½xᵀ(Ax − b) − ½bᵀx. The first part is zero only in exact CG
// inside the boundary.
func (s *solver) value() value {
	xr, xb := -s.xr, s.xb
	if xr == 0 && xb == 0 {
		return value{}
	}
	// ‖x‖²_A ≤ xᵀ(b − plain) + ‖x‖_A·gap
	gap := s.gap.bound
	norm := gap/2 + math.Sqrt(gap*gap/4+max(0, xr+xb))
	rounding := s.residualNoise() * s.norm()
	return value{q: (xr - xb) / 2, err: norm*(gap/2+s.GradientError) + rounding}
}

// residualNoise is the usual size of the rounding error in the recurred residual.
func (s *solver) residualNoise() float64 {
	return 2 * numeric.Epsilon * max(s.ritz.Largest(), s.Pairs.Largest) * s.norm()
}

// rounding is that error's part in the gap, given the smallest eigenvalue.
func (s *solver) rounding(smallest float64) float64 {
	if s.ritz.Len() == 0 {
		return 0
	}
	return s.residualNoise() / math.Sqrt(smallest)
}

// vanished reports whether the residual is no more than rounding error: of P, of
// the recurrence or of b. Going on would follow the noise, which only matters if
// A may be singular.
func (s *solver) vanished() bool {
	if s.lost || s.Shift+s.SmallestEigenvalue > 0 {
		return s.lost
	}
	return s.atNoiseLevel()
}

func (s *solver) atNoiseLevel() bool {
	noise := s.residualNoise() + 2*numeric.Epsilon*math.Sqrt(2*s.Cost*s.ritz.Largest())
	return math.Sqrt(s.beta) <= 4*noise
}
