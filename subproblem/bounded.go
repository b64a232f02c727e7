package subproblem

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// boundedStop is the default stopping rule. It bounds the error of the FOM iterate (see
// [basis]), which is x itself when there is no reorthogonalisation.
type boundedStop struct {
	residualBound
	basis *basis
}

// test applies Lemma 2.1: ‖Ax − b‖_{A⁻¹} is at most the norm of the recurred residual
// plus the residual gap, and q(x) − q* is half its square.
func (b *boundedStop) test(now *progress) verdict {
	factor, gap := 1.0, now.gap.bound
	if b.basis.active {
		var increase float64
		factor, increase = b.basis.fomWeights()
		gap += increase
	}
	q := now.value()
	allowed := math.Sqrt(2 * now.target(q.decrease()))
	gap += now.gradientError
	// The bound on the gap is a worst case and seldom attained. So even when it exceeds
	// the tolerance, the residual is still reduced to its half of the tolerance, though
	// not to far below the gap, nor below rounding.
	enough := max(allowed/2, gap/1000, numeric.Epsilon*math.Sqrt(math.Abs(q.q)))
	residual := math.Abs(factor) * b.bound(now, max(allowed, enough))
	gap += now.roundingGap(b.smallest(now))

	v := verdict{done: true, atFOMIterate: true, remaining: math.Inf(1)}
	switch {
	case residual+gap <= allowed:
		v.status = Converged
	case residual <= allowed/100, gap >= allowed && residual <= enough, now.vanished():
		v.status = AccuracyLimit
	case now.k >= now.maxIterations:
		v.status = IterationLimit
	default:
		v.done = false
	}
	if bound := residual + gap; !math.IsNaN(bound) {
		v.remaining = bound * bound / 2
	}
	return v
}
