package subproblem

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// finished applies Lemma 2.1: ‖Ax − b‖_{A⁻¹} is at most the norm of the recurred
// residual plus the gap, and q(x) − q* is half its square.
func (s *solver) finished() (Status, bool) {
	factor, gap := 1.0, s.gap.bound
	if s.basis != nil {
		var moved float64
		factor, moved = s.basis.weigh()
		gap += moved
	}
	v := s.value()
	allowed := math.Sqrt(2 * s.target(v.decrease()))
	gap += s.GradientError
	// The gap is a worst case and seldom attained, so even when it is too large
	// the residual is worth reducing, within reason, to its half of the tolerance.
	enough := max(allowed/2, gap/1000, epsilon*math.Sqrt(math.Abs(v.q)))
	residual := math.Abs(factor) * s.stop.bound(max(allowed, enough))
	gap += s.rounding()

	var status Status
	switch {
	case residual+gap <= allowed:
		status = Converged
	case residual <= allowed/100, gap >= allowed && residual <= enough, s.vanished():
		status = AccuracyLimit
	case s.k >= s.MaxIterations:
		status = IterationLimit
	default:
		return status, false
	}

	s.settle()
	if norm := s.norm(); norm > s.Radius { // settling crossed the boundary by a hair
		s.shrink(s.Radius / norm)
		return Boundary, true
	}
	if bound := residual + gap; !math.IsNaN(bound) {
		s.remaining = bound * bound / 2
	}
	return status, true
}

// shrink multiplies x by t, and keeps Ax − b in step.
func (s *solver) shrink(t float64) {
	floats.Scale(t, s.x)
	if s.preconditioned() {
		floats.Scale(t, s.xBar)
	}
	floats.Scale(t, s.plain)
	floats.AddScaled(s.plain, t-1, s.b)
}

// value is q(x) by recurrence, with a bound on its error.
type value struct{ q, err float64 }

// decrease returns a lower bound on |q*|.
func (v value) decrease() float64 { return max(0, -v.q-v.err) }

// value uses q = ½xᵀ(Ax − b) − ½bᵀx. The first part is zero only in exact CG
// inside the boundary.
func (s *solver) value() value {
	xr, xb := floats.Dot(s.x, s.plain), floats.Dot(s.x, s.b)
	if xr == 0 && xb == 0 {
		return value{}
	}
	// ‖x‖²_A ≤ xᵀ(plain + b) + ‖x‖_A·gap
	gap := s.gap.bound
	norm := gap/2 + math.Sqrt(gap*gap/4+max(0, xr+xb))
	rounding := s.residualNoise() * s.norm()
	return value{q: (xr - xb) / 2, err: norm*(gap/2+s.GradientError) + rounding}
}

// residualNoise is the usual size of the rounding error in the recurred residual.
func (s *solver) residualNoise() float64 {
	return 2 * epsilon * s.ritz.Largest() * s.norm()
}

// rounding is that error's part in the gap.
func (s *solver) rounding() float64 {
	if s.ritz.Len() == 0 {
		return 0
	}
	return s.residualNoise() / math.Sqrt(s.stop.smallest())
}

// vanished reports whether the residual is no more than rounding error: of P, of
// the recurrence or of b. Going on would follow the noise, which only matters if
// A may be singular.
func (s *solver) vanished() bool {
	if s.lost || s.Shift+s.SmallestEigenvalue > 0 {
		return s.lost
	}
	noise := s.residualNoise() + 2*epsilon*math.Sqrt(2*s.Cost*s.ritz.Largest())
	return math.Sqrt(s.beta) <= 4*noise
}
