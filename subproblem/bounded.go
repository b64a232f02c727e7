package subproblem

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// boundedStop is the default stopping rule.
type boundedStop struct {
	s *solver
	residualBound
}

// finished applies Lemma 2.1: ‖Ax − b‖_{A⁻¹} is at most the norm of the recurred
// residual plus the gap, and q(x) − q* is half its square.
func (b boundedStop) finished() (Status, bool) {
	s := b.s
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
	enough := max(allowed/2, gap/1000, numeric.Epsilon*math.Sqrt(math.Abs(v.q)))
	residual := math.Abs(factor) * b.bound(max(allowed, enough))
	gap += s.rounding(b.smallest())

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

// shrink multiplies x by t, and keeps the residual in step.
func (s *solver) shrink(t float64) {
	floats.Scale(t, s.x)
	if s.preconditioned() {
		floats.Scale(t, s.xBar)
	}
	floats.Scale(t, s.plain)
	axpy(1-t, s.b, s.plain)
	s.measure()
}
