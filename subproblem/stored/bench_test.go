package stored_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/subproblem/stored"
)

// circulant returns the entries of a dense matrix whose eigenvalues are spaced
// geometrically from 1 to kappa. Random eigenvectors would take minutes to make.
func circulant(n int, kappa float64) []float64 {
	eigenvalues, spectrum := floats.LogSpan(make([]float64, n/2+1), 1, kappa), make([]complex128, n/2+1)
	for i, j := range dt.NewRand(1).Perm(len(spectrum)) {
		spectrum[i] = complex(eigenvalues[j]/float64(n), 0)
	}
	row, a := fourier.NewFFT(n).Sequence(nil, spectrum), memory.Make[float64](n*n)
	for k := range a {
		a[k] = row[max(k/n-k%n, k%n-k/n)]
	}
	return a
}

// diffusion is the five-point operator with random conductances on a periodic
// grid, plus shift times the identity.
func diffusion(side int, shift float64) func() (operators.Matrix, error) {
	rng, n := dt.NewRand(2), side*side
	var is, js []int
	var vs []float64
	for i := range n {
		is, js, vs = append(is, i), append(js, i), append(vs, shift)
		for _, j := range []int{(i + 1) % n, (i + side) % n} {
			c := 0.5 + rng.Float64()
			is, js, vs = append(is, i, j, i, j), append(js, i, j, j, i), append(vs, c, c, -c, -c)
		}
	}
	return func() (operators.Matrix, error) { return operators.NewSparse(n, n, is, js, vs) }
}

// compare times whole solves by turns, each from the bare entries so that it pays
// for its own rounded copies, and reports the least times.
func compare(b *testing.B, build func() (operators.Matrix, error), settings stored.Settings) {
	best := map[bool]float64{false: math.Inf(1), true: math.Inf(1)}
	for b.Loop() {
		for _, settings.Double = range []bool{false, true} {
			runtime.GC()
			start := time.Now()
			a := dt.Must(build())
			n, _ := a.Dims()
			r := dt.Must(stored.Solve(b.Context(), a, dt.NewRand(3).Vector(n), settings))
			best[settings.Double] = min(best[settings.Double], time.Since(start).Seconds())
			if r.Status != subproblem.Converged {
				b.Fatal(r.Status)
			}
		}
	}
	b.ReportMetric(best[false], "auto-s")
	b.ReportMetric(best[true], "double-s")
	b.ReportMetric(best[false]/best[true], "auto/double")
}

func BenchmarkAutoAgainstDouble(b *testing.B) {
	for _, c := range []struct {
		n        int
		kappa    float64
		smallest float64
	}{{1000, 1e3, 0}, {8000, 10, 0}, {8000, 10, 0.99}, {8000, 1e2, 0}, {8000, 1e3, 0}, {8000, 1e3, 0.99}, {2000, 1e8, 0}} {
		b.Run(fmt.Sprintf("dense/n=%d/κ=%g/given=%v", c.n, c.kappa, c.smallest > 0), func(b *testing.B) {
			entries := circulant(c.n, c.kappa)
			build := func() (operators.Matrix, error) { return operators.NewDense(c.n, c.n, entries) }
			compare(b, build, stored.Settings{SmallestEigenvalue: c.smallest})
		})
	}
	for _, shift := range []float64{1, 0.01} {
		for _, plain := range []bool{false, true} {
			b.Run(fmt.Sprintf("sparse/n=250000/shift=%g/reorthogonalize=%v", shift, !plain), func(b *testing.B) {
				compare(b, diffusion(500, shift), stored.Settings{NoReorthogonalize: plain})
			})
		}
	}
}
