package subproblem

import "math"

// exactStop is step 6 of Algorithm 1.
type exactStop struct {
	s     *solver
	norms Norms
	dual  float64 // ‖b‖_{A⁻¹}
}

func (t *exactStop) finished() (Status, bool) {
	s := t.s
	allowed := math.Sqrt(2 * s.target(t.dual*t.dual/2))
	small := t.norms.DualNorm(s.r) <= allowed/2 || s.lost
	if !small && s.k < s.MaxIterations {
		return Failed, false
	}
	// The test takes the other half of Lemma 2.1 on trust, and knows nothing of
	// what reorthogonalisation removed from r. The status must not.
	bound := t.norms.DualNorm(s.plain) + s.gap.bound + s.GradientError + s.rounding(t.smallest())
	s.remaining = bound * bound / 2
	switch {
	case !small:
		return IterationLimit, true
	case bound <= allowed:
		return Converged, true
	}
	return AccuracyLimit, true
}

func (t *exactStop) smallest() float64 { return t.s.ritz.Smallest() }
func (t *exactStop) estimated() bool   { return false }
