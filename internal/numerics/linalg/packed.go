package linalg

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Packed holds the lower triangle of a covariance, row after row, and then its Cholesky factor L.
// It is the workspace of kriging, which factorises many small matrices that may be singular.
// The zero value is empty.
type Packed struct {
	entries []float64

	// Inverse is one over the diagonal of L. It is 0 for a redundant variable, which is one that
	// those before it determine.
	Inverse []float64
}

// Resize makes room for a matrix of order n, whose entries are then arbitrary.
func (c *Packed) Resize(n int) {
	c.entries, c.Inverse = slices.Grow(c.entries[:0], n*(n+1)/2)[:n*(n+1)/2], slices.Grow(c.Inverse[:0], n)[:n]
}

// Row returns row a, up to and including the diagonal.
func (c *Packed) Row(a int) []float64 { return c.entries[a*(a+1)/2:][:a+1] }

// Factorise overwrites the matrix with L, and returns false if any variable is redundant. A variable is
// redundant if those before it explain all but that share of its variance. It gets no weight in any solve.
func (c *Packed) Factorise(redundant float64) (definite bool) {
	definite = true
	for a := range c.Inverse {
		row := c.Row(a)
		if pivot := row[a] - kernels.Dot(row[:a], row[:a]); pivot > redundant*row[a] {
			row[a] = math.Sqrt(pivot)
			c.Inverse[a] = 1 / row[a]
		} else {
			row[a], c.Inverse[a], definite = 0, 0, false
		}
		c.eliminate(a)
	}
	return definite
}

// eliminate finishes column a of L. It takes four rows at a time, so that their sums overlap in the processor.
func (c *Packed) eliminate(a int) {
	const long = 48 // from which the vector instructions of kernels.Dot repay a call
	pivotRow, inverse, last := c.Row(a)[:a], c.Inverse[a], len(c.Inverse)-1
	if a >= long {
		for b := a + 1; b <= last; b++ {
			x := c.Row(b)
			x[a] = (x[a] - kernels.Dot(pivotRow, x[:a])) * inverse
		}
		return
	}
	for b := a + 1; b <= last; b += 4 {
		r0, r1, r2, r3 := c.Row(b)[:a+1], c.Row(min(b+1, last))[:a+1], c.Row(min(b+2, last))[:a+1], c.Row(min(b+3, last))[:a+1]
		s0, s1, s2, s3 := r0[a], r1[a], r2[a], r3[a]
		for k, v := range pivotRow {
			s0, s1, s2, s3 = s0-r0[k]*v, s1-r1[k]*v, s2-r2[k]*v, s3-r3[k]*v
		}
		r0[a], r1[a], r2[a], r3[a] = s0*inverse, s1*inverse, s2*inverse, s3*inverse
	}
}

// Forward overwrites x with L⁻¹x, for as many variables as x has.
func (c *Packed) Forward(x []float64) {
	for a := range x {
		x[a] = (x[a] - kernels.Dot(c.Row(a)[:a], x[:a])) * c.Inverse[a]
	}
}

// Backward overwrites x with L⁻ᵀx, for as many variables as x has.
func (c *Packed) Backward(x []float64) {
	for a := len(x) - 1; a >= 0; a-- {
		x[a] *= c.Inverse[a]
		kernels.Axpy(-x[a], c.Row(a)[:a], x[:a])
	}
}

// InverseRow overwrites g with row len(g) − 1 of L⁻¹. Those are the coefficients that give the
// standardised error of predicting that variable from those before it.
func (c *Packed) InverseRow(g []float64) {
	clear(g)
	g[len(g)-1] = 1
	c.Backward(g)
}

// Solve overwrites x with (LLᵀ)⁻¹x.
func (c *Packed) Solve(x []float64) {
	c.Forward(x)
	c.Backward(x)
}
