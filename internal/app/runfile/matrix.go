package runfile

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// matrix is a [spec.Matrix] with its entries.
type matrix struct {
	yamldoc.Place
	dataio.Matrix
}

// readMatrix reads a matrix, whose shape fixes the two sizes.
func (a *arrays) readMatrix(s *spec.Matrix, rows, cols *extent) (*matrix, error) {
	m := &matrix{Place: s.Place, Matrix: dataio.Matrix{Rows: s.Rows, Cols: s.Cols, Dense: s.Data}}
	if s.Source != nil {
		var err error
		if m.Matrix, err = a.matrixIn(s.Source); err != nil {
			return nil, err
		}
		a.ledger.noteData(s.Place, s.Source, func(d *fingerprint.Digest) {
			d.Ints(m.Rows, m.Cols)
			d.Floats(m.Dense)
			d.Ints(m.I...)
			d.Ints(m.J...)
			d.Floats(m.V)
		})
	}
	if rows == cols && m.Rows != m.Cols {
		return nil, m.Errorf("%w: it is %d×%d, but must be square", operators.ErrSize, m.Rows, m.Cols)
	}
	if err := rows.fix(m.Rows, m.Place, "has %d rows"); err != nil {
		return nil, err
	}
	return m, cols.fix(m.Cols, m.Place, "has %d columns")
}

func (a *arrays) matrixIn(s *spec.Source) (dataio.Matrix, error) {
	file, err := a.open(s.File)
	if err != nil {
		return dataio.Matrix{}, err
	}
	m, err := dataio.MatrixOf(file, s.Variable)
	return m, s.File.Wrap(err)
}

// diagonal returns that of a square matrix.
func (m *matrix) diagonal() []float64 {
	diagonal := make([]float64, m.Rows)
	for i := 0; m.Dense != nil && i < m.Rows; i++ {
		diagonal[i] = m.Dense[i*m.Cols+i]
	}
	for k, v := range m.V {
		if m.I[k] == m.J[k] {
			diagonal[m.I[k]] += v
		}
	}
	return diagonal
}

// block returns the given rows and columns, both in increasing order. Entries
// outside them may be missing.
func (m *matrix) block(rows, cols []int) (operators.Matrix, error) {
	if m.Dense == nil {
		return m.sparseBlock(rows, cols)
	}
	whole := len(rows) == m.Rows && len(cols) == m.Cols
	data := m.Dense
	if !whole {
		data = make([]float64, 0, len(rows)*len(cols))
	}
	for _, i := range rows {
		for _, j := range cols {
			v := m.Dense[i*m.Cols+j]
			if err := m.checkEntry(i, j, v); err != nil {
				return nil, err
			}
			if !whole {
				data = append(data, v)
			}
		}
	}
	dense, err := operators.NewDense(len(rows), len(cols), data)
	return dense, m.Wrap(err)
}

func (m *matrix) sparseBlock(rows, cols []int) (operators.Matrix, error) {
	newRow, newCol := renumber(m.Rows, rows), renumber(m.Cols, cols)
	var t linalg.Triplets
	for k, v := range m.V {
		i, j := newRow[m.I[k]], newCol[m.J[k]]
		if i < 0 || j < 0 {
			continue
		}
		if err := m.checkEntry(m.I[k], m.J[k], v); err != nil {
			return nil, err
		}
		t.Add(i, j, v)
	}
	sparse, err := operators.NewSparse(len(rows), len(cols), t.I, t.J, t.V)
	return sparse, m.Wrap(err)
}

// checkEntry refuses an entry that is not finite. i and j are its place in the whole matrix, and not in a block.
func (m *matrix) checkEntry(i, j int, v float64) error {
	if !numeric.Finite(v) {
		return m.Errorf("the entry in row %d and column %d, counting from 0, is missing or infinite", i, j)
	}
	return nil
}

// renumber returns the position in keep of each index below n, or -1.
func renumber(n int, keep []int) []int {
	position := slices.Repeat([]int{-1}, n)
	for k, i := range keep {
		position[i] = k
	}
	return position
}
