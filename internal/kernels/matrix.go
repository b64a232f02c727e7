package kernels

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// Matrix is a matrix of finite float64 entries, which can be rounded. Its
// constructors keep their arguments, which must not change afterwards.
type Matrix struct {
	Product
	values []float64
	survey func() *survey
}

func newMatrix(l *layout, values []float64) *Matrix {
	m := &Matrix{values: values}
	m.layout, m.entries, m.factor = l.plan(), stored[float64]{values, &active.double}, 1
	m.survey = sync.OnceValue(m.newSurvey)
	return m
}

// Dense returns the matrix whose rows follow each other in values. If it is
// exactly symmetric, only its lower triangle is read from then on.
func Dense(rows, cols int, values []float64) *Matrix {
	mustAgree(len(values) == rows*cols)
	symmetric := rows == cols && denseSymmetric(rows, values)
	return newMatrix(&layout{rows: rows, cols: cols, stride: cols, triangle: symmetric, symmetric: symmetric}, values)
}

// DenseTriangle returns the symmetric matrix whose rows, each up to and with its
// diagonal entry, follow each other in values.
func DenseTriangle(n int, values []float64) *Matrix {
	mustAgree(len(values) == n*(n+1)/2)
	return newMatrix(&layout{rows: n, cols: n, triangle: true, symmetric: true}, values)
}

// Sparse returns the matrix whose row i has values[k] in column[k], for k from
// start[i] up to start[i+1]. The columns of a row must increase and lie in the
// matrix: the products do not check them.
func Sparse(cols int, start, column []int32, values []float64) *Matrix {
	l := &layout{rows: len(start) - 1, cols: cols, start: start, column: column}
	l.symmetric = l.rows == cols && sparseSymmetric(l, values)
	return newMatrix(l, values)
}

// SparseTriangle is like [Sparse] for the lower triangle of a symmetric matrix.
// Every row must end with its diagonal entry.
func SparseTriangle(start, column []int32, values []float64) *Matrix {
	n := len(start) - 1
	return newMatrix(&layout{rows: n, cols: n, start: start, column: column, triangle: true, symmetric: true}, values)
}

// Dims returns the numbers of rows and columns.
func (a *Product) Dims() (rows, cols int) { return a.rows, a.cols }

// Symmetric reports whether the matrix equals its transpose exactly.
func (a *Product) Symmetric() bool { return a.symmetric }

// At returns the entry in row i and column j.
func (m *Matrix) At(i, j int) float64 {
	if m.triangle && j > i {
		if m.stride > 0 { // the other half is there, and reading along its rows is faster
			return m.values[i*m.stride:][:m.cols][j]
		}
		i, j = j, i
	}
	from, to := m.row(i)
	if !m.sparse() {
		return m.values[from:to][j]
	}
	if k, ok := slices.BinarySearch(m.column[from:to], int32(j)); ok {
		return m.values[from+k]
	}
	return 0
}

// each calls fn for the stored entries that are not zero.
func (m *Matrix) each(fn func(i, j int, v float64)) {
	for i := range m.rows {
		from, to := m.row(i)
		columns := m.columns(from, to)
		for k, v := range m.values[from:to] {
			if v != 0 {
				fn(i, columnAt(columns, k), v)
			}
		}
	}
}

// denseSymmetric compares tile with tile, so that the columns stay in the cache.
func denseSymmetric(n int, a []float64) bool {
	const tile = 64
	var differs atomic.Bool
	parts := partsFor(n * n)
	inParallel(parts, func(k int) {
		for top := k * tile; top < n && !differs.Load(); top += parts * tile {
			bottom := min(top+tile, n)
			for j := range bottom {
				for i, v := range a[j*n+top : j*n+bottom] {
					if v != a[(top+i)*n+j] {
						differs.Store(true)
						return
					}
				}
			}
		}
	})
	return !differs.Load()
}

// sparseSymmetric meets the entries of each column in the order that they have
// in the row of the same number. Stored zeros must be mirrored too.
func sparseSymmetric(l *layout, values []float64) bool {
	next := slices.Clone(l.start)
	for i := range l.rows {
		for k := l.start[i]; k < l.start[i+1]; k++ {
			j := l.column[k]
			at := next[j]
			if at == l.start[j+1] || int(l.column[at]) != i || values[at] != values[k] {
				return false
			}
			next[j]++
		}
	}
	return true
}

// FirstNotFinite returns the index of the first NaN or infinity in x, or −1.
func FirstNotFinite(x []float64) int {
	if Dot(x, x) <= math.MaxFloat64 {
		return -1
	}
	return slices.IndexFunc(x, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) })
}
