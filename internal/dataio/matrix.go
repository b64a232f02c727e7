package dataio

import "fmt"

// Matrix is a dense matrix, or a sparse one as a list of entries.
type Matrix struct {
	Rows, Cols int
	Dense      []float64 // row-major; nil if the matrix is sparse
	// The entries of a sparse matrix: zero-based, with both triangles of a
	// symmetric one. Entries at the same place add up.
	I, J []int
	V    []float64
}

// ReadMatrix reads a two-dimensional array from a file of any format. The
// variable is "" for the file's only array. A sparse matrix stays sparse.
func ReadMatrix(path, variable string) (Matrix, error) {
	f, err := open(path)
	if err != nil {
		return Matrix{}, err
	}
	m, err := matrixOf(f.File, variable)
	if err != nil {
		return Matrix{}, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func matrixOf(f File, variable string) (Matrix, error) {
	// These formats know a single row from a single column, which Read does not tell.
	if variable == "" {
		switch f := f.(type) {
		case *market:
			return f.m, nil
		case *table:
			return f.matrix()
		}
	}
	a, err := f.Read(variable, nil)
	if err != nil {
		return Matrix{}, err
	}
	if len(a.Shape) != 2 || len(a.Data) == 0 {
		return Matrix{}, fmt.Errorf("the array has shape %v, but a matrix has two dimensions and at least one entry", a.Shape)
	}
	return Matrix{Rows: a.Shape[0], Cols: a.Shape[1], Dense: a.Data}, nil
}
