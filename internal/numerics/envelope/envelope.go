// Package envelope is the Cholesky factorisation of a matrix within its envelope:
// the part of each row from its first entry to the diagonal, outside which nothing
// fills in. It suits dense, banded and many small sparse matrices alike, and serves
// to measure errors in the A⁻¹-norm.
package envelope

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// Shape holds the number of entries in each row of an envelope, with the diagonal.
type Shape []int

// ShapeOf returns the envelope of the lower triangle of a.
func ShapeOf(a operators.Matrix) Shape {
	n, _ := a.Dims()
	shape := Shape(slices.Repeat([]int{1}, n))
	if _, dense := a.(*operators.Dense); !dense {
		a.DoNonZero(func(i, j int, _ float64) { shape[i] = max(shape[i], i-j+1) })
		return shape
	}
	for i := range shape {
		j := 0
		for j < i && a.At(i, j) == 0 {
			j++
		}
		shape[i] = i - j + 1
	}
	return shape
}

// Size returns the entries of the factor, and a bound on the multiplications that make it.
func (s Shape) Size() (entries, work float64) {
	for _, width := range s {
		entries += float64(width)
		work += float64(width) * float64(width) / 2
	}
	return entries, work
}

// Factor is L in C = LLᵀ, where C = D^(-1/2)·A·D^(-1/2) has a unit diagonal. So
// neither the size of A nor the units of its rows matter.
type Factor struct {
	rows [][]float64 // each ends on the diagonal
	norm float64     // at least ‖C‖₂
}

// New factorises a symmetric matrix with a positive diagonal.
func New(ctx context.Context, a operators.Matrix, shape Shape) (*Factor, error) {
	n := len(shape)
	entries, _ := shape.Size()
	f, store := &Factor{rows: make([][]float64, n)}, make([]float64, int(entries))
	scale, sums := make([]float64, n), make([]float64, n)
	for i, width := range shape {
		f.rows[i], store, scale[i] = store[:width], store[width:], 1/math.Sqrt(a.At(i, i))
	}
	a.DoNonZero(func(i, j int, v float64) {
		v = v * scale[i] * scale[j]
		if sums[i] += math.Abs(v); j <= i {
			f.rows[i][shape[i]-1-(i-j)] = v
		}
	})
	f.norm = slices.Max(sums)

	for i, row := range f.rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		last := len(row) - 1
		for k := range last {
			row[k] = eliminate(f.rows[i-last+k], row[:k+1])
		}
		pivot := row[last] - kernels.Dot(row[:last], row[:last])
		if !(pivot > 0) {
			return nil, fmt.Errorf("the matrix is %w: its Cholesky factorisation fails in row %d (counting from 0)",
				operators.ErrNotPositiveDefinite, i)
		}
		row[last] = math.Sqrt(pivot)
	}
	return f, nil
}

// eliminate is a step of forward substitution, for the last entry of y and the row
// of L that ends in the same column.
func eliminate(row, y []float64) float64 {
	a, b := len(row)-1, len(y)-1
	common := min(a, b)
	return (y[b] - kernels.Dot(row[a-common:a], y[b-common:b])) / row[a]
}

// Norm returns an upper bound on ‖C‖₂.
func (f *Factor) Norm() float64 { return f.norm }

// DualNorm returns ‖r‖_{C⁻¹}, and overwrites r with L⁻¹r.
func (f *Factor) DualNorm(r []float64) float64 {
	for i, row := range f.rows {
		r[i] = eliminate(row, r[:i+1])
	}
	return floats.Norm(r, 2)
}

// Solve overwrites r with C⁻¹r.
func (f *Factor) Solve(r []float64) {
	f.DualNorm(r)
	for i, row := range slices.Backward(f.rows) {
		last := len(row) - 1
		r[i] /= row[last]
		kernels.Axpy(-r[i], row[:last], r[i-last:i])
	}
}

// Smallest estimates the smallest eigenvalue of diag(w)·C·diag(w) from above, by
// steps of inverse iteration that turn v towards its eigenvector.
func (f *Factor) Smallest(w, v []float64, steps int) float64 {
	floats.Scale(1/floats.Norm(v, 2), v)
	growth := 0.0
	for range steps {
		floats.Div(v, w)
		f.Solve(v)
		floats.Div(v, w)
		growth = floats.Norm(v, 2)
		floats.Scale(1/growth, v)
	}
	return 1 / growth
}
