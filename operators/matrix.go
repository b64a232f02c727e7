package operators

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Matrix is a stored matrix: a [Dense], a [Sparse] or a [Diagonal]. It serves as
// a covariance, as a linear model and as a gonum matrix, and is safe for
// concurrent use.
type Matrix interface {
	Linear
	Map
	Structured
	mat.Matrix
	mat.NonZeroDoer
}

// FromMatrix copies a gonum matrix. Diagonal, banded and sparse types stay so.
func FromMatrix(m mat.Matrix) (Matrix, error) {
	rows, cols := m.Dims()
	switch m := m.(type) {
	case Matrix:
		return m, nil
	case mat.Diagonal:
		d := make([]float64, rows)
		for i := range d {
			d[i] = m.At(i, i)
		}
		return asMatrix(NewDiagonal(d))
	case mat.NonZeroDoer:
		var t linalg.Triplets
		m.DoNonZero(t.Add)
		return asMatrix(NewSparse(rows, cols, t.I, t.J, t.V))
	}
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	return asMatrix(NewDense(rows, cols, mat.DenseCopyOf(m).RawMatrix().Data))
}

// asMatrix returns a nil interface with an error, and not one that holds a nil pointer.
func asMatrix[M Matrix](m M, err error) (Matrix, error) {
	if err != nil {
		return nil, err
	}
	return m, nil
}

// exact is the report of one double-precision product.
var exact = Report{Cost: Cost{Products: 1}}

func checkShape(rows, cols int) error {
	if rows < 1 || cols < 1 {
		return fmt.Errorf("%w: a matrix cannot be %d×%d", ErrSize, rows, cols)
	}
	return nil
}

func checkEntry(i, j int, v float64) error {
	if !numeric.Finite(v) {
		return fmt.Errorf("entry (%d, %d) of the matrix is %v (counting from 0), and %w is not allowed", i, j, v, ErrNotFinite)
	}
	return nil
}

// checkLengths reports whether dst and x suit a product with a rows×cols matrix.
func checkLengths(rows, cols int, dst, x []float64) error {
	if len(dst) != rows || len(x) != cols {
		return fmt.Errorf("%w: an operator from %d values to %d was given %d values and room for %d",
			ErrSize, cols, rows, len(x), len(dst))
	}
	return nil
}

// gershgorin returns the diagonal and the left ends of Gershgorin's discs.
func (s *storage) gershgorin() (diagonal, floor []float64) {
	diagonal, floor = s.matrix.Discs(nil)
	return diagonal, floats.SubTo(floor, diagonal, floor)
}

// AddColumnSquares adds Σᵢ (factor[i]·mᵢⱼ)² to dst[j], which gives the diagonal of
// JᵀW⁻¹J for a diagonal W. It panics unless dst has a value for each column, and
// factor one for each row.
func AddColumnSquares(dst []float64, m Matrix, factor []float64) {
	if k := ownKernel(m); k != nil {
		k.AddColumnSquares(dst, factor)
		return
	}
	m.DoNonZero(func(i, j int, v float64) { dst[j] += (factor[i] * v) * (factor[i] * v) })
}

// ownKernel returns the storage of a [Dense] or a [Sparse], or nil. A type that embeds
// one of them gives nil, since it may override the products.
func ownKernel(op Operator) *kernels.Matrix {
	switch m := op.(type) {
	case *Dense:
		return m.matrix
	case *Sparse:
		return m.matrix
	}
	return nil
}
