package kernels

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Matrix is a matrix of finite float64 entries, which can be rounded. Its
// constructors keep their arguments, which must not change afterwards.
type Matrix struct {
	Product
	values []float64
	survey func() survey
}

// Stored is an operator that holds a Matrix.
type Stored interface{ Kernel() *Matrix }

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
	if !m.Sparse() {
		return m.values[from:to][j]
	}
	if k, ok := slices.BinarySearch(m.column[from:to], int32(j)); ok {
		return m.values[from+k]
	}
	return 0
}

// denseSymmetric compares tile with tile. They are copied first, since
// memory is read far faster along rows, and the copies stay in the cache.
func denseSymmetric(n int, a []float64) bool {
	for j, v := range a[:n] { // this settles it for most matrices that are not
		if v != a[j*n] {
			return false
		}
	}
	var differs atomic.Bool
	parts, size := partsFor(n*n), min(n, 200)
	inParallel(parts, func(k int) {
		below, above := make([]float64, size*size), make([]float64, size*size)
		for top := k * size; top < n; top += parts * size {
			height := min(size, n-top)
			for left := 0; left <= top && !differs.Load(); left += size {
				width := min(size, n-left)
				for i := range height {
					copy(below[i*size:], a[(top+i)*n+left:][:width])
				}
				for j := range width {
					copy(above[j*size:], a[(left+j)*n+top:][:height])
				}
				for j := range width {
					if !equalsColumn(above[j*size:][:height], below[j:], size) {
						differs.Store(true)
					}
				}
			}
		}
	})
	return !differs.Load()
}

func equalsColumn(row, column []float64, stride int) bool {
	for i, v := range row {
		if v != column[i*stride] {
			return false
		}
	}
	return true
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
