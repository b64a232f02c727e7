package precondition

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

func TestInnovationsHasTheEntriesOfS(t *testing.T) {
	const n = 7
	rng := dt.NewRand(1)
	first, second := mat.NewBandDense(3, n, 0, 2, rng.Vector(9)), mat.NewBandDense(5, n, 1, 1, rng.Vector(15))
	b, own := []float64{1, 2, 0, 4, 5, 6, 7}, []float64{1, 2, 3}
	errors := kernels.SparseTriangle([]int32{0, 1, 2, 4, 5, 7}, []int32{0, 1, 0, 2, 3, 3, 4}, []float64{2, 2, 0.5, 2, 2, -1, 2})
	s := Innovations(b, []Group{{first, nil, own}, {second, errors, []float64{2, 2, 2, 2, 2}}})

	var j, want mat.Dense
	j.Stack(first, second)
	want.Product(&j, mat.NewDiagDense(n, b), j.T())
	for i := range 8 {
		for k := range 8 {
			entry := want.At(i, k)
			if i >= 3 && k >= 3 {
				entry += errors.At(i-3, k-3)
			} else if i == k {
				entry += own[i]
			}
			if math.Abs(s.At(i, k)-entry) > 1e-13 {
				t.Errorf("entry (%d, %d) is %v, not %v", i, k, s.At(i, k), entry)
			}
		}
	}
}
