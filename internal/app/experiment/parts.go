package experiment

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
)

// Part is an operator or a covariance of a window, for testing on its own.
type Part struct {
	Name       string             // "background", "model" or the name of a group
	Operator   operators.Map      // may be nil
	Covariance operators.Operator // may be nil
	Formula    bool               // the operator is one, so that its derivatives are exact
	Used, Read int                // the rows of a group
}

// Parts returns those of the window, whose operators each take one state. A group's
// are those of its first reading.
func (w *Window) Parts() (parts []Part) {
	e := w.Experiment
	if e.Background != nil && e.System == nil {
		parts = append(parts, Part{Name: "background", Covariance: e.b})
	}
	if e.Model != nil {
		parts = append(parts, Part{Name: "model", Operator: e.Model, Covariance: e.q})
	}
	for _, s := range w.Groups {
		if s.terms == nil {
			continue
		}
		g, first := s.Group, s.terms[0]
		part := Part{Name: g.Name, Operator: first.operator, Formula: g.Formula, Used: len(usable(g.Rows)), Read: len(g.Rows)}
		if g.Inverse != nil {
			part.Covariance = first.covariance
		}
		for _, row := range s.Rows {
			if row.SetAside() {
				part.Used--
			}
		}
		parts = append(parts, part)
	}
	return parts
}

// Domain returns the start and the bounds of a part. Only the model over a weak
// constraint's window takes more than a state.
func (w *Window) Domain(part Part) (x []float64, box bounds.Box) {
	n := w.Experiment.Size
	if part.Operator != nil {
		_, n = part.Operator.Dims()
	}
	if p := w.Problem; p.Lower != nil {
		box = bounds.Box{Lower: p.Lower[:n], Upper: p.Upper[:n]}
	}
	return w.StartInBounds()[:n], box
}

// Probe returns numbers that change if an operator or a covariance does: the length
// of what each makes of the start, or of a vector of ones. Checkpoints store them by these names.
func (w *Window) Probe(ctx context.Context) (map[string]float64, error) {
	e := w.Experiment
	lengths, parts, x := map[string]float64{}, w.Parts(), w.StartInBounds()[:e.Size]
	if nature := e.Model; nature != nil {
		if e.Twin != nil {
			nature = e.Twin.Model
		}
		parts = append(parts, Part{Name: "twin.model", Operator: nature})
	}
	for _, p := range parts {
		if p.Operator != nil {
			outputs, _ := p.Operator.Dims()
			y := make([]float64, outputs)
			if err := p.Operator.Evaluate(ctx, y, x); err != nil {
				return nil, err
			}
			lengths["the output of "+p.Name] = floats.Norm(y, 2)
		}
		if p.Covariance != nil {
			n, _ := p.Covariance.Dims()
			y := make([]float64, n)
			if _, err := p.Covariance.Apply(ctx, y, slices.Repeat([]float64{1}, n), operators.Accuracy{}); err != nil {
				return nil, err
			}
			lengths["a product with the covariance of "+p.Name] = floats.Norm(y, 2)
		}
	}
	return lengths, nil
}
