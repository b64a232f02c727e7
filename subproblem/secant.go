package subproblem

import "math"

// With an [lbfgs.Update] as its preconditioner, CG finds a quick step for a nonlinear problem,
// and bounds nothing: the bounds need rᵀPr, and P is applied to another vector instead.

// toPrecondition returns the vector that P is to multiply.
func (s *solver) toPrecondition() []float64 {
	if s.update == nil {
		return s.res.r
	}
	s.update.Before(s.res.zBar, s.res.r)
	return s.res.zBar
}

// applyUpdate completes z, P⁻¹z and β, once P has been applied.
func (s *solver) applyUpdate() {
	s.update.After(s.res.z, s.res.zBar)
	s.now.baseBeta = math.Inf(1)
	s.recomputeBeta()
}

// No step is guessed once CG has gained farShare of the cost. The point is then far from the minimum,
// and a guess that overshoots in a few variables can leave them in the valley of a worse one.
const farShare = 0.5

// extrapolate takes one more step along p without a product, by guessing its α from that of the
// step before, if there was one. The caller is about to evaluate the gradient there, which does the
// product's work. The value of q then rests on that guess, and the residual is left as it was.
func (s *solver) extrapolate(before float64) {
	now := &s.now
	if now.betaIsNoise || -now.value().q > farShare*now.cost {
		return
	}
	alpha := s.update.StepLength(before)
	tau := min(alpha, s.distanceToBoundary())
	axpy(tau, s.p.v, s.x.v)
	axpy(tau, s.p.bar, s.x.bar)
	// q is −½(xb + xr), and falls by τβ − τ²β/2α.
	now.xx, now.xb = s.x.squaredNorm(), now.xb+tau*now.beta*(2-tau/alpha)
}
