package trustregion

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// callback is a pair of functions as a Map.
type callback struct {
	rows, n   int
	residuals func([]float64) ([]float64, error)
	jacobian  func([]float64) (mat.Matrix, error)

	firstX, first []float64 // the call that told the number of rows

	copies []jacobianCopy
}

// jacobianCopy is the storage of a dense Jacobian, which is free once that has expired.
type jacobianCopy struct {
	entries *mat.Dense
	expired func() error
}

func newCallback(p Problem, residuals func([]float64) ([]float64, error), start []float64) (*callback, error) {
	if residuals == nil || len(start) == 0 {
		return nil, invalid("a fit needs a residual function and a start")
	}
	if err := checkStart(start); err != nil {
		return nil, err
	}
	bounds, err := p.bounds(len(start))
	if err != nil {
		return nil, err
	}
	c := &callback{n: len(start), residuals: residuals, firstX: slices.Clone(start)}
	bounds.Clip(c.firstX)
	first, err := residuals(slices.Clone(c.firstX))
	if err != nil {
		return nil, fmt.Errorf("residuals: %w", err)
	}
	c.rows, c.first = len(first), slices.Clone(first)
	return c, nil
}

func (c *callback) Dims() (outputs, inputs int) { return c.rows, c.n }

func (c *callback) Evaluate(_ context.Context, dst, x []float64) (err error) {
	r := c.first
	if c.first = nil; r == nil || !slices.Equal(x, c.firstX) {
		if r, err = c.residuals(slices.Clone(x)); err != nil {
			return err
		}
	}
	if len(r) != c.rows {
		return fmt.Errorf("%w: the function returned %d values, after %d at the start", operators.ErrSize, len(r), c.rows)
	}
	copy(dst, r)
	return nil
}

func (c *callback) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if c.jacobian == nil {
		return nil, fmt.Errorf("there is no Jacobian: %w", errors.ErrUnsupported)
	}
	j, err := c.jacobian(slices.Clone(x))
	if err != nil {
		return nil, err
	}
	if j == nil {
		return nil, errors.New("the Jacobian is nil")
	}
	if rows, cols := j.Dims(); rows != c.rows || cols != c.n {
		return nil, fmt.Errorf("%w: the Jacobian is %d×%d, for %d residuals of %d variables", operators.ErrSize, rows, cols, c.rows, c.n)
	}
	if dense, ok := j.(*mat.Dense); ok {
		stored, err := operators.NewDense(c.rows, c.n, c.copyOf(ctx, dense))
		if err != nil {
			return nil, err
		}
		return stored, nil
	}
	if own, ok := j.(operators.Matrix); ok { // FromMatrix would not copy it
		j = struct {
			mat.Matrix
			mat.NonZeroDoer
		}{own, own}
	}
	return operators.FromMatrix(j)
}

// copyOf returns a copy of the entries of j, which lasts as long as ctx.
func (c *callback) copyOf(ctx context.Context, j *mat.Dense) []float64 {
	k := slices.IndexFunc(c.copies, func(old jacobianCopy) bool { return old.expired() != nil })
	if k < 0 {
		k, c.copies = len(c.copies), append(c.copies, jacobianCopy{entries: mat.NewDense(c.rows, c.n, nil)})
	}
	c.copies[k].expired = ctx.Err
	data, from := c.copies[k].entries.RawMatrix().Data, j.RawMatrix()
	if from.Stride == c.n { // much faster than row by row
		copy(data, from.Data)
	} else {
		c.copies[k].entries.Copy(j)
	}
	return data
}
