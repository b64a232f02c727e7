package dataio

import "fmt"

// ReadMatrix reads a two-dimensional array from a file of any format. The
// variable is "" for the file's only array. A sparse matrix stays sparse.
func ReadMatrix(path, variable string) (Matrix, error) {
	f, err := Open(path)
	if err != nil {
		return Matrix{}, err
	}
	return MatrixOf(f, variable)
}

// MatrixOf is ReadMatrix for a file that is open. The result may share memory
// with f and with earlier results, and so must not be changed.
func MatrixOf(f File, variable string) (Matrix, error) {
	opened, ok := f.(*file)
	if !ok {
		return matrixOf(f, variable)
	}
	m, err := matrixOf(opened.File, variable)
	if err != nil {
		return Matrix{}, fmt.Errorf("%s: %w", opened.path, err)
	}
	return m, nil
}

func matrixOf(f File, variable string) (Matrix, error) {
	// Tables and files of one matrix know a single row from a single column, which Read does not tell.
	if f, ok := f.(interface{ Matrix() (Matrix, error) }); ok && variable == "" {
		return f.Matrix()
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
