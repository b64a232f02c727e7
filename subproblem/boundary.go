package subproblem

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// distanceToBoundary returns the τ ≥ 0 at which x + τp leaves the trust region.
func (s *solver) distanceToBoundary() float64 {
	radius := s.settings.Radius
	if math.IsInf(radius, 1) {
		return radius
	}
	length := s.p.squaredNorm()
	if s.res.zBar == nil { // if z = Pr, then pᵀP⁻¹p ≥ β in exact arithmetic
		length = max(length, s.now.beta)
	}
	length = math.Sqrt(length)
	// The quadratic for τ is solved with x in units of the radius and p of unit length,
	// so that nothing overflows.
	along := dot(s.x.v, s.p.dual()) / length / radius
	inside := s.now.norm() / radius
	room := max(0, (1-inside)*(1+inside))
	root := math.Sqrt(along*along + room)
	if along > 0 { // this form of the root avoids cancellation
		return room / (along + root) * radius / length
	}
	return (root - along) * radius / length
}

// stepToBoundary ends the iteration with the step τp to the boundary, as in the
// Steihaug–Toint method: q decreases along the path of iterates, and that path never
// re-enters the trust region. Without a boundary, x stays where it is.
func (s *solver) stepToBoundary(tau float64, c product) Status {
	if math.IsInf(tau, 1) {
		tau = 0
	}
	s.advance(tau, c)
	s.observe(tau, c)
	if c.curvature <= 0 {
		return NonPositiveCurvature
	}
	return Boundary
}

// shrink replaces x by tx, whose residual is tr + (1 − t)b.
func (s *solver) shrink(t float64) {
	s.x.scale(t)
	floats.Scale(t, s.res.recurred())
	axpy(1-t, s.b, s.res.recurred())
	s.updateInnerProducts()
}
