// Package forward is the forward operator of a problem: its model, followed by the observation
// operators of its terms. It maps the unknowns to all the simulated observations.
package forward

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Operator joins the outputs of its terms, in order. Model may be nil.
type Operator struct {
	Model operators.Map
	Terms []operators.Map
}

// Of returns the forward operator of p.
func Of(p trustregion.Problem) Operator {
	o := Operator{Model: p.Model}
	for _, t := range p.Terms {
		o.Terms = append(o.Terms, t.Operator)
	}
	return o
}

// States runs the model from x. Without a model it returns x itself.
func (o Operator) States(ctx context.Context, x []float64) ([]float64, error) {
	if o.Model == nil {
		return x, nil
	}
	width, _ := o.Model.Dims()
	states := make([]float64, width)
	return states, inModel(o.Model.Evaluate(ctx, states, x))
}

// Evaluate writes the simulated observations, and returns the states that the terms have read.
func (o Operator) Evaluate(ctx context.Context, dst, x []float64) (states []float64, err error) {
	states, err = o.States(ctx, x)
	for i := 0; err == nil && i < len(o.Terms); i++ {
		rows, _ := o.Terms[i].Dims()
		err = o.Terms[i].Evaluate(ctx, dst[:rows], states)
		dst = dst[rows:]
	}
	return states, err
}

// EvaluateAll is Evaluate at many points, which any workers share.
func (o Operator) EvaluateAll(ctx context.Context, dst, x [][]float64) error {
	states := x
	if o.Model != nil {
		width, _ := o.Model.Dims()
		states = transform.Matrix(len(x), width)
		if err := batch.Evaluate(ctx, o.Model, batch.Points(states, x)); err != nil {
			return inModel(err)
		}
	}
	parts, start := make([][]float64, len(x)), 0
	for _, h := range o.Terms {
		rows, _ := h.Dims()
		for k := range parts {
			parts[k] = dst[k][start : start+rows]
		}
		if err := batch.Evaluate(ctx, h, batch.Points(parts, states)); err != nil {
			return err
		}
		start += rows
	}
	return nil
}

// inModel says that an error, if there is one, is the model's.
func inModel(err error) error {
	if err != nil {
		return fmt.Errorf("model: %w", err)
	}
	return nil
}
