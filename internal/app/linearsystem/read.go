// Package linearsystem reads a linear system from files, and presents its solution.
package linearsystem

import (
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// ReadMatrix reads a square matrix from a file of any format.
func ReadMatrix(path string) (a operators.Matrix, err error) {
	m, err := dataio.ReadMatrix(path, "")
	switch {
	case err != nil:
		return nil, err
	case m.Rows != m.Cols:
		err = fmt.Errorf("the matrix is %d×%d, but must be square", m.Rows, m.Cols)
	case m.Dense != nil:
		a, err = operators.NewDense(m.Rows, m.Cols, m.Dense)
	default:
		a, err = operators.NewSparse(m.Rows, m.Cols, m.I, m.J, m.V)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return a, nil
}

// ReadRightHandSide reads n values, or for no path returns all ones.
func ReadRightHandSide(path string, n int) ([]float64, error) {
	if path == "" {
		return slices.Repeat([]float64{1}, n), nil
	}
	f, err := dataio.Open(path)
	if err != nil {
		return nil, err
	}
	b, err := f.Read("", nil)
	if err != nil {
		return nil, err
	}
	if len(b.Data) != n || n > 1 && !slices.Contains(b.Shape, n) {
		return nil, fmt.Errorf("%s: the array has shape %v, but the matrix needs a right-hand side of %d values in one row or column", path, b.Shape, n)
	}
	if i := kernels.FirstNotFinite(b.Data); i >= 0 {
		return nil, fmt.Errorf("%s: value %d (counting from 0) is missing or infinite", path, i)
	}
	return b.Data, nil
}
