package operators

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Symmetric is a symmetric matrix of which only the lower triangle is stored,
// in half the memory of a [Dense] or a [Sparse]. It is [Roundable], and safe for
// concurrent use.
type Symmetric struct{ storage }

// NewSymmetric returns the n×n matrix whose rows, each up to and with its diagonal
// entry, follow each other in lower. It keeps lower, which must not change.
func NewSymmetric(n int, lower []float64) (*Symmetric, error) {
	if err := checkShape(n, n); err != nil {
		return nil, err
	}
	if n > len(lower) || len(lower) != n*(n+1)/2 {
		return nil, fmt.Errorf("%w: %d entries for a triangle of a %d×%d matrix", ErrSize, len(lower), n, n)
	}
	if k := kernels.FirstNotFinite(lower); k >= 0 {
		i, j := 0, k
		for ; j > i; i++ {
			j -= i + 1
		}
		return nil, checkEntry(i, j, lower[k])
	}
	return &Symmetric{newStorage(kernels.DenseTriangle(n, lower))}, nil
}

// NewSparseSymmetric returns the matrix whose row i has lower[k] in column[k], for
// start[i] ≤ k < start[i+1]. The columns of a row must increase, and end with
// the diagonal. It keeps the slices, which must not change.
func NewSparseSymmetric(start, column []int32, lower []float64) (*Symmetric, error) {
	n := max(len(start)-1, 0)
	if err := checkShape(n, n); err != nil {
		return nil, err
	}
	if start[0] != 0 || int(start[n]) != len(lower) || len(column) != len(lower) {
		return nil, fmt.Errorf("%w: the rows run from %d to %d, for %d column indices and %d entries",
			ErrSize, start[0], start[n], len(column), len(lower))
	}
	for i := range n {
		from, to := start[i], start[i+1]
		if to <= from || to > start[n] || int(column[to-1]) != i {
			return nil, fmt.Errorf("row %d of the triangle (counting from 0) does not end with its diagonal entry", i)
		}
		previous := int32(-1)
		for k := from; k < to; k++ {
			if column[k] <= previous {
				return nil, fmt.Errorf("the columns of row %d of the triangle (counting from 0) do not increase from 0 or more", i)
			}
			if previous = column[k]; !numeric.Finite(lower[k]) {
				return nil, checkEntry(i, int(previous), lower[k])
			}
		}
	}
	return &Symmetric{newStorage(kernels.SparseTriangle(start, column, lower))}, nil
}

// Diagonal implements [Structured].
func (s *Symmetric) Diagonal() (diagonal, floor []float64) { return s.gershgorin() }

// ExactlySymmetric reports whether the matrix was found, when it was made, to equal
// its transpose in every stored entry.
func (s *storage) ExactlySymmetric() bool { return s.matrix.Symmetric() }

// SymmetricDim returns the order of the matrix.
func (s *Symmetric) SymmetricDim() int {
	n, _ := s.Dims()
	return n
}
