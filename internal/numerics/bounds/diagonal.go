package bounds

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/operators"
)

// ErrOutOfReach says that P allows no move into the box.
var ErrOutOfReach = errors.New("the bounds cannot be met")

// OutOfReach returns an ErrOutOfReach that blames variable j.
func OutOfReach(j int) error {
	return fmt.Errorf("%w: variable %d (counting from 0) is outside its bounds, and the covariance gives it no freedom to get inside",
		ErrOutOfReach, j)
}

// Diagonal returns the Metric diag(p). It keeps p, which may change between uses.
func Diagonal(p []float64) Metric { return &diagonal{p: p} }

type diagonal struct {
	p    []float64
	held []bool
}

func (d *diagonal) Dims() (rows, cols int) { return len(d.p), len(d.p) }

func (d *diagonal) Apply(ctx context.Context, dst, r []float64, _ operators.Accuracy) (operators.Report, error) {
	for j, p := range d.p {
		dst[j] = p * r[j]
	}
	return operators.Report{}, d.Reduce(ctx, dst)
}

func (d *diagonal) Hold(_ context.Context, held []bool) error {
	d.held = append(d.held[:0], held...)
	return nil
}

func (d *diagonal) Reduce(_ context.Context, r []float64) error {
	for j, held := range d.held {
		if held {
			r[j] = 0
		}
	}
	return nil
}

func (d *diagonal) Project(_ context.Context, b Box, x []float64) ([]float64, error) {
	d.held = d.held[:0]
	dual := make([]float64, len(x))
	for j, lower := range b.Lower {
		if inside := min(max(x[j], lower), b.Upper[j]); inside != x[j] {
			if d.p[j] == 0 {
				return nil, OutOfReach(j)
			}
			x[j], dual[j] = inside, (inside-x[j])/d.p[j]
		}
	}
	return dual, nil
}
