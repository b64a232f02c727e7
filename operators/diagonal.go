package operators

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Diagonal is a square [Matrix] that is zero off its diagonal.
type Diagonal struct {
	d []float64
}

// NewDiagonal returns diag(d). It keeps d.
func NewDiagonal(d []float64) (*Diagonal, error) {
	if err := checkShape(len(d), len(d)); err != nil {
		return nil, err
	}
	for i, v := range d {
		if err := checkEntry(i, i, v); err != nil {
			return nil, err
		}
	}
	return &Diagonal{d: d}, nil
}

// Identity returns the n×n identity.
func Identity(n int) *Diagonal {
	d := make([]float64, max(n, 0))
	floats.AddConst(1, d)
	return &Diagonal{d: d}
}

// Dims returns the numbers of rows and columns.
func (d *Diagonal) Dims() (rows, cols int) { return len(d.d), len(d.d) }

// Apply implements [Operator].
func (d *Diagonal) Apply(_ context.Context, dst, x []float64, _ Accuracy) (Report, error) {
	if err := checkLengths(len(d.d), len(d.d), dst, x); err != nil {
		return Report{}, err
	}
	kernels.Scale(dst, d.d, x)
	return exact, nil
}

// ApplyTranspose implements [Linear].
func (d *Diagonal) ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error) {
	return d.Apply(ctx, dst, y, acc)
}

// Evaluate implements [Map].
func (d *Diagonal) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := d.Apply(ctx, dst, x, Accuracy{})
	return err
}

// Linearize implements [Map].
func (d *Diagonal) Linearize(context.Context, []float64) (Linear, error) { return d, nil }

// Diagonal implements [Structured].
func (d *Diagonal) Diagonal() (diagonal, floor []float64) { return d.d, d.d }

// At returns the entry in row i and column j.
func (d *Diagonal) At(i, j int) float64 {
	if i != j {
		return 0
	}
	return d.d[i]
}

// T returns the matrix itself.
func (d *Diagonal) T() mat.Matrix { return d }

// DoNonZero calls fn for each entry that is not zero, row by row.
func (d *Diagonal) DoNonZero(fn func(i, j int, v float64)) {
	for i, v := range d.d {
		if v != 0 {
			fn(i, i, v)
		}
	}
}
