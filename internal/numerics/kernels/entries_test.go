package kernels

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

func everyLayout() map[string]*Matrix {
	rng := seeded()
	const n = 1100 // enough for several parts
	return map[string]*Matrix{
		"tall": Dense(40, 7, normals(rng, 280)), "wide": Dense(7, 40, normals(rng, 280)),
		"symmetric": Dense(n, n, randomSymmetric(rng, n)), "packed": DenseTriangle(30, normals(rng, 465)),
		"sparse": randomSparse(rng, 50, 70, 5, 20).build(), "sparse triangle": randomSparse(rng, n, n, 400, n).lower().build(),
	}
}

func spreadLower(m *Matrix, i int) []float64 {
	columns, values := m.Lower(i)
	row := make([]float64, m.cols)
	for k, v := range values {
		row[columnAt(columns, k)] = v
	}
	return row
}

func TestPassesOverEntriesAgreeWithAt(t *testing.T) {
	for name, m := range everyLayout() {
		rng := seeded()
		factor, start := numeric.Map(normals(rng, m.rows), math.Abs), normals(rng, m.cols)
		weight := filled(max(m.rows, m.cols), 1.0)
		centres, radii := m.Discs(nil)
		if m.rows == m.cols {
			weight = factor
			centres, radii = m.Discs(weight)
		}
		squares, sum := slices.Clone(start), slices.Clone(start)
		m.AddColumnSquares(squares, factor)
		added := m.AddTranspose(sum, factor)

		for i := range m.rows {
			lower := spreadLower(m, i)
			for j := range m.cols {
				v := m.At(i, j)
				if squares[j] -= factor[i] * v * factor[i] * v; added {
					sum[j] -= factor[i] * v
				}
				if j < i {
					lower[j] -= v
				}
				if v *= weight[i] * weight[j]; i == j {
					centres[i] -= v
				} else {
					radii[i] -= math.Abs(v)
				}
			}
			if floats.Norm(lower, 1) != 0 {
				t.Fatalf("%s: row %d differs left of the diagonal", name, i)
			}
		}
		for what, left := range map[string]float64{
			"centres": floats.Norm(centres, 2), "radii": floats.Norm(radii, 2),
			"column squares": floats.Distance(squares, start, 2), "transposed product": floats.Distance(sum, start, 2),
		} {
			if !(left < 1e-9) {
				t.Errorf("%s: the %s are off by %g", name, what, left)
			}
		}
	}
}

func TestWeightedSquaresMatchThePortableLoops(t *testing.T) {
	compare(t, "squares", func(l *loops, a *arena, n int) []float64 { return []float64{l.squares(a.vector(n), a.vector(n))} })
	compare(t, "scale", func(l *loops, a *arena, n int) []float64 {
		return []float64{l.scale(a.vector(n), a.vector(n), a.vector(n))}
	})
}

func TestSweepsSolve(t *testing.T) {
	const n = 60
	rng := seeded()
	adjacent, lengths := numeric.Map(normals(rng, n), func(v float64) float64 { return v / 4 }), make([]int, n)
	for i := range lengths {
		lengths[i] = min(i, rng.IntN(10))
	}
	length := func(row int) int { return lengths[row] }
	up, down := NewSweep(0, n, length), NewSweep(0, n, length)
	up.Adjacent, down.Adjacent = adjacent, adjacent
	// The right-hand side of a known solution. Downward, the same holds in reverse.
	want, scale := normals(rng, n), normals(rng, n)
	r := slices.Clone(want)
	for i := 1; i < n; i++ {
		r[i] += adjacent[i] * want[i-1]
		for range lengths[i] {
			j, v := rng.IntN(i), rng.NormFloat64()/4
			r[i] += v * want[j]
			up.Append(i, int32(j), v)
			down.Append(i, int32(n-1-j), v)
		}
	}
	eachImplementation(func(name string) {
		z := floats.DivTo(make([]float64, n), r, scale)
		squares := floats.Dot(z, r)
		if got := up.Up(z, scale); !floats.EqualApprox(z, want, 1e-12) || math.Abs(got-squares) > 1e-12*math.Abs(squares) {
			t.Errorf("%s, up: off by %g, and the squares are %v against %v", name, floats.Distance(z, want, 2), got, squares)
		}
		reversed := slices.Clone(r)
		slices.Reverse(reversed)
		z = filled(n, math.NaN()) // not even padding may read what is unfinished
		down.Down(z, reversed)
		if slices.Reverse(z); !floats.EqualApprox(z, want, 1e-12) {
			t.Errorf("%s, down: off by %g", name, floats.Distance(z, want, 2))
		}
	})
}
