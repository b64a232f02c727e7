package kernels

import (
	"fmt"
	"math"
	"testing"
	"time"
)

// measureBest also reports the least time of a call, which other load on the
// machine disturbs far less than the mean.
func measureBest(b *testing.B, name string, call func()) {
	b.Run(name, func(b *testing.B) {
		call()
		b.ReportAllocs()
		best := time.Duration(math.MaxInt64)
		for b.Loop() {
			start := time.Now()
			call()
			best = min(best, time.Since(start))
		}
		b.ReportMetric(float64(best)/1e6, "best-ms")
	})
}

func benchmarkProducts(b *testing.B, m *Matrix) {
	rng := seeded()
	x, y := normals(rng, m.cols), normals(rng, m.rows)
	for k, a := range precisions(m) {
		measureBest(b, precisionNames[k], func() { a.Apply(y, x) })
		if !m.symmetric {
			measureBest(b, precisionNames[k]+"-transposed", func() { a.ApplyTranspose(x, y) })
		}
	}
}

func BenchmarkDenseSymmetric(b *testing.B) {
	for _, n := range []int{1000, 8000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			values := randomSymmetric(seeded(), n)
			eachImplementation(func(name string) {
				b.Run(name, func(b *testing.B) { benchmarkProducts(b, Dense(n, n, values)) })
			})
		})
	}
}

func BenchmarkDenseGeneral(b *testing.B) {
	const rows, cols = 8000, 4000
	values := normals(seeded(), rows*cols)
	eachImplementation(func(name string) {
		b.Run(name, func(b *testing.B) { benchmarkProducts(b, Dense(rows, cols, values)) })
	})
}

func BenchmarkConversion(b *testing.B) {
	const n = 8000
	values := randomSymmetric(seeded(), n)
	m := Dense(n, n, values)
	measureBest(b, "finite", func() { FirstNotFinite(values) })
	measureBest(b, "symmetry", func() { Dense(n, n, values) })
	measureBest(b, "survey", func() { m.newSurvey() })
	measureBest(b, "single", func() { m.Round(Binary32) })
	measureBest(b, "half", func() { m.Round(Binary16) })
	general := Dense(n/2, 2*n, values)
	measureBest(b, "general-survey", func() { general.newSurvey() })
	sparse := randomSparse(seeded(), 1_000_000, 1_000_000, 5, 2000).build()
	measureBest(b, "sparse-survey", func() { sparse.newSurvey() })
	measureBest(b, "sparse-single", func() { sparse.Round(Binary32) })
}

func BenchmarkSparse(b *testing.B) {
	for _, c := range []struct {
		name string
		csr  csr
	}{
		{"5-a-row", randomSparse(seeded(), 1_000_000, 1_000_000, 5, 2000)},
		{"40-a-row", randomSparse(seeded(), 200_000, 200_000, 40, 2000)},
		{"wide", randomSparse(seeded(), 10_000, 1_000_000, 4, 2000)},
		{"triangle", randomSparse(seeded(), 100_000, 100_000, 60, 100_000).lower()},
	} {
		eachImplementation(func(name string) {
			b.Run(c.name+"/"+name, func(b *testing.B) { benchmarkProducts(b, c.csr.build()) })
		})
	}
}

func BenchmarkVector(b *testing.B) {
	for _, n := range []int{10_000, 1_000_000} {
		rng := seeded()
		basis, h := make([][]float64, 30), make([]float64, 30)
		for k := range basis {
			basis[k] = normals(rng, n)
		}
		p, c, x, r, zeros := normals(rng, n), normals(rng, n), normals(rng, n), normals(rng, n), make([]float64, 30)
		eachImplementation(func(name string) {
			name = fmt.Sprintf("%d/%s/", n, name)
			measureBest(b, name+"Dot", func() { Dot(p, c) })
			measureBest(b, name+"Axpy", func() { Axpy(1e-9, p, x) })
			measureBest(b, name+"Step", func() { Step(1e-9, p, c, x, r) })
			measureBest(b, name+"Direction", func() { Direction(r, 0.5, p) })
			measureBest(b, name+"Dots30", func() { Dots(h, basis, r) })
			measureBest(b, name+"Subtract30", func() { Subtract(zeros, basis, r) })
		})
	}
}
