package kernels

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numeric"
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
	up := Sweep{Adjacent: numeric.Map(normals(rng, n), func(v float64) float64 { return v / 4 })}
	for i := range n {
		for range min(i, rng.IntN(6)) {
			up.Column, up.Value = append(up.Column, int32(rng.IntN(i))), append(up.Value, rng.NormFloat64()/4)
		}
		up.End = append(up.End, int32(len(up.Column)))
	}
	// The right-hand side of a known solution. Downward, the same holds in reverse.
	want, scale := normals(rng, n), normals(rng, n)
	r, down, k := slices.Clone(want), up, 0
	down.Column = nil
	for i, end := range up.End {
		for ; k < int(end); k++ {
			r[i] += up.Value[k] * want[up.Column[k]]
			down.Column = append(down.Column, n-1-up.Column[k])
		}
		if i > 0 {
			r[i] += up.Adjacent[i] * want[i-1]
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
		down.Down(z, reversed)
		if slices.Reverse(z); !floats.EqualApprox(z, want, 1e-12) {
			t.Errorf("%s, down: off by %g", name, floats.Distance(z, want, 2))
		}
	})
}
