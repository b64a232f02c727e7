package assimilation

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/assimilation/internal/spread"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Simulation is one run of a problem's model, with which each of its terms can be
// compared. It uses the problem's operators, but not its weights.
type Simulation struct {
	problem   trustregion.Problem
	x, states []float64
}

// Simulate runs the model of p, if it has one, from the unknowns x, which must not
// change while the result is in use. It is an error if the states are not finite.
func Simulate(ctx context.Context, p trustregion.Problem, x []float64) (*Simulation, error) {
	if p.Model == nil {
		return &Simulation{p, x, x}, nil
	}
	states, err := evaluate(ctx, p.Model, x)
	if err != nil {
		return nil, err
	}
	return &Simulation{p, x, states}, nil
}

// Values returns what a term would observe without error, which must be finite.
func (s *Simulation) Values(ctx context.Context, term int) ([]float64, error) {
	t, err := s.term(term)
	if err != nil {
		return nil, err
	}
	return evaluate(ctx, t.Operator, s.states)
}

// Departures returns a term's values minus the simulated ones: from the background,
// these are the innovations. One is NaN where the operator is not defined.
func (s *Simulation) Departures(ctx context.Context, term int) ([]float64, error) {
	t, err := s.term(term)
	if err != nil {
		return nil, err
	}
	d := make([]float64, len(t.Values))
	if err := t.Operator.Evaluate(ctx, d, s.states); err != nil {
		return nil, err
	}
	return floats.SubTo(d, t.Values, d), nil
}

// Spread returns the standard deviation that the background's errors give each of a
// term's simulated values: the square roots of the diagonal of H·B·Hᵀ, with the model and
// the operator linearised about the simulation. They are exact where that takes few
// products, and otherwise estimated to about 5% from seeded draws.
func (s *Simulation) Spread(ctx context.Context, term int) ([]float64, error) {
	t, err := s.term(term)
	if err != nil {
		return nil, err
	}
	p := s.problem
	if p.Background == nil {
		return nil, errors.New("the problem has no background")
	}
	p.Terms = []trustregion.Term{{Operator: t.Operator}}
	if p, err = posterior.Complete(ctx, p, len(s.x)); err != nil {
		return nil, err
	}
	return spread.Of(ctx, p, t.Operator, s.x)
}

func (s *Simulation) term(i int) (trustregion.Term, error) {
	if i < 0 || i >= len(s.problem.Terms) {
		return trustregion.Term{}, fmt.Errorf("there is no term %d among the %d of the problem, counted from 0", i, len(s.problem.Terms))
	}
	t := s.problem.Terms[i]
	if t.Operator == nil {
		return t, fmt.Errorf("term %d (counting from 0) has no operator", i)
	}
	if t.Values == nil { // which stands for zeros
		outputs, _ := t.Operator.Dims()
		t.Values = make([]float64, outputs)
	}
	return t, nil
}

// evaluate returns m(x), which must be finite.
func evaluate(ctx context.Context, m operators.Map, x []float64) ([]float64, error) {
	outputs, inputs := m.Dims()
	if len(x) != inputs {
		return nil, fmt.Errorf("%w: a map that takes %d values was given %d", operators.ErrSize, inputs, len(x))
	}
	y := make([]float64, outputs)
	if err := m.Evaluate(ctx, y, x); err != nil {
		return nil, err
	}
	if i := kernels.FirstNotFinite(y); i >= 0 {
		return nil, fmt.Errorf("value %d of the result is %v", i, y[i])
	}
	return y, nil
}
