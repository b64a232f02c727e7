package operators_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// storedForms returns a in every storage that can hold it.
func storedForms(t *testing.T, a *mat.Dense) map[string]operators.Roundable {
	t.Helper()
	rows, cols := a.Dims()
	var is, js []int
	var vs, packed, lower []float64
	start, column := []int32{0}, []int32(nil)
	for i := range rows {
		for j, v := range a.RawRowView(i) {
			if v != 0 {
				is, js, vs = append(is, i), append(js, j), append(vs, v)
			}
			if j <= i {
				packed = append(packed, v)
			}
			if j == i || j < i && v != 0 {
				column, lower = append(column, int32(j)), append(lower, v)
			}
		}
		start = append(start, int32(len(lower)))
	}
	built := func(m operators.Roundable, err error) operators.Roundable {
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	forms := map[string]operators.Roundable{
		"dense":  built(operators.NewDense(rows, cols, a.RawMatrix().Data)),
		"sparse": built(operators.NewSparse(rows, cols, is, js, vs)),
	}
	if mat.Equal(a, a.T()) {
		forms["triangle"] = built(operators.NewSymmetric(rows, packed))
		forms["sparse triangle"] = built(operators.NewSparseSymmetric(start, column, lower))
	}
	return forms
}

// readBack forms a matrix from its products, and checks that the transposed ones
// give the same.
func readBack(t *testing.T, op operators.Linear) *mat.Dense {
	t.Helper()
	rows, cols := op.Dims()
	a, transposed := mat.NewDense(rows, cols, nil), mat.NewDense(cols, rows, nil)
	for k := range max(rows, cols) {
		unit := make([]float64, max(rows, cols))
		unit[k] = 1
		var err error
		if k < cols {
			_, err = op.Apply(t.Context(), transposed.RawRowView(k), unit[:cols], operators.Accuracy{})
		}
		if k < rows && err == nil {
			_, err = op.ApplyTranspose(t.Context(), a.RawRowView(k), unit[:rows], operators.Accuracy{})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if !mat.Equal(a, transposed.T()) {
		t.Error("the transposed products belong to another matrix")
	}
	return a
}

func spectralNorm(t *testing.T, a *mat.Dense) float64 {
	t.Helper()
	largest := floats.Norm(a.RawMatrix().Data, math.Inf(1))
	if largest == 0 {
		return 0
	}
	var unit mat.Dense
	unit.Apply(func(_, _ int, v float64) float64 { return v / largest }, a)
	var svd mat.SVD
	if !svd.Factorize(&unit, mat.SVDNone) {
		t.Fatal("no singular values")
	}
	return largest * svd.Values(nil)[0]
}

// graded returns diag(r)·B·diag(c), where r and c run evenly between these powers
// of ten. A third of B is zero, and the rest between 1/2 and 1 in size. If it is
// square it is symmetric, with this diagonal.
func graded(rows, cols int, r, c [2]float64, diagonal float64) *mat.Dense {
	rng, a := rand.New(rand.NewPCG(5, 8)), mat.NewDense(rows, cols, nil)
	power := func(span [2]float64, i, n int) float64 {
		return math.Pow(10, span[0]+(span[1]-span[0])*float64(i)/float64(max(1, n-1)))
	}
	for i := range rows {
		for j := range cols {
			v := float64(rng.IntN(3)-1) * (1 + rng.Float64()) / 2
			if rows == cols && i == j {
				v = diagonal
			}
			if a.Set(i, j, v*power(r, i, rows)*power(c, j, cols)); rows == cols && j < i {
				a.Set(j, i, a.At(i, j))
			}
		}
	}
	return a
}

var roundoff = map[operators.Precision]float64{operators.Single: 0x1p-24, operators.Half: 0x1.001p-11}

func TestRoundedBounds(t *testing.T) {
	type span = [2]float64
	flat, wide, widest := span{}, span{-150, 150}, span{-300, 300}
	wild, rng := mat.NewDense(11, 14, nil), rand.New(rand.NewPCG(1, 1))
	wild.Apply(func(int, int, float64) float64 { return math.Pow(10, 600*rng.Float64()-300) }, wild)
	for name, c := range map[string]struct {
		a         *mat.Dense
		entrywise bool // every entry keeps its relative accuracy
	}{
		"general":           {graded(21, 34, flat, flat, 0), true},
		"huge":              {graded(21, 34, span{300, 300}, flat, 0), true},
		"tiny":              {graded(21, 34, span{-300, -300}, flat, 0), true},
		"graded rows":       {graded(21, 34, widest, flat, 0), true},
		"graded columns":    {graded(21, 34, flat, widest, 0), true},
		"graded both ways":  {graded(21, 34, wide, wide, 0), false},
		"mildly graded":     {graded(21, 34, span{-5, 5}, flat, 0), true},
		"definite":          {graded(23, 23, flat, flat, 20.1), true},
		"definite, huge":    {graded(23, 23, span{149, 149}, span{149, 149}, 20.1), true},
		"definite, tiny":    {graded(23, 23, span{-150, -150}, span{-150, -150}, 20.1), true},
		"definite, graded":  {graded(23, 23, wide, wide, 20.1), true},
		"small diagonal":    {graded(23, 23, flat, flat, 1e-9), false},
		"zero diagonal":     {graded(23, 23, wide, wide, 0), false},
		"one entry":         {graded(1, 1, flat, flat, 0.1), true},
		"no pattern":        {wild, false},
		"subnormal":         {graded(5, 5, span{-160, -160}, span{-160, -160}, 9), false},
		"tiny beside exact": {mat.NewDense(2, 2, []float64{0x1p990, 0, 0, 1e-300}), true},
		"underflow":         {mat.NewDense(2, 2, []float64{1, 1e-200, 1e-200, 1}), false},
	} {
		for form, m := range storedForms(t, c.a) {
			for p, u := range roundoff {
				t.Run(name+"/"+form+"/"+p.String(), func(t *testing.T) {
					e := checkRounding(t, c.a, m, p)
					for k, v := range c.a.RawMatrix().Data {
						if got := e.RawMatrix().Data[k]; c.entrywise && math.Abs(got) > u*math.Abs(v) {
							t.Fatalf("the entry %g is off by %g", v, got)
						}
					}
				})
			}
		}
	}
}

// checkRounding compares the bounds with singular values, and returns the error.
func checkRounding(t *testing.T, a *mat.Dense, m operators.Roundable, p operators.Precision) *mat.Dense {
	t.Helper()
	forecast := m.Forecast(p)
	rounded, bounds := m.Rounded(p)
	e, symmetric := readBack(t, rounded), mat.Equal(a, a.T())
	if symmetric && !mat.Equal(e, e.T()) {
		t.Error("the rounded matrix is not symmetric")
	}
	e.Sub(e, a)
	rows, cols := a.Dims()
	check := func(what string, a, e *mat.Dense, bound, forecast float64) {
		norm, slack := spectralNorm(t, e), math.Sqrt(float64(min(rows, cols)))*1.001
		floor := 1e-320
		if what == "scaled" {
			floor = 1e-150
		}
		if !(norm <= bound && bound <= slack*norm+floor && bound <= forecast && forecast <= slack*roundoff[p]*spectralNorm(t, a)+floor) {
			t.Errorf("%s: the error is %g, its bound %g, and the forecast %g", what, norm, bound, forecast)
		}
	}
	check("plain", a, e, bounds.Norm, forecast.Norm)

	positive := symmetric
	for i := range rows {
		positive = positive && a.At(i, i) > 0
	}
	if !positive {
		if !math.IsInf(bounds.Scaled, 1) || !math.IsInf(forecast.Scaled, 1) {
			t.Errorf("there is no scaled bound, yet it is %g, and %g forecast", bounds.Scaled, forecast.Scaled)
		}
		return e
	}
	scaled := func(x *mat.Dense) *mat.Dense {
		var s mat.Dense
		s.Apply(func(i, j int, v float64) float64 { return v / math.Sqrt(a.At(i, i)) / math.Sqrt(a.At(j, j)) }, x)
		return &s
	}
	check("scaled", scaled(a), scaled(e), bounds.Scaled, forecast.Scaled)
	return e
}

func TestExactEntriesHaveNoError(t *testing.T) {
	for _, a := range []*mat.Dense{
		mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 2}),
		mat.NewDense(2, 2, []float64{0x3p900, 1, 1, 0x5p-900}),
		mat.NewDense(2, 3, []float64{1, 0, 2047, 0, 0, 0}),
		mat.NewDense(2, 3, nil),
	} {
		for form, m := range storedForms(t, a) {
			for _, p := range []operators.Precision{operators.Double, operators.Single, operators.Half} {
				rounded, bounds := m.Rounded(p)
				if bounds.Norm != 0 || a.At(1, 1) > 0 && bounds.Scaled != 0 || !mat.Equal(readBack(t, rounded), a) {
					t.Errorf("%s in %v: %v has the bounds %+v", form, p, a.RawMatrix().Data, bounds)
				}
			}
		}
	}
}

func TestRoundedIsBuiltOnceAndShared(t *testing.T) {
	x := slices.Repeat([]float64{1}, 40)
	for form, m := range storedForms(t, graded(40, 40, [2]float64{-9, 9}, [2]float64{-9, 9}, 30)) {
		for p, want := range map[operators.Precision]operators.Cost{
			operators.Double: {Products: 1}, operators.Single: {Products: 1, Single: 1}, operators.Half: {Products: 1, Half: 1},
		} {
			var copies [4]operators.Linear
			var results [4][40]float64
			var wg sync.WaitGroup
			for k := range copies {
				wg.Go(func() {
					copies[k], _ = m.Rounded(p)
					if report, err := copies[k].Apply(t.Context(), results[k][:], x, operators.Accuracy{}); err != nil || report.Cost != want {
						t.Errorf("%s in %v: cost %+v, error %v", form, p, report.Cost, err)
					}
				})
			}
			wg.Wait()
			for k := range copies {
				if copies[k] != copies[0] || results[k] != results[0] {
					t.Errorf("%s in %v: goroutines got different copies or products", form, p)
				}
			}
			if n := testing.AllocsPerRun(5, func() { _, _ = copies[0].Apply(t.Context(), results[0][:], x, operators.Accuracy{}) }); n > 0 {
				t.Errorf("%s in %v: a product allocates %v times", form, p, n)
			}
		}
	}
}
