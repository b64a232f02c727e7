package subproblem

import "math"

// untilStop leaves the verdict to the caller, and so knows no bound of its own.
type untilStop struct {
	enough func(residual []float64, value, beta float64) bool
	res    *residuals
}

func (t *untilStop) test(now *progress) verdict {
	v := verdict{done: true, atFOMIterate: true, remaining: math.Inf(1)}
	switch {
	case t.enough(t.res.r, now.value().q, now.beta):
		v.status = SmallDecrease
	case now.beta == 0 || now.k > 0 && now.vanished():
		v.status = AccuracyLimit
	case now.k >= now.maxIterations:
		v.status = IterationLimit
	default:
		v.done = false
	}
	return v
}

func (t *untilStop) smallest(now *progress) float64 { return now.ritz.AtMost() }
func (t *untilStop) estimated() bool                { return false }
