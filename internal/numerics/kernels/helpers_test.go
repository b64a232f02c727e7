package kernels

import (
	"math/rand/v2"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(7, 3)) }

func normals(rng *rand.Rand, n int) []float64 { return numeric.Randomize(rng, make([]float64, n)) }

// eachImplementation makes each in turn the active one.
func eachImplementation(do func(name string)) {
	defer func(l *loops) { active = l }(active)
	all := implementations()
	for k, l := range all {
		active = l
		do([]string{"go", "avx2", "avx512"}[len(all)-1-k])
	}
}

var precisionNames = []string{"double", "single", "half"}

func precisions(m *Matrix) []*Product {
	single, _ := m.Round(Binary32)
	half, _ := m.Round(Binary16)
	return []*Product{&m.Product, single, half}
}

func randomSymmetric(rng *rand.Rand, n int) []float64 {
	a := memory.Make[float64](n * n) // as the readers do
	for i := range n {
		for j := range i {
			a[i*n+j] = 2*rng.Float64() - 1
			a[j*n+i] = a[i*n+j]
		}
		a[i*n+i] = 2 + rng.Float64()
	}
	return a
}

type csr struct {
	cols          int
	start, column []int32
	values        []float64
	triangle      bool
}

// randomSparse puts up to perRow entries in each row, within a window of columns
// that moves from corner to corner.
func randomSparse(rng *rand.Rand, rows, cols, perRow, window int) csr {
	s := csr{cols: cols, start: []int32{0}}
	for i := range rows {
		row := make([]int32, perRow)
		for k := range row {
			row[k] = int32(i*(cols-window)/rows + rng.IntN(window))
		}
		slices.Sort(row)
		s.column = append(s.column, slices.Compact(row)...)
		s.start = append(s.start, int32(len(s.column)))
	}
	s.values = normals(rng, len(s.column))
	return s
}

// lower keeps what is below the diagonal, and adds a diagonal.
func (s csr) lower() csr {
	t := csr{cols: s.cols, start: []int32{0}, triangle: true}
	for i := range s.cols {
		for k := s.start[i]; k < s.start[i+1] && int(s.column[k]) < i; k++ {
			t.column, t.values = append(t.column, s.column[k]), append(t.values, s.values[k])
		}
		t.column, t.values = append(t.column, int32(i)), append(t.values, 9.1)
		t.start = append(t.start, int32(len(t.column)))
	}
	return t
}

func (s csr) build() *Matrix {
	if s.triangle {
		return SparseTriangle(s.start, s.column, s.values)
	}
	return Sparse(s.cols, s.start, s.column, s.values)
}
