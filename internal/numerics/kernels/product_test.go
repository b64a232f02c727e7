package kernels

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// large returns a matrix of each layout that is cut into several parts. The
// entries have few bits, so that every precision holds them exactly.
func large() map[string]*Matrix {
	rng := seeded()
	coarse := func(x []float64) []float64 {
		return numeric.Map(x, func(v float64) float64 { return math.Round(64*v) / 64 })
	}
	sparse := func(s csr) *Matrix {
		s.values = coarse(s.values)
		return s.build()
	}
	const n = 1503
	return map[string]*Matrix{
		"general":         Dense(1101, 1003, coarse(normals(rng, 1101*1003))),
		"symmetric":       Dense(n, n, coarse(randomSymmetric(rng, n))),
		"packed":          DenseTriangle(n, coarse(normals(rng, n*(n+1)/2))),
		"banded":          sparse(randomSparse(rng, 40_001, 30_003, 9, 200)),
		"scattered":       sparse(randomSparse(rng, 40_001, 200_003, 5, 200_003)),
		"wide":            sparse(randomSparse(rng, 501, 600_001, 3, 1000)),
		"sparse triangle": sparse(randomSparse(rng, 40_001, 40_001, 20, 300).lower()),
	}
}

// byEntries returns A·x and Aᵀ·y, one entry at a time.
func byEntries(m *Matrix, x, y []float64) (ax, aty []float64) {
	ax, aty = make([]float64, m.rows), make([]float64, m.cols)
	for i := range m.rows {
		from, to := m.row(i)
		for k, v := range m.values[from:to] {
			j := columnAt(m.columns(from, to), k)
			ax[i] += v * x[j]
			aty[j] += v * y[i]
			if m.triangle && j != i {
				ax[j] += v * x[i]
				aty[i] += v * y[j]
			}
		}
	}
	return ax, aty
}

// sameForAnyThreads returns the result of call, having checked that its bits do
// not depend on the number of threads.
func sameForAnyThreads(t *testing.T, call func() []float64) []float64 {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	first := call()
	for _, threads := range []int{2, 3, 8} {
		runtime.GOMAXPROCS(threads)
		if !slices.Equal(call(), first) {
			t.Errorf("the result on %d threads differs from that on one", threads)
		}
	}
	return first
}

func TestProductsInParts(t *testing.T) {
	testenv.Slow(t)
	eachImplementation(func(implementation string) {
		for name, m := range large() {
			t.Run(implementation+"/"+name, func(t *testing.T) {
				if name != "wide" && len(m.gathering) < 2 || name != "wide" && name != "scattered" && len(m.scattering) < 2 {
					t.Fatal("the matrix is too small to be cut into parts")
				}
				x, y := normals(seeded(), m.cols), normals(seeded(), m.rows)
				ax, aty := byEntries(m, x, y)
				for k, a := range precisions(m) {
					got := sameForAnyThreads(t, func() []float64 {
						dst := filled(m.rows+m.cols, math.NaN())
						a.Apply(dst[:m.rows], x)
						a.ApplyTranspose(dst[m.rows:], y)
						return dst
					})
					if !floats.EqualApprox(got, slices.Concat(ax, aty), 1e-11) {
						t.Errorf("the %s products are wrong", precisionNames[k])
					}
				}
			})
		}
	})
}

// The bounds are compared with norms that are summed one entry at a time.
func TestBoundsInParts(t *testing.T) {
	testenv.Slow(t)
	for name, m := range large() {
		rows, cols := byEntries(newMatrix(m.layout, numeric.Map(m.values, math.Abs)), filled(m.cols, 1.0), filled(m.rows, 1.0))
		squares, _ := byEntries(newMatrix(m.layout, numeric.Map(m.values, func(v float64) float64 { return v * v })), filled(m.cols, 1.0), rows)
		want := min(math.Sqrt(slices.Max(rows)*slices.Max(cols)), math.Sqrt(floats.Sum(squares)))
		got := sameForAnyThreads(t, func() []float64 { return []float64{m.newSurvey().size.Norm} })[0]
		if !(got >= want) || got > want*(1+1e-8) {
			t.Errorf("%s: the bound is %v, want just over %v", name, got, want)
		}
	}
}

func TestOneOddEntryBreaksSymmetry(t *testing.T) {
	const n = 803
	a := randomSymmetric(seeded(), n)
	if !Dense(n, n, a).symmetric {
		t.Error("a symmetric matrix is not seen to be")
	}
	for _, at := range [][2]int{{0, 1}, {2, 1}, {199, 200}, {n - 1, 1}, {n - 2, n - 1}, {400, 799}} {
		odd := slices.Clone(a)
		odd[at[0]*n+at[1]] = math.Nextafter(odd[at[0]*n+at[1]], 9)
		if Dense(n, n, odd).symmetric {
			t.Errorf("a change at %v is missed", at)
		}
	}
}

func TestVectorOperations(t *testing.T) {
	eachImplementation(func(implementation string) {
		for _, c := range []struct{ n, k int }{{0, 2}, {5, 0}, {37, 7}, {3001, 301}, {300_007, 5}} {
			t.Run(fmt.Sprint(implementation, c), func(t *testing.T) {
				rng := seeded()
				p, q, x, r, h := normals(rng, c.n), normals(rng, c.n), normals(rng, c.n), normals(rng, c.n), normals(rng, c.k)
				basis, dots, rest := make([][]float64, c.k), make([]float64, c.k), slices.Clone(x)
				for k := range basis {
					basis[k] = normals(rng, c.n)
					dots[k] = floats.Dot(basis[k], x)
					floats.AddScaled(rest, -h[k], basis[k])
				}
				plus := func(y []float64, a float64, x []float64) []float64 {
					return floats.AddScaledTo(make([]float64, c.n), y, a, x)
				}
				newR := plus(r, -0.3, q)
				want := slices.Concat([]float64{floats.Dot(p, q), floats.Dot(newR, newR)},
					plus(x, 0.3, p), newR, plus(q, 0.7, p), plus(q, 0.9, p), dots, rest)

				got := sameForAnyThreads(t, func() []float64 {
					x1, r1, q1, p1, x2, dots := slices.Clone(x), slices.Clone(r), slices.Clone(q), slices.Clone(p), slices.Clone(x), slices.Clone(h)
					sums := []float64{Dot(p, q), Step(0.3, p, q, x1, r1)}
					Axpy(0.7, p, q1)
					Direction(q, 0.9, p1)
					Dots(dots, basis, x)
					Subtract(h, basis, x2)
					return slices.Concat(sums, x1, r1, q1, p1, dots, x2)
				})
				if !floats.EqualApprox(got, want, 1e-11) {
					t.Error("the results differ from gonum's")
				}
			})
		}
	})
}

// testing.AllocsPerRun would use one thread. The runtime allocates a goroutine now
// and then until it has enough to reuse, so the best of several rounds counts.
func TestNoAllocation(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	check := func(name string, call func()) {
		for range 100 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			call()
			call()
			if runtime.ReadMemStats(&after); after.Mallocs == before.Mallocs {
				return
			}
		}
		t.Errorf("%s allocates", name)
	}
	for name, m := range large() {
		x, y := make([]float64, m.cols), make([]float64, m.rows)
		for k, a := range precisions(m) {
			check(name+" in "+precisionNames[k], func() {
				a.Apply(y, x)
				a.ApplyTranspose(x, y)
			})
		}
	}
	for _, n := range []int{100, 300_000} {
		p, c, x, r, h := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, 3)
		basis := [][]float64{p, c, x}
		check(fmt.Sprint("a vector operation of length ", n), func() {
			Axpy(Dot(p, c), p, x)
			Direction(r, Step(1, p, c, x, r), p)
			Dots(h, basis, r)
			Subtract(h, basis, r)
		})
	}
}

func TestLengthsAreChecked(t *testing.T) {
	two, three, m := make([]float64, 2), make([]float64, 3), Dense(2, 3, make([]float64, 6))
	for k, call := range []func(){
		func() { Dot(three, two) },
		func() { Axpy(1, two, three) },
		func() { Step(1, two, three, three, three) },
		func() { Direction(two, 1, three) },
		func() { Dots(two, [][]float64{three}, three) },
		func() { Subtract(two, [][]float64{two, three}, two) },
		func() { m.Apply(two, two) },
		func() { m.ApplyTranspose(two, two) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("call %d does not panic", k)
				}
			}()
			call()
		}()
	}
}
