package operators

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Dense is a [Matrix] that stores every entry.
type Dense struct {
	rows, cols int
	data       []float64
}

// NewDense returns the matrix whose rows follow each other in data. It keeps data.
func NewDense(rows, cols int, data []float64) (*Dense, error) {
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	if len(data)%cols != 0 || len(data)/cols != rows {
		return nil, fmt.Errorf("%w: %d entries for a %d×%d matrix", ErrSize, len(data), rows, cols)
	}
	for k, v := range data {
		if !finite(v) {
			return nil, checkEntry(k/cols, k%cols, v)
		}
	}
	return &Dense{rows: rows, cols: cols, data: data}, nil
}

func (d *Dense) row(i int) []float64 { return d.data[i*d.cols : (i+1)*d.cols] }

// Dims returns the numbers of rows and columns.
func (d *Dense) Dims() (rows, cols int) { return d.rows, d.cols }

// Apply implements [Operator].
func (d *Dense) Apply(_ context.Context, dst, x []float64, _ Accuracy) (Report, error) {
	if err := checkLengths(d.rows, d.cols, dst, x); err != nil {
		return Report{}, err
	}
	for i := range dst {
		dst[i] = floats.Dot(d.row(i), x)
	}
	return exact, nil
}

// ApplyTranspose implements [Linear].
func (d *Dense) ApplyTranspose(_ context.Context, dst, y []float64, _ Accuracy) (Report, error) {
	if err := checkLengths(d.cols, d.rows, dst, y); err != nil {
		return Report{}, err
	}
	clear(dst)
	for i, yi := range y {
		floats.AddScaled(dst, yi, d.row(i))
	}
	return exact, nil
}

// Evaluate implements [Map].
func (d *Dense) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := d.Apply(ctx, dst, x, Accuracy{})
	return err
}

// Linearize implements [Map].
func (d *Dense) Linearize(context.Context, []float64) (Linear, error) { return d, nil }

// Diagonal implements [Structured].
func (d *Dense) Diagonal() (diagonal, floor []float64) { return gershgorin(d) }

// At returns the entry in row i and column j.
func (d *Dense) At(i, j int) float64 { return d.row(i)[j] }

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
