package precondition

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// Two blocks make an exact factor if every row of the first is correlated with the second.
func TestBlocksInvertASmallSumInAnyUnits(t *testing.T) {
	const n, m = 7, 13
	for _, unit := range []float64{1, 1e-100, 1e100} {
		rng := dt.NewRand(1)
		scaled := func(size int) []float64 { return floats.ScaleTo(make([]float64, size), unit, rng.Vector(size)) }
		first, second := mat.NewBandDense(3, n, 0, 2, rng.Vector(9)), mat.NewBandDense(5, n, 1, 1, scaled(15))
		third := mat.NewBandDense(5, n, 4, 6, rng.Vector(55))
		b, own, u := []float64{1, 2, 0, 4, 5, 6, 7}, []float64{1, 2, 3}, unit*unit
		sparse := kernels.SparseTriangle([]int32{0, 1, 2, 4, 5, 7}, []int32{0, 1, 0, 2, 3, 3, 4}, []float64{2 * u, 2 * u, u / 2, 2 * u, 2 * u, -u, 2 * u})
		dense := kernels.DenseTriangle(5, []float64{3, 1, 3, 0, 1, 3, 1, 0, 1, 3, 0, 0, 0, 1, 3})
		s := Innovations(b, []Group{
			{first, nil, nil, own}, {second, nil, sparse, slices.Repeat([]float64{2 * u}, 5)}, {third, nil, dense, slices.Repeat([]float64{3}, 5)},
		})

		var top, j, sum mat.Dense
		top.Stack(first, second)
		j.Stack(&top, third)
		sum.Product(&j, mat.NewDiagDense(n, b), j.T())
		sum.Apply(func(i, k int, v float64) float64 {
			switch {
			case i >= 8 && k >= 8:
				return v + dense.At(i-8, k-8)
			case min(i, k) >= 3 && max(i, k) < 8:
				return v + sparse.At(i-3, k-3)
			case i == k:
				return v + own[i]
			}
			return v
		}, &sum)
		f, z := NewBlockFSAI(t.Context(), s), make([]float64, m)
		for i := range m {
			beta := f.Apply(z, mat.Col(nil, i, &sum))
			z[i]--
			for k := range z {
				if !(math.Abs(z[k]*math.Sqrt(sum.At(k, k)/sum.At(i, i))) < 1e-4) || !(math.Abs(beta/sum.At(i, i)-1) < 1e-4) {
					t.Fatalf("unit %g: entry (%d, %d) of M⁻¹S is wrong by %g, and rᵀz is %g, not %g", unit, k, i, z[k], beta, sum.At(i, i))
				}
			}
		}
	}
}

// chain returns the matrix with 1 on its diagonal and c at the given distances from it.
func chain(n int, c float64, distances ...int) (*kernels.Matrix, []float64) {
	start := []int32{0}
	var column []int32
	var value []float64
	for i := range n {
		for _, d := range distances {
			if d <= i {
				column, value = append(column, int32(i-d)), append(value, c)
			}
		}
		column, value = append(column, int32(i)), append(value, 1)
		start = append(start, int32(len(value)))
	}
	return kernels.SparseTriangle(start, column, value), slices.Repeat([]float64{1}, n)
}

func TestBlocksInSeveralRangesAreSymmetricAndTheSameOnAnyCores(t *testing.T) {
	const n = 17003
	w, weight := chain(n, 0.05, 5000, 1)
	rng := dt.NewRand(1)
	u, v, mu, mv, again := rng.Vector(n), rng.Vector(n), make([]float64, n), make([]float64, n), make([]float64, n)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	f := NewBlockFSAI(t.Context(), Alone(w, weight)).(*BlockFSAI)
	beta := f.Apply(mu, u)
	f.Apply(mv, v)
	if len(f.parts) < 2 || math.Abs(floats.Dot(v, mu)-floats.Dot(u, mv)) > 1e-12*n || math.Abs(beta/floats.Dot(u, mu)-1) > 1e-12 {
		t.Errorf("%d ranges: vᵀM⁻¹u is %v and uᵀM⁻¹v %v; rᵀz is %v, not %v", len(f.parts), floats.Dot(v, mu), floats.Dot(u, mv), beta, floats.Dot(u, mu))
	}
	if w.Apply(again, mu); floats.Distance(again, u, 2) > 0.01*floats.Norm(u, 2) { // without M it is 0.1
		t.Errorf("W·M⁻¹ is %v from I", floats.Distance(again, u, 2)/floats.Norm(u, 2))
	}
	runtime.GOMAXPROCS(1)
	if NewBlockFSAI(t.Context(), Alone(w, weight)).Apply(again, u); !slices.Equal(again, mu) {
		t.Error("one core gives another result")
	}
}

func TestBlocksRefuseAnIndefiniteMatrix(t *testing.T) {
	if NewBlockFSAI(t.Context(), Alone(chain(100, 0.7, 1))) != nil {
		t.Error("there is a factor")
	}
}

func TestRowsAreInOrderIfTheyShareColumns(t *testing.T) {
	near, apart := Alone(chain(1000, 0.1, 52, 51, 50, 2, 1)), Alone(chain(1000, 0.1, 200, 150, 100, 50, 20))
	if !near.InOrder() || apart.InOrder() {
		t.Errorf("got %v and %v", near.InOrder(), apart.InOrder())
	}
}

// Each observation reads four neighbours on a line, and its error is correlated with that of the next.
func TestShuffledObservationsGetNearlyAsGoodAFactor(t *testing.T) {
	const m = 200
	conditionNumber := func(at []int) float64 {
		rng := dt.NewRand(1)
		j, w, ones := mat.NewBandDense(m, m+3, m-1, m+2, nil), mat.NewSymDense(m, nil), slices.Repeat([]float64{1}, m+3)
		for k, i := range at {
			for d := range 4 {
				j.SetBand(i, k+d, 1+rng.Float64())
			}
			if w.SetSym(i, i, 1); k > 0 {
				w.SetSym(i, at[k-1], 0.45)
			}
		}
		errors, _ := compress(w)
		var s mat.SymDense
		s.SymRankK(w, 1, j)
		values := spectrum(t, &s, NewBlockFSAI(t.Context(), Innovations(ones, []Group{{j, nil, errors, ones[:m]}})).Apply)
		return values[m-1] / values[0]
	}
	inOrder, shuffled := conditionNumber(numeric.UpTo[int](m)), conditionNumber(dt.NewRand(2).Perm(m))
	if shuffled > 2*inOrder { // without reordering it is four times as large
		t.Errorf("the condition number is %v, against %v in order", shuffled, inOrder)
	}
}
