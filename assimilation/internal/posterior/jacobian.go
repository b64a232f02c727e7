package posterior

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// maxDifferenced is the most unknowns in which the solver takes finite differences.
const maxDifferenced = 1000

// Copier is the Jacobian of a model whose every state has the increment of the first.
type Copier interface{ CopiesIncrement() }

// jacobian returns that of all the terms, by finite differences if an operator has none to give.
func (l *Linear) jacobian(ctx context.Context, x, states, simulated []float64) (operators.Linear, error) {
	j, err := l.analytic(ctx, x, states)
	if len(x) > maxDifferenced || !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, operators.ErrNotFinite) {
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
			_, err := l.simulate(ctx, dst, x)
			return err
		},
		Box: l.box(len(x)), Weights: numeric.Map(weights, math.Sqrt), Sizes: numeric.Map(variances, math.Sqrt),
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

// simulateAll is simulate for many points, which any workers share.
func (l *Linear) simulateAll(ctx context.Context, samples []differences.Sample) error {
	states, parts := make([][]float64, len(samples)), make([][]float64, len(samples))
	for k, s := range samples {
		states[k] = s.X
	}
	if model := l.problem.Model; model != nil {
		width, _ := model.Dims()
		starts := slices.Clone(states)
		for k := range states {
			states[k] = make([]float64, width)
		}
		if err := batch.Evaluate(ctx, model, batch.Points(states, starts)); err != nil {
			return fmt.Errorf("model: %w", err)
		}
	}
	for i, t := range l.problem.Terms {
		for k, s := range samples {
			parts[k] = l.R.Split(s.Dst)[i]
		}
		if err := batch.Evaluate(ctx, t.Operator, batch.Points(parts, states)); err != nil {
			return err
		}
	}
	return nil
}

func (l *Linear) box(n int) bounds.Box {
	b := bounds.Box{Lower: l.problem.Lower, Upper: l.problem.Upper}
	if b.Lower == nil && b.Upper != nil {
		b.Lower = slices.Repeat([]float64{math.Inf(-1)}, n)
	}
	if b.Upper == nil && b.Lower != nil {
		b.Upper = slices.Repeat([]float64{math.Inf(1)}, n)
	}
	return b
}

func (l *Linear) analytic(ctx context.Context, x, states []float64) (_ operators.Linear, err error) {
	j := &chained{split: l.R.Split, n: len(x)}
	j.m, _ = l.Dims()
	if model := l.problem.Model; model != nil {
		if j.model, err = model.Linearize(ctx, x); err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
	}
	var stored []operators.Matrix
	for _, t := range l.problem.Terms {
		h, err := t.Operator.Linearize(ctx, states)
		if err != nil {
			return nil, err
		}
		j.terms = append(j.terms, h)
		switch h := h.(type) {
		case *operators.Dense: // its rows are too long to be worth a copy
		case operators.Matrix:
			stored = append(stored, h)
		}
	}
	if _, copies := j.model.(Copier); len(stored) == len(j.terms) && (j.model == nil || copies) {
		return innovation.Stack(len(x), stored...), nil
	}
	j.states, j.work = make([]float64, len(states)), make([]float64, len(states))
	return j, nil
}

// chained is the Jacobians of the terms, one below the other, times that of any model.
type chained struct {
	model        operators.Linear
	terms        []operators.Linear
	split        func([]float64) [][]float64
	m, n         int
	states, work []float64
}

func (j *chained) Dims() (rows, cols int) { return j.m, j.n }

func (j *chained) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (total operators.Report, err error) {
	if j.model != nil {
		if total, err = j.model.Apply(ctx, j.states, x, operators.Accuracy{}); err != nil {
			return total, fmt.Errorf("model: %w", err)
		}
		x = j.states
	}
	for i, part := range j.split(dst) {
		report, err := j.terms[i].Apply(ctx, part, x, operators.Accuracy{})
		if total = total.Then(report); err != nil {
			return total, err
		}
	}
	return total, nil
}

func (j *chained) ApplyTranspose(ctx context.Context, dst, y []float64, _ operators.Accuracy) (total operators.Report, err error) {
	clear(j.states)
	for i, part := range j.split(y) {
		report, err := j.terms[i].ApplyTranspose(ctx, j.work, part, operators.Accuracy{})
		if total = total.Then(report); err != nil {
			return total, err
		}
		floats.Add(j.states, j.work)
	}
	if j.model == nil {
		copy(dst, j.states)
		return total, nil
	}
	report, err := j.model.ApplyTranspose(ctx, dst, j.states, operators.Accuracy{})
	if err != nil {
		err = fmt.Errorf("model: %w", err)
	}
	return total.Then(report), err
}
