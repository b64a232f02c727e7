package subproblem

import "math"

// delayStop is steps 6 and 7 of Algorithm 2: it stops when the last d steps together
// have lowered q by little.
type delayStop struct {
	d      int
	values []float64 // qⱼ = −½bᵀxⱼ
}

func (t *delayStop) test(now *progress) verdict {
	q := -now.xb / 2
	t.values = append(t.values, q)
	// A residual at the level of rounding gives no search direction for the rest of the delay.
	if now.k >= t.d && t.values[now.k-t.d]-q <= now.target(math.Abs(q))/4 || now.betaIsNoise || now.atRoundingLevel() {
		return verdict{done: true, status: SmallDecrease, remaining: math.Inf(1)}
	}
	return verdict{done: now.k >= now.maxIterations, status: IterationLimit, remaining: math.Inf(1)}
}

func (t *delayStop) smallest(now *progress) float64 { return now.ritz.Smallest() }
func (t *delayStop) estimated() bool                { return true }
