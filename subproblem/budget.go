package subproblem

import (
	"math"

	"github.com/trustvar/trustvar/operators"
)

// budget is the paper's inaccuracy budget, steps 8 to 11 of Algorithm 2: what a
// product leaves unused is spread over all that may still be made.
type budget struct {
	s     *solver
	spent float64 // 1 − Φ
	whole float64 // the ω/(1 − ω) that would spend all of the budget on this product
	omega float64
}

// allow returns the ω of Theorem 2.3, given |q*| = ½‖b‖²_{A⁻¹} and ‖p‖_A.
func (b *budget) allow(best, norm float64) operators.Accuracy {
	s := b.s
	b.whole = math.Sqrt(s.target(best)/2) * norm / s.beta
	t := b.whole * max(1-b.spent, 0) / float64(s.MaxIterations-s.k) // 1/φ = Φ/(products left)
	if b.omega = t / (1 + t); !(b.omega >= 0) {                     // the estimates found no positive curvature
		b.omega = 0
	}
	return operators.Accuracy{Omega: b.omega}
}

func (b *budget) record(reached float64) float64 {
	if reached > 0 {
		b.spent += reached / max(1-reached, 0) / b.whole // 1/φ̂
	}
	return b.omega
}
