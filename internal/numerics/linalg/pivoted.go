package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Pivoted is the first columns L of a pivoted Cholesky factor, of a semidefinite matrix A that is
// known only by its products. Its rows at the pivots form a lower triangle. The caller chooses each
// pivot by the rows of the remainder A − LLᵀ, whose sizes random vectors show.
type Pivoted struct {
	Columns [][]float64
	Pivots  []int

	probes, remainders [][]float64
}

// NewPivoted starts with no columns. It keeps some random vectors, and overwrites their products with A.
func NewPivoted(probes, products [][]float64) *Pivoted {
	return &Pivoted{probes: probes, remainders: products}
}

// RemainderSquares overwrites dst with estimates of the squared norms of the remainder's rows.
func (f *Pivoted) RemainderSquares(dst []float64) {
	clear(dst)
	for _, remainder := range f.remainders {
		for j, r := range remainder {
			dst[j] += r * r
		}
	}
	floats.Scale(1/float64(len(f.remainders)), dst)
}

// Row returns a copy of row j of L.
func (f *Pivoted) Row(j int) []float64 {
	row := make([]float64, len(f.Columns))
	for k, column := range f.Columns {
		row[k] = column[j]
	}
	return row
}

// Extend turns column p of A into the next of L, in its place. It reports false, and adds no column,
// unless the remainder's diagonal entry in that row exceeds least.
func (f *Pivoted) Extend(p int, column []float64, least float64) bool {
	if kernels.Subtract(f.Row(p), f.Columns, column); !(column[p] > least) {
		return false
	}
	floats.Scale(1/math.Sqrt(column[p]), column)
	f.Columns, f.Pivots = append(f.Columns, column), append(f.Pivots, p)
	for k, remainder := range f.remainders {
		kernels.Axpy(-kernels.Dot(column, f.probes[k]), column, remainder)
	}
	return true
}
