package innovation

import (
	"math"

	"github.com/trustvar/trustvar/operators"
)

// SpreadBound returns Σₖ|Jᵢₖ|·σₖ for each row, which the root of the diagonal of JBJᵀ cannot exceed.
// It takes no product with B.
func SpreadBound(j operators.Matrix, b operators.Structured) []float64 {
	m, _ := j.Dims()
	diagonal, _ := b.Diagonal()
	bound := make([]float64, m)
	j.DoNonZero(func(i, k int, v float64) { bound[i] += math.Abs(v) * math.Sqrt(diagonal[k]) })
	return bound
}
