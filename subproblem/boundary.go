package subproblem

import "math"

// distanceToBoundary returns the τ ≥ 0 at which x + τp leaves the trust region.
func (s *solver) distanceToBoundary() float64 {
	if math.IsInf(s.Radius, 1) {
		return s.Radius
	}
	// With x in units of the radius and p of unit length, nothing overflows.
	length := dot(s.p, s.pBar)
	if !s.recycling() { // it is then at least β, but for rounding
		length = max(length, s.beta)
	}
	length = math.Sqrt(length)
	along := dot(s.x, s.pBar) / length / s.Radius
	inside := s.norm() / s.Radius
	room := max(0, (1-inside)*(1+inside))
	root := math.Sqrt(along*along + room)
	if along > 0 { // the form without cancellation
		return room / (along + root) * s.Radius / length
	}
	return (root - along) * s.Radius / length
}

// stopShort ends the iteration on the boundary, as Steihaug and Toint do: q
// falls all along the path of iterates, which never comes back inside.
func (s *solver) stopShort(toBoundary float64, p product) Status {
	if math.IsInf(toBoundary, 1) {
		toBoundary = 0
	}
	s.advance(toBoundary, p)
	s.observe(toBoundary, p)
	if p.curvature <= 0 {
		return NonPositiveCurvature
	}
	return Boundary
}
