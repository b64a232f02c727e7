package subproblem

import "math"

// exactStop is step 6 of Algorithm 1, which measures the residual in the true A⁻¹-norm.
type exactStop struct {
	norms Norms
	res   *residuals
	dual  float64 // ‖b‖_{A⁻¹}
}

func (t *exactStop) test(now *progress) verdict {
	allowed := math.Sqrt(2 * now.target(t.dual*t.dual/2))
	small := t.norms.DualNorm(t.res.r) <= allowed/2 || now.betaIsNoise
	if !small && now.k < now.maxIterations {
		return verdict{}
	}
	// The paper's test assumes that the residual gap is within its half of the tolerance,
	// and ignores what reorthogonalisation removed from r. The status accounts for both.
	bound := t.norms.DualNorm(t.res.recurred()) + now.gap.bound + now.gradientError + now.roundingGap(t.smallest(now))
	v := verdict{done: true, status: AccuracyLimit, remaining: bound * bound / 2}
	switch {
	case !small:
		v.status = IterationLimit
	case bound <= allowed:
		v.status = Converged
	}
	return v
}

func (t *exactStop) smallest(now *progress) float64 { return now.ritz.Smallest() }
func (t *exactStop) estimated() bool                { return false }
