package dataio

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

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
	// These formats know a single row from a single column, which Read does not tell.
	if variable == "" {
		switch f := f.(type) {
		case *matrixFile:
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

// checkOrder refuses a matrix whose vectors could not be held, however few its entries.
func (m *Matrix) checkOrder() error {
	const vectors = 4 // the least that any use of it needs
	what, order := fmt.Sprintf("a %d by %d matrix", m.Rows, m.Cols), max(m.Rows, m.Cols)
	if m.Rows == 0 || m.Cols == 0 {
		return fmt.Errorf("the matrix is empty: %d by %d", m.Rows, m.Cols)
	}
	if err := memory.Check(what, vectors*8*float64(order)); err != nil {
		return err
	}
	if order > math.MaxInt32 {
		return fmt.Errorf("%s is too large: the limit is %d rows or columns", what, math.MaxInt32)
	}
	return nil
}

// reserve makes room for the entries of a sparse matrix.
func (m *Matrix) reserve(entries int) error {
	if err := checkEntries(entries, 24); err != nil {
		return err
	}
	m.I, m.J, m.V = make([]int, 0, entries), make([]int, 0, entries), make([]float64, 0, entries)
	return nil
}

func checkEntries(entries int, bytesEach float64) error {
	return memory.Check(fmt.Sprintf("a sparse matrix with %d entries", entries), bytesEach*float64(entries))
}

func (m *Matrix) add(i, j int, v float64) {
	m.I, m.J, m.V = append(m.I, i), append(m.J, j), append(m.V, v)
}

// maxFilled bounds the entries of a sparse matrix that is used as a full array.
const maxFilled = 100_000_000

// matrixFile is a file that holds one matrix: Matrix Market, or SciPy's sparse .npz.
type matrixFile struct {
	format string
	m      Matrix
}

func (*matrixFile) Names() []string { return nil }

// Read returns the matrix in full, and a single row or column as a vector.
func (f *matrixFile) Read(name string, at map[string]int) (a Array, err error) {
	if err := checkUnnamed(f.format, name, at); err != nil {
		return Array{}, err
	}
	m := f.m
	a.Shape = []int{m.Rows, m.Cols}
	if m.Dense == nil && count(a.Shape) > maxFilled {
		return Array{}, fmt.Errorf("a sparse %d by %d matrix is too large to use as a full array; give it where a matrix is expected", m.Rows, m.Cols)
	}
	if a.Data, err = allocate(a.Shape); err != nil {
		return Array{}, err
	}
	copy(a.Data, m.Dense)
	for k, v := range m.V {
		a.Data[m.I[k]*m.Cols+m.J[k]] += v
	}
	if m.Rows == 1 || m.Cols == 1 {
		a.Shape = []int{len(a.Data)}
	}
	return a, nil
}
