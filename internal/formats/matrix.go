package formats

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Matrix is a dense matrix, or a sparse one as a list of entries.
type Matrix struct {
	Rows, Cols int
	Dense      []float64 // row-major; nil if the matrix is sparse
	// The entries of a sparse matrix: zero-based, with both triangles of a
	// symmetric one. Entries at the same place add up.
	linalg.Triplets
}

// CheckOrder refuses a matrix whose vectors could not be held, however few its entries.
func (m *Matrix) CheckOrder() error {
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

// Reserve makes room for the entries of a sparse matrix.
func (m *Matrix) Reserve(entries int) error {
	if err := CheckEntries(entries, 24); err != nil {
		return err
	}
	m.I, m.J, m.V = make([]int, 0, entries), make([]int, 0, entries), make([]float64, 0, entries)
	return nil
}

// CheckEntries refuses a number of entries that memory could not hold.
func CheckEntries(entries int, bytesEach float64) error {
	return memory.Check(fmt.Sprintf("a sparse matrix with %d entries", entries), bytesEach*float64(entries))
}

// maxFilled bounds the entries of a sparse matrix that is used as a full array.
const maxFilled = 100_000_000

// MatrixFile is a file that holds one matrix: Matrix Market, or SciPy's sparse .npz.
type MatrixFile struct {
	Format  string // its name, for messages
	Content Matrix
}

// Names is empty, since the matrix has no name.
func (*MatrixFile) Names() []string { return nil }

// Matrix returns the matrix as it is stored.
func (f *MatrixFile) Matrix() (Matrix, error) { return f.Content, nil }

// Read returns the matrix in full, and a single row or column as a vector.
func (f *MatrixFile) Read(name string, at map[string]int) (a Array, err error) {
	if err := CheckUnnamed(f.Format, name, at); err != nil {
		return Array{}, err
	}
	m := f.Content
	a.Shape = []int{m.Rows, m.Cols}
	if m.Dense == nil && source.Count(a.Shape) > maxFilled {
		return Array{}, fmt.Errorf("a sparse %d by %d matrix is too large to use as a full array; give it where a matrix is expected", m.Rows, m.Cols)
	}
	if a.Data, err = Allocate(a.Shape); err != nil {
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
