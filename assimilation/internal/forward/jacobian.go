package forward

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Jacobian is that of an [Operator]: the Jacobians of the terms, one below the other, times that
// of any model. Its products are always made at full accuracy.
type Jacobian struct {
	Model operators.Linear
	Terms []operators.Linear

	rows, cols   int
	states, work []float64 // allocated by the first product
}

// Linearize returns the Jacobian at x, given the states that x leads to.
func (o Operator) Linearize(ctx context.Context, x, states []float64) (_ *Jacobian, err error) {
	j := &Jacobian{cols: len(x)}
	if o.Model != nil {
		if j.Model, err = o.Model.Linearize(ctx, x); err != nil {
			return nil, inModel(err)
		}
	}
	for _, t := range o.Terms {
		h, err := t.Linearize(ctx, states)
		if err != nil {
			return nil, err
		}
		rows, _ := h.Dims()
		j.Terms, j.rows = append(j.Terms, h), j.rows+rows
	}
	return j, nil
}

// Dims returns the numbers of observations and of unknowns.
func (j *Jacobian) Dims() (rows, cols int) { return j.rows, j.cols }

func (j *Jacobian) allocate() {
	if j.states == nil {
		_, width := j.Terms[0].Dims()
		j.states, j.work = make([]float64, width), make([]float64, width)
	}
}

// Apply is the tangent.
func (j *Jacobian) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (total operators.Report, err error) {
	if j.Model != nil {
		j.allocate()
		if total, err = j.Model.Apply(ctx, j.states, x, operators.Accuracy{}); err != nil {
			return total, inModel(err)
		}
		x = j.states
	}
	for _, h := range j.Terms {
		rows, _ := h.Dims()
		report, err := h.Apply(ctx, dst[:rows], x, operators.Accuracy{})
		if total, dst = total.Then(report), dst[rows:]; err != nil {
			return total, err
		}
	}
	return total, nil
}

// ApplyTranspose is the adjoint.
func (j *Jacobian) ApplyTranspose(ctx context.Context, dst, y []float64, _ operators.Accuracy) (total operators.Report, err error) {
	j.allocate()
	clear(j.states)
	for _, h := range j.Terms {
		rows, _ := h.Dims()
		report, err := h.ApplyTranspose(ctx, j.work, y[:rows], operators.Accuracy{})
		if total, y = total.Then(report), y[rows:]; err != nil {
			return total, err
		}
		floats.Add(j.states, j.work)
	}
	if j.Model == nil {
		copy(dst, j.states)
		return total, nil
	}
	report, err := j.Model.ApplyTranspose(ctx, dst, j.states, operators.Accuracy{})
	return total.Then(report), inModel(err)
}
