package precondition

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// compress returns w as a sparse matrix, and one over its standard deviations.
func compress(w *mat.SymDense) (*kernels.Matrix, []float64) {
	n := w.SymmetricDim()
	start, weight := []int32{0}, make([]float64, n)
	var column []int32
	var value []float64
	for i := range n {
		for j := range n {
			if v := w.At(i, j); v != 0 {
				column, value = append(column, int32(j)), append(value, v)
			}
		}
		start, weight[i] = append(start, int32(len(value))), 1/math.Sqrt(w.At(i, i))
	}
	return kernels.Sparse(n, start, column, value), weight
}

// randomSparse returns a matrix whose smallest eigenvalue is 0.01 or, if it is to be
// dominant, whose diagonal exceeds the rest of each row by that.
func randomSparse(rng dt.Rand, n int, dominant bool) *mat.SymDense {
	w := mat.NewSymDense(n, nil)
	for i := 1; i < n; i++ {
		w.SetSym(i, i-1, rng.NormFloat64())
		w.SetSym(i, rng.IntN(i), rng.NormFloat64())
	}
	values, _ := eigen(w)
	for i := range n {
		shift := -values[0]
		if dominant {
			shift = floats.Norm(mat.Row(nil, i, w), 1)
		}
		w.SetSym(i, i, shift+0.01)
	}
	return w
}

// spectrum returns the eigenvalues of M⁻¹W, and checks that M⁻¹ is symmetric and
// that apply returns rᵀz.
func spectrum(t *testing.T, w *mat.SymDense, apply func(z, r []float64) float64) []float64 {
	t.Helper()
	var factor mat.Cholesky
	var u mat.TriDense
	factor.Factorize(w)
	factor.UTo(&u)
	n := w.SymmetricDim()
	similar, z := mat.NewDense(n, n, nil), make([]float64, n)
	for i := range n {
		r := mat.Row(nil, i, &u)
		if beta := apply(z, r); math.Abs(beta-floats.Dot(r, z)) > 1e-9*beta {
			t.Fatalf("rᵀz is %v, but %v was returned", floats.Dot(r, z), beta)
		}
		similar.SetRow(i, dt.Mul(&u, z))
	}
	if !mat.EqualApprox(similar, similar.T(), 1e-9) {
		t.Fatal("the preconditioner is not symmetric")
	}
	values, _ := eigen(dt.Symmetrized(similar))
	return values
}

func TestCompensationBoundsTheSpectrum(t *testing.T) {
	const n = 120
	for seed := range 5 {
		w := randomSparse(dt.NewRand(seed), n, true)
		m, weight := compress(w)
		if values := spectrum(t, w, NewIncomplete(t.Context(), m, weight, nil, Below).Apply); values[0] < 1-1e-9 || values[n-1] < 1.001 {
			t.Errorf("seed %d, below: the eigenvalues run from %v to %v", seed, values[0], values[n-1])
		}
		w = randomSparse(dt.NewRand(seed), n, false)
		m, weight = compress(w)
		if values := spectrum(t, w, NewIncomplete(t.Context(), m, weight, weight, Above).Apply); values[0] <= 0 || values[n-1] > 1+1e-9 {
			t.Errorf("seed %d, above: the eigenvalues run from %v to %v", seed, values[0], values[n-1])
		}
	}
}

func TestWhatIsDroppedBoundsTheSpectrum(t *testing.T) {
	const n = 120
	for seed := range 5 {
		w := randomSparse(dt.NewRand(seed), n, true)
		m, weight := compress(w)
		correlations := mat.NewSymDense(n, nil)
		for i := range n {
			for j := range i + 1 {
				correlations.SetSym(i, j, w.At(i, j)*weight[i]*weight[j])
			}
		}
		least, _ := eigen(correlations)
		f := NewIncomplete(t.Context(), m, weight, nil, Uncompensated)
		if floor, smallest := f.Floor(least[0]), spectrum(t, w, f.Apply)[0]; !(floor <= smallest) || floor < 0.1 || smallest > 0.999 {
			t.Errorf("seed %d: the floor is %v, and the smallest eigenvalue %v", seed, floor, smallest)
		}
	}
}

func TestDissectionKeepsTheBounds(t *testing.T) {
	for _, c := range []struct{ n, band, parts int }{{259, 1, 8}, {203, 2, 4}, {200, 5, 2}, {100, 30, 1}} {
		rng, w := dt.NewRand(c.band), mat.NewSymDense(c.n, nil)
		for i := 1; i < c.n; i++ {
			w.SetSym(i, i-1, rng.NormFloat64())
			w.SetSym(i, max(i-c.band, 0), rng.NormFloat64())
		}
		for i := range c.n {
			w.SetSym(i, i, floats.Norm(mat.Row(nil, i, w), 1)+0.01)
		}
		m, weight := compress(w)
		order := dissect(m, 1)
		if parts := len(order.spans) - order.borders; parts != c.parts {
			t.Errorf("%+v: %d parts", c, parts)
		}
		if values := spectrum(t, w, newIncomplete(t.Context(), order, weight, nil, Below).Apply); values[0] < 1-1e-9 || values[c.n-1] > 2 {
			t.Errorf("%+v, below: the eigenvalues run from %v to %v", c, values[0], values[c.n-1])
		}
		if values := spectrum(t, w, newIncomplete(t.Context(), order, weight, weight, Above).Apply); values[0] < 0.5 || values[c.n-1] > 1+1e-9 {
			t.Errorf("%+v, above: the eigenvalues run from %v to %v", c, values[0], values[c.n-1])
		}
	}
}

func TestFSAIStandardisesEachVariable(t *testing.T) {
	const n = 60
	for _, most := range []int{1, 4, 20} {
		w := randomSparse(dt.NewRand(most), n, false)
		sparse, weight := compress(w)
		var spectra [][]float64
		for _, m := range []*kernels.Matrix{sparse, kernels.Dense(n, n, mat.DenseCopyOf(w).RawMatrix().Data)} {
			values := spectrum(t, w, NewFSAI(t.Context(), m, weight, most).Apply)
			if trace := floats.Sum(values); math.Abs(trace-n) > 1e-9 {
				t.Errorf("%d neighbours: GWGᵀ has the trace %v", most, trace)
			}
			spectra = append(spectra, values)
		}
		if !floats.EqualApprox(spectra[0], spectra[1], 1e-9) {
			t.Errorf("%d neighbours: the factor depends on the layout", most)
		}
	}
}

func TestDeflationKeepsTheFloorWithAnyDirections(t *testing.T) {
	const n, room = 50, 20
	for seed := range 5 {
		rng := dt.NewRand(seed)
		w, directions := rng.SPD(n, 1e3), NewDirections(room, nil, nil)
		for range 3 {
			for p := rng.Vector(n); !directions.Full(); {
				if rng.IntN(4) > 0 { // otherwise it is repeated
					p = dt.Mul(w, rng.Vector(n))
				}
				directions.Add(p, dt.Mul(w, p), floats.Dot(p, dt.Mul(w, p)))
			}
			if values := spectrum(t, w, directions.Deflate().Apply); values[0] < 1-1e-9 || values[n-1] >= 1e3 {
				t.Errorf("seed %d: the eigenvalues run from %v to %v", seed, values[0], values[n-1])
			}
		}
	}
}
