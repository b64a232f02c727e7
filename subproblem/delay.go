package subproblem

import "math"

// delayStop is steps 6 and 7 of Algorithm 2.
type delayStop struct {
	s      *solver
	d      int
	values []float64 // qⱼ = −½bᵀxⱼ
}

func (t *delayStop) finished() (Status, bool) {
	s := t.s
	q := -s.xb / 2
	t.values = append(t.values, q)
	// A residual that vanishes leaves no direction for the rest of the delay.
	if s.k >= t.d && t.values[s.k-t.d]-q <= s.target(math.Abs(q))/4 || s.lost || s.atNoiseLevel() {
		return SmallDecrease, true
	}
	return IterationLimit, s.k >= s.MaxIterations
}

func (t *delayStop) smallest() float64 { return t.s.ritz.Smallest() }
func (t *delayStop) estimated() bool   { return true }
