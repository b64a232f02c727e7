package covariance

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// dense stores the entries below the diagonal, row after row.
type dense struct {
	variances
	lower []float64
}

func newDense(p *points) *dense {
	n := len(p.sigma)
	d := &dense{variances: p.variances, lower: make([]float64, n*(n-1)/2)}
	for i := range n {
		row := d.below(i)
		for j := range row {
			row[j] = p.entry(i, j)
		}
	}
	return d
}

func (d *dense) below(i int) []float64 { return d.lower[i*(i-1)/2:][:i] }

// At returns the entry in row i and column j.
func (d *dense) At(i, j int) float64 {
	if i == j {
		return d.diagonal[i]
	}
	return d.below(max(i, j))[min(i, j)]
}

// Apply implements [operators.Operator].
func (d *dense) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := d.checkProduct(dst, x); err != nil {
		return operators.Report{}, err
	}
	for i, xi := range x {
		// Each row serves as a column too, while it is still in the cache.
		row := d.below(i)
		dst[i] = floats.Dot(row, x[:i]) + d.diagonal[i]*xi
		floats.AddScaled(dst[:i], xi, row)
	}
	return oneProduct, nil
}
