package operators

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Dense is a [Matrix] that stores every entry. It is [Roundable]. If it is exactly
// symmetric, its products read one triangle, and its rounded copies hold no more.
type Dense struct {
	storage
	rows, cols int
	data       []float64
}

// NewDense returns the matrix whose rows follow each other in data. It keeps data,
// which must not change.
func NewDense(rows, cols int, data []float64) (*Dense, error) {
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	if len(data)%cols != 0 || len(data)/cols != rows {
		return nil, fmt.Errorf("%w: %d entries for a %d×%d matrix", ErrSize, len(data), rows, cols)
	}
	if k := kernels.FirstNotFinite(data); k >= 0 {
		return nil, checkEntry(k/cols, k%cols, data[k])
	}
	return &Dense{storage: newStorage(kernels.Dense(rows, cols, data)), rows: rows, cols: cols, data: data}, nil
}

func (d *Dense) row(i int) []float64 { return d.data[i*d.cols : (i+1)*d.cols] }

// RawMatrix returns the entries, row after row. The caller must not change them.
func (d *Dense) RawMatrix() blas64.General {
	return blas64.General{Rows: d.rows, Cols: d.cols, Stride: d.cols, Data: d.data}
}

// Evaluate implements [Map].
func (d *Dense) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := d.Apply(ctx, dst, x, Accuracy{})
	return err
}

// Linearize implements [Map].
func (d *Dense) Linearize(context.Context, []float64) (Linear, error) { return d, nil }

// Diagonal implements [Structured].
func (d *Dense) Diagonal() (diagonal, floor []float64) { return d.gershgorin() }

// T returns the transpose as a gonum matrix.
func (d *Dense) T() mat.Matrix { return mat.Transpose{Matrix: d} }

// DoNonZero calls fn for each entry that is not zero, row by row.
func (d *Dense) DoNonZero(fn func(i, j int, v float64)) {
	for i := range d.rows {
		for j, v := range d.row(i) {
			if v != 0 {
				fn(i, j, v)
			}
		}
	}
}
