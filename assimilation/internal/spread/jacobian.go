package spread

import (
	"context"

	"github.com/trustvar/trustvar/operators"
)

// linearize returns the Jacobian of h after model, which may be nil.
func linearize(ctx context.Context, model, h operators.Map, x []float64) (operators.Linear, error) {
	states, err := through(ctx, model, x)
	if err != nil {
		return nil, err
	}
	outer, err := h.Linearize(ctx, states)
	if err != nil || model == nil {
		return outer, err
	}
	inner, err := model.Linearize(ctx, x)
	if err != nil {
		return nil, err
	}
	return linearChain{chain{inner, outer, states}, inner, outer}, nil
}

func through(ctx context.Context, model operators.Map, x []float64) ([]float64, error) {
	if model == nil {
		return x, nil
	}
	outputs, _ := model.Dims()
	states := make([]float64, outputs)
	return states, model.Evaluate(ctx, states, x)
}

func apply(ctx context.Context, a operators.Operator, dst, x []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := a.Apply(ctx, dst, x, operators.Accuracy{})
	return err
}

// chain is second·first, at full accuracy.
type chain struct {
	first, second operators.Operator
	between       []float64
}

func (c chain) Dims() (rows, cols int) {
	rows, _ = c.second.Dims()
	_, cols = c.first.Dims()
	return rows, cols
}

func (c chain) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := apply(ctx, c.first, c.between, x); err != nil {
		return operators.Report{}, err
	}
	return c.second.Apply(ctx, dst, c.between, operators.Accuracy{})
}

type linearChain struct {
	chain
	inner, outer operators.Linear
}

func (c linearChain) ApplyTranspose(ctx context.Context, dst, y []float64, _ operators.Accuracy) (operators.Report, error) {
	if _, err := c.outer.ApplyTranspose(ctx, c.between, y, operators.Accuracy{}); err != nil {
		return operators.Report{}, err
	}
	return c.inner.ApplyTranspose(ctx, dst, c.between, operators.Accuracy{})
}
