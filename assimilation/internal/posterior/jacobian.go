package posterior

import (
	"context"
	"errors"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Copier marks the Jacobian of FGAT's model, which adds the same increment to the state at every step.
type Copier interface{ CopiesIncrement() }

// jacobian returns the Jacobian of all the terms. It takes finite differences if an operator has no derivatives.
func (l *Linear) jacobian(ctx context.Context, x, states, simulated []float64) (operators.Linear, error) {
	j, err := l.analytic(ctx, x, states)
	if len(x) > differences.MostVariables || !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, operators.ErrNotFinite) {
		return j, err
	}
	costly, _ := errors.AsType[*differences.CostlyError](err)
	variances, err := variancesOf(ctx, l.B)
	if err != nil {
		return nil, err
	}
	weights, err := l.R.Reciprocals(ctx)
	if err != nil {
		return nil, err
	}
	f := differences.Function{
		Evaluate: func(ctx context.Context, dst, x []float64) error {
			_, err := l.forward.Evaluate(ctx, dst, x)
			return err
		},
		Box: bounds.Of(l.problem.Lower, l.problem.Upper), Weights: numeric.Map(weights, math.Sqrt), Sizes: numeric.Map(variances, math.Sqrt),
	}
	var d differences.Jacobian
	if f.EvaluateAll = l.simulateAll; costly != nil {
		d, err = f.Forward(ctx, x, simulated, &differences.State{}, costly.Step)
	} else {
		d, err = f.Jacobian(ctx, x, simulated, &differences.State{})
	}
	if err != nil {
		return nil, err
	}
	return operators.NewDense(len(simulated), len(x), d.Data)
}

// simulateAll serves finite differences.
func (l *Linear) simulateAll(ctx context.Context, samples []differences.Sample) error {
	dst, x := make([][]float64, len(samples)), make([][]float64, len(samples))
	for k, s := range samples {
		dst[k], x[k] = s.Dst, s.X
	}
	return l.forward.EvaluateAll(ctx, dst, x)
}

// analytic stores the Jacobian as one sparse matrix if it can, since kriging needs its entries.
func (l *Linear) analytic(ctx context.Context, x, states []float64) (operators.Linear, error) {
	j, err := l.forward.Linearize(ctx, x, states)
	if err != nil {
		return nil, err
	}
	var stored []operators.Matrix
	for _, h := range j.Terms {
		switch h := h.(type) {
		case *operators.Dense: // its rows are too long to be worth a copy
		case operators.Matrix:
			stored = append(stored, h)
		}
	}
	if _, copies := j.Model.(Copier); len(stored) == len(j.Terms) && (j.Model == nil || copies) {
		return innovation.Stack(len(x), stored...), nil
	}
	return j, nil
}
