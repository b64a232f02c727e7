package operators

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Sparse is a [Matrix] in compressed sparse row form. It is [Roundable].
type Sparse struct {
	storage
	start  []int32 // row i is column[start[i]:start[i+1]], in increasing order
	column []int32
	value  []float64
}

// NewSparse returns the matrix with v[k] in row i[k] and column j[k], counting
// from 0. Entries may come in any order, and repeated ones are added.
func NewSparse(rows, cols int, i, j []int, v []float64) (*Sparse, error) {
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	if max(rows, cols) > math.MaxInt32 {
		return nil, fmt.Errorf("%w: a sparse matrix has at most %d rows and columns, not %d×%d",
			ErrSize, math.MaxInt32, rows, cols)
	}
	if len(i) != len(v) || len(j) != len(v) {
		return nil, fmt.Errorf("%w: %d row indices and %d column indices for %d entries", ErrSize, len(i), len(j), len(v))
	}
	if len(v) > math.MaxInt32 {
		return nil, fmt.Errorf("%w: a sparse matrix has at most %d entries, not %d", ErrSize, math.MaxInt32, len(v))
	}
	end := make([]int, rows+1)
	for k := range v {
		if i[k] < 0 || i[k] >= rows || j[k] < 0 || j[k] >= cols {
			return nil, fmt.Errorf("%w: entry (%d, %d) is outside a %d×%d matrix", ErrSize, i[k], j[k], rows, cols)
		}
		if err := checkEntry(i[k], j[k], v[k]); err != nil {
			return nil, err
		}
		end[i[k]+1]++
	}
	for r := range rows {
		end[r+1] += end[r]
	}
	// The entries are ordered by a counting sort on the row, which moves end[r] from the
	// row's start to its end.
	order := make([]int, len(v))
	for k, r := range i {
		order[end[r]] = k
		end[r]++
	}

	s := &Sparse{
		start:  make([]int32, rows+1),
		column: make([]int32, 0, len(v)), value: make([]float64, 0, len(v)),
	}
	from := 0
	for r := range rows {
		row := order[from:end[r]]
		for n := 1; n < len(row); n++ {
			if j[row[n]] < j[row[n-1]] {
				slices.SortStableFunc(row, func(a, b int) int { return cmp.Compare(j[a], j[b]) })
				break
			}
		}
		for n, k := range row {
			if n > 0 && j[k] == j[row[n-1]] {
				s.value[len(s.value)-1] += v[k]
				if err := checkEntry(r, j[k], s.value[len(s.value)-1]); err != nil {
					return nil, err
				}
			} else {
				s.column, s.value = append(s.column, int32(j[k])), append(s.value, v[k])
			}
		}
		from, s.start[r+1] = end[r], int32(len(s.value))
	}
	s.storage = newStorage(kernels.Sparse(cols, s.start, s.column, s.value))
	return s, nil
}

func (s *Sparse) row(i int) ([]int32, []float64) {
	from, to := s.start[i], s.start[i+1]
	return s.column[from:to], s.value[from:to]
}

// Evaluate implements [Map].
func (s *Sparse) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := s.Apply(ctx, dst, x, Accuracy{})
	return err
}

// Linearize implements [Map].
func (s *Sparse) Linearize(context.Context, []float64) (Linear, error) { return s, nil }

// Diagonal implements [Structured].
func (s *Sparse) Diagonal() (diagonal, floor []float64) { return s.gershgorin() }

// T returns the transpose as a gonum matrix.
func (s *Sparse) T() mat.Matrix { return mat.Transpose{Matrix: s} }

// DoNonZero calls fn for each entry that is not zero, row by row.
func (s *Sparse) DoNonZero(fn func(i, j int, v float64)) {
	for i := range len(s.start) - 1 {
		columns, values := s.row(i)
		for k, j := range columns {
			if values[k] != 0 {
				fn(i, int(j), values[k])
			}
		}
	}
}
