package assimilation

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// persistence is FGAT's model: the background's trajectory, with the increment
// added to every state. It is affine, which serves a solver as well as linear.
type persistence struct {
	background, trajectory []float64
}

func newPersistence(ctx context.Context, trajectory operators.Map, background []float64) (*persistence, error) {
	outputs, _ := trajectory.Dims()
	p := &persistence{background, make([]float64, outputs)}
	return p, trajectory.Evaluate(ctx, p.trajectory, background)
}

func (p *persistence) Dims() (outputs, inputs int) { return len(p.trajectory), len(p.background) }

func (p *persistence) check(states, x []float64) error {
	if len(states) != len(p.trajectory) || len(x) != len(p.background) {
		return fmt.Errorf("%w: %d and %d values for a window of %d and a state of %d",
			operators.ErrSize, len(states), len(x), len(p.trajectory), len(p.background))
	}
	return nil
}

func (p *persistence) Evaluate(_ context.Context, dst, x []float64) error {
	if err := p.check(dst, x); err != nil {
		return err
	}
	for i, forecast := range p.trajectory {
		dst[i] = forecast + (x[i%len(x)] - p.background[i%len(x)])
	}
	return nil
}

func (p *persistence) Linearize(context.Context, []float64) (operators.Linear, error) { return p, nil }

func (p *persistence) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	err := p.check(dst, x)
	for at := 0; at < len(dst) && err == nil; at += len(x) {
		copy(dst[at:], x)
	}
	return operators.Report{}, err
}

func (p *persistence) ApplyTranspose(_ context.Context, dst, y []float64, _ operators.Accuracy) (operators.Report, error) {
	err := p.check(y, dst)
	clear(dst)
	for at := 0; at < len(y) && err == nil; at += len(dst) {
		floats.Add(dst, y[at:at+len(dst)])
	}
	return operators.Report{}, err
}

// CopiesIncrement implements [posterior.Copier].
func (p *persistence) CopiesIncrement() {}
