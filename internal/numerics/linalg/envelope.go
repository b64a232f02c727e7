package linalg

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// ErrNotPositiveDefinite is the error that package operators exports under this name.
var ErrNotPositiveDefinite = errors.New("not positive definite")

// Stored is a matrix whose entries can be read one by one, or listed.
type Stored interface {
	mat.Matrix
	mat.NonZeroDoer
}

// Envelope holds, for each row of a lower triangle, the number of entries from the first
// nonzero to the diagonal. A Cholesky factor has no fill-in outside the envelope, so
// this storage suits dense, banded and many small sparse matrices alike.
type Envelope []int

// EnvelopeOf returns the envelope of the lower triangle of a.
func EnvelopeOf(a Stored) Envelope {
	n, _ := a.Dims()
	shape := Envelope(slices.Repeat([]int{1}, n))
	if _, dense := a.(mat.RawMatrixer); !dense {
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
func (s Envelope) Size() (entries, work float64) {
	for _, width := range s {
		entries += float64(width)
		work += float64(width) * float64(width) / 2
	}
	return entries, work
}

// EnvelopeCholesky is L in C = LLᵀ, where C = D^(-1/2)·A·D^(-1/2) has a unit diagonal, so
// that neither the size of A nor the units of its rows matter. It serves to measure
// errors in the A⁻¹-norm.
type EnvelopeCholesky struct {
	rows [][]float64 // each ends on the diagonal
	norm float64     // at least ‖C‖₂
}

// NewEnvelopeCholesky factorises a symmetric matrix with a positive diagonal.
func NewEnvelopeCholesky(ctx context.Context, a Stored, shape Envelope) (*EnvelopeCholesky, error) {
	n := len(shape)
	entries, _ := shape.Size()
	f, store := &EnvelopeCholesky{rows: make([][]float64, n)}, make([]float64, int(entries))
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
				ErrNotPositiveDefinite, i)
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
func (f *EnvelopeCholesky) Norm() float64 { return f.norm }

// DualNorm returns ‖r‖_{C⁻¹}, and overwrites r with L⁻¹r.
func (f *EnvelopeCholesky) DualNorm(r []float64) float64 {
	for i, row := range f.rows {
		r[i] = eliminate(row, r[:i+1])
	}
	return floats.Norm(r, 2)
}

// Solve overwrites r with C⁻¹r.
func (f *EnvelopeCholesky) Solve(r []float64) {
	f.DualNorm(r)
	for i, row := range slices.Backward(f.rows) {
		last := len(row) - 1
		r[i] /= row[last]
		kernels.Axpy(-r[i], row[:last], r[i-last:i])
	}
}

// Smallest estimates the smallest eigenvalue of diag(w)·C·diag(w) from above, by
// steps of inverse iteration that turn v towards its eigenvector.
func (f *EnvelopeCholesky) Smallest(w, v []float64, steps int) float64 {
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
