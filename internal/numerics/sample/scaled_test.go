package sample

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func TestDrawsHaveTheirSpreadInAnyUnits(t *testing.T) {
	sigma := []float64{1e-3, 8e4, 2e5, 7e-7, 2e-4, 2e-4}
	b := mat.NewSymDense(len(sigma), nil)
	for i := range sigma {
		for j := range i + 1 {
			b.SetSym(i, j, sigma[i]*sigma[j]*math.Exp(-float64(i-j)/3))
		}
	}
	stored := testkit.Must(operators.FromMatrix(b))
	for name, w := range map[string]operators.Operator{"stored": stored, "products only": struct{ operators.Operator }{stored}} {
		const draws = 1000
		stream, squares := NewStream(1, name), make([]float64, len(sigma))
		for range draws {
			x := make([]float64, len(sigma))
			if err := stream.Perturb(t.Context(), x, w); err != nil {
				t.Fatal(err)
			}
			for i, v := range x {
				squares[i] += v * v / draws
			}
		}
		for i, square := range squares {
			if ratio := math.Sqrt(square) / sigma[i]; !(math.Abs(ratio-1) <= 0.1) { // over four sampling errors
				t.Errorf("%s: the spread of variable %d is %g times its σ", name, i, ratio)
			}
		}
	}
}
