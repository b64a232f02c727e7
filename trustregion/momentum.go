package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// lastStep is the step that led to the current point, and the gradient where it began. The
// change in the gradient is the whole Hessian times that step, second derivatives included.
// It is stored in checkpoints, and is replaced rather than changed.
type lastStep struct{ X, Dual, B []float64 }

const (
	// The secant is believed if the step gained under secantRange of the cost, so that the
	// Hessian changed little along it.
	secantRange = 0.05

	// The plane must not be nearly a line: the cosine of its two steps, squared, is at most this.
	maxCosine = 0.8
)

// accelerate minimises over the plane of a step and the last one, as conjugate gradients would.
// That regains, with no product, some of what is lost by restarting CG at each point and by
// leaving out the second derivatives. The result is s itself unless it stays within the radius.
func (last *lastStep) accelerate(s step, q *quadratic, radius float64) step {
	if last == nil || s.truncated() || q.second != nil || q.differenced {
		return s
	}
	// The quadratic in the plane is ½[α β]·H·[α β]ᵀ − g·[α β]ᵀ.
	g := [2]float64{s.slope, floats.Dot(q.b, last.X)}
	h11, h12, h22 := 2*(s.slope+s.Value), floats.Dot(last.B, s.X)-s.slope, floats.Dot(last.B, last.X)-g[1]
	if !(h11 > 0 && h12*h12 < maxCosine*h11*h22) {
		return s
	}
	determinant := h11*h22 - h12*h12
	alpha, beta := (h22*g[0]-h12*g[1])/determinant, (h11*g[1]-h12*g[0])/determinant

	combine := func(own, other []float64) []float64 {
		v := floats.ScaleTo(make([]float64, len(own)), alpha, own)
		floats.AddScaled(v, beta, other)
		return v
	}
	t := s
	t.X, t.Dual, t.Residual = combine(s.X, last.X), combine(s.Dual, last.Dual), nil
	if t.Norm = math.Sqrt(floats.Dot(t.X, t.Dual)); !(t.Norm <= radius) {
		return s
	}
	t.slope = alpha*g[0] + beta*g[1]
	t.Value, t.to = -t.slope/2, floats.AddTo(make([]float64, len(t.X)), q.at.x, t.X)
	return t
}

const (
	// If a step's ratio is within exactMiss of 1, yet it gains over slowFall of what the last did, then
	// the restarts are what slows the iteration, and not the nonlinearity. CG is then to run longer.
	exactMiss, slowFall = 0.02, 0.25

	// maxTightenings leaves the truncation at the size of the rounding error.
	maxTightenings = 25
)

// remember keeps a step that has been judged, if its secant can be believed.
func (cg *conjugateGradients) remember(s step, v verdict, q *quadratic) {
	if last := cg.last; last != nil && math.Abs(v.ratio-1) < exactMiss && s.slope > slowFall*floats.Dot(last.B, last.X) {
		cg.tightenings = min(cg.tightenings+1, maxTightenings)
	}
	if cg.last = nil; cg.truncate && v.outcome == Accepted && s.predicted() < secantRange*q.cost && s.predicted() > aboveNoise*v.rounding() {
		cg.last = &lastStep{s.X, s.Dual, q.b}
	}
}
