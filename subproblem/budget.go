package subproblem

import (
	"math"

	"github.com/trustvar/trustvar/operators"
)

// budget is the paper's inaccuracy budget Φ, steps 8 to 11 of Algorithm 2. The part of
// its share that a product leaves unused is spread over the products that may follow.
type budget struct {
	spent float64 // 1 − Φ
	whole float64 // the ω/(1 − ω) that would spend the entire budget on the current product
	omega float64 // the ω allowed to the current product
}

// allow returns the ω of Theorem 2.3, given best = |q*| = ½‖b‖²_{A⁻¹} and norm = ‖p‖_A.
func (b *budget) allow(now *progress, best, norm float64) operators.Accuracy {
	b.whole = math.Sqrt(now.target(best)/2) * norm / now.beta
	t := b.whole * max(1-b.spent, 0) / float64(now.maxIterations-now.k) // 1/φ = Φ/(products left)
	if b.omega = t / (1 + t); !(b.omega >= 0) {                         // the spectral estimates met no positive curvature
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
