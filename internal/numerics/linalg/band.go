package linalg

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Band is the factorisation A = LDLᵀ of a banded matrix, with a unit lower triangular L.
type Band struct {
	width   int       // the entries in a row of L, left of its diagonal
	rows    []float64 // those entries, the farthest first; zero outside the matrix
	inverse []float64 // of D
}

// narrow is the width up to which a solve keeps all the unknowns of a row in registers. A band that
// is narrower still is padded with zeros.
const narrow = 4

// Bandwidth returns the farthest that an entry of a sparse matrix lies below the diagonal, or some
// distance above limit.
func Bandwidth(a *kernels.Matrix, limit int) (width int) {
	n, _ := a.Dims()
	for i := 0; i < n && width <= limit; i++ {
		if columns, _ := a.Lower(i); len(columns) > 0 {
			width = max(width, i-int(columns[0]))
		}
	}
	return width
}

// NewBand factorises a symmetric sparse matrix, given its bandwidth and its diagonal. It returns
// nil unless that is positive definite.
func NewBand(a *kernels.Matrix, width int, diagonal []float64) *Band {
	width = max(width, narrow)
	f, scaled := &Band{width, make([]float64, width*len(diagonal)), make([]float64, len(diagonal))}, make([]float64, width)
	for i, pivot := range diagonal {
		clear(scaled) // row i of LD
		columns, values := a.Lower(i)
		for k, j := range columns {
			scaled[int(j)-i+width] = values[k]
		}
		row := f.row(i)
		for k := max(0, width-i); k < width; k++ {
			j := i - width + k
			for c, v := range f.row(j)[width-k:] {
				scaled[k] -= scaled[c] * v
			}
			row[k] = scaled[k] * f.inverse[j]
			pivot -= row[k] * scaled[k]
		}
		if f.inverse[i] = 1 / pivot; !(pivot > 0) || math.IsInf(f.inverse[i], 0) {
			return nil
		}
	}
	return f
}

func (f *Band) row(i int) []float64 { return f.rows[i*f.width:][:f.width] }

// Solve overwrites y with A⁻¹v. In both sweeps the newest unknown comes last in its sum, and from a
// register, since the chain from each to the next sets the time.
func (f *Band) Solve(y, v []float64) {
	n, width, newest := len(v), f.width, 0.0
	if width == narrow {
		f.solveNarrow(y[:n], v)
		return
	}
	for i, sum := range v {
		row, skip := f.row(i), max(0, width-i)
		for k := skip; k < width-1; k++ {
			sum -= row[k] * y[i-width+k]
		}
		newest = sum - row[width-1]*newest
		y[i] = newest
	}
	newest = y[n-1] * f.inverse[n-1]
	y[n-1] = newest
	for i := n - 2; i >= 0; i-- {
		sum := y[i] * f.inverse[i]
		for d := min(width, n-1-i); d > 1; d-- {
			sum -= f.rows[(i+d+1)*width-d] * y[i+d]
		}
		newest = sum - f.rows[(i+2)*width-1]*newest
		y[i] = newest
	}
}

func (f *Band) solveNarrow(y, v []float64) {
	var a, b, c, d float64 // the last four unknowns, the newest last
	for i, sum := range v {
		l := (*[narrow]float64)(f.rows[narrow*i:])
		a, b, c, d = b, c, d, sum-l[0]*a-l[1]*b-l[2]*c-l[3]*d
		y[i] = d
	}
	// Going up, each unknown adds its share to the sums of the four before it. The nearest gets its
	// share in newest, apart from its sum, which shortens the chain.
	var sum4, sum3, sum2, sum1, newest float64
	inverse := f.inverse[:len(y)]
	for i := len(y) - 1; i >= 0; i-- {
		l, x := (*[narrow]float64)(f.rows[narrow*i:]), y[i]*inverse[i]-sum1-newest
		sum4, sum3, sum2, sum1 = l[0]*x, sum4+l[1]*x, sum3+l[2]*x, sum2
		newest, y[i] = l[3]*x, x
	}
}
