package experiment

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// hugeDeparture is where the solver takes a departure to be infinite.
const hugeDeparture = 1e120

// Undefined says where the start gives no usable value: in the model, or else in the first such
// observation. It returns nil if all have one, or if an operator fails, which whatever uses that
// operator next will report.
func (w *Window) Undefined(ctx context.Context) error {
	states, ok := w.StartInBounds(), true
	if model := w.Problem.Model; model != nil {
		x := states
		outputs, _ := model.Dims()
		states = make([]float64, outputs)
		ok = model.Evaluate(ctx, states, x) == nil
		if i := kernels.FirstNotFinite(states); ok && i >= 0 {
			e := w.Experiment
			return e.Places.Model.Errorf("at the start it returns %v for %s; check the model, shorten its time step, or start from another state",
				states[i], e.Component(min(i%e.Width(), e.Size-1)))
		}
	}
	for _, s := range w.Groups {
		var outputs []float64
		for _, t := range s.terms {
			h := make([]float64, len(t.rows))
			ok = ok && w.Problem.Terms[t.index].Operator.Evaluate(ctx, h, states) == nil
			outputs = append(outputs, h...)
		}
		if !ok {
			return nil
		}
		if err := s.undefined(outputs); err != nil {
			return err
		}
	}
	return nil
}

// undefined looks through the operator's outputs for the rows that are used.
func (s *Share) undefined(outputs []float64) error {
	first, value, count := 0, 0.0, 0
	for k, row := range usable(s.Rows) {
		if h := outputs[k]; !(math.Abs(h) < hugeDeparture) {
			if count++; count == 1 {
				first, value = row, h
			}
		}
	}
	if count == 0 {
		return nil
	}
	others := ""
	if count > 1 {
		others = fmt.Sprintf(", and nothing usable for %d more of the %d rows", count-1, len(outputs))
	}
	g := s.Group
	return g.Origin.Operator.Errorf("at the start it gives %v for %s%s; start where it is defined, or correct the data", value, g.describe(s.index(first)), others)
}
