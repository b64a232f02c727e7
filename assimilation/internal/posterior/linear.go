// Package posterior finds the uncertainty of an analysis from its problem, linearised about it.
package posterior

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation/internal/forward"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Linear is a problem with a background, linearised about a point.
type Linear struct {
	*innovation.System

	// Innovations are the observations minus what the linearised operators give at the background.
	Innovations []float64

	// Weights has, for each term with a loss, the share of its weight that each row has at the
	// point. R has the variances divided by those.
	Weights [][]float64

	problem trustregion.Problem
	forward forward.Operator
}

// Complete returns p with its defaults filled in, having checked its sizes against n unknowns.
func Complete(ctx context.Context, p trustregion.Problem, n int) (trustregion.Problem, error) {
	if b := p.Background; b != nil {
		if b.Covariance == nil {
			p.Background = &trustregion.Background{State: b.State, Covariance: operators.Identity(len(b.State))}
		}
		if rows, cols := p.Background.Covariance.Dims(); len(b.State) != n || rows != n || cols != n {
			return p, fmt.Errorf("%w: the point has %d values, the background %d, and its covariance is %d×%d", operators.ErrSize, n, len(b.State), rows, cols)
		}
	}
	width := n
	if p.Model != nil {
		var inputs int
		if width, inputs = p.Model.Dims(); inputs != n {
			return p, fmt.Errorf("%w: the model takes %d values, but the point has %d", operators.ErrSize, inputs, n)
		}
	}
	p.Terms = slices.Clone(p.Terms)
	for i := range p.Terms {
		if err := completeTerm(ctx, &p.Terms[i], width); err != nil {
			return p, fmt.Errorf("term %d (counting from 0): %w", i, err)
		}
	}
	return p, nil
}

func completeTerm(ctx context.Context, t *trustregion.Term, width int) (err error) {
	if t.Operator == nil {
		return errors.New("there is no operator")
	}
	m, inputs := t.Operator.Dims()
	if t.Values == nil {
		t.Values = make([]float64, m)
	}
	if t.Weight == nil {
		if t.Weight, err = operators.NewInverse(ctx, operators.Identity(m), operators.InverseSettings{}); err != nil {
			return err
		}
	}
	if order, _ := t.Weight.Dims(); inputs != width || len(t.Values) != m || order != m {
		return fmt.Errorf("%w: the operator maps %d values to %d, but the state has %d, the term %d, and its covariance %d",
			operators.ErrSize, inputs, m, width, len(t.Values), order)
	}
	if _, independent := t.Weight.Variances(); t.Loss != (trustregion.Loss{}) && !independent {
		return errors.New("a robust loss needs independent errors")
	}
	return nil
}

// Linearize returns p linearised about x. The result may be used until ctx ends. Its J is nil if p
// has no terms.
func Linearize(ctx context.Context, p trustregion.Problem, x []float64) (*Linear, error) {
	if p.Background == nil {
		return nil, errors.New("the problem has no background")
	}
	p, err := Complete(ctx, p, len(x))
	if err != nil {
		return nil, err
	}
	l := &Linear{System: &innovation.System{B: p.Background.Covariance}, problem: p, forward: forward.Of(p), Weights: make([][]float64, len(p.Terms))}
	covariances := make([]operators.Operator, len(p.Terms))
	for i, t := range p.Terms {
		covariances[i] = t.Weight.Covariance()
	}
	if l.R = innovation.NewErrors(covariances...); len(p.Terms) == 0 {
		return l, nil
	}
	m, _ := l.Dims()
	simulated := make([]float64, m)
	states, err := l.forward.Evaluate(ctx, simulated, x)
	if err != nil {
		return nil, err
	}
	if i := kernels.FirstNotFinite(simulated); i >= 0 {
		return nil, fmt.Errorf("%w: the operators give %v for observation %d (counting from 0)", operators.ErrNotFinite, simulated[i], i)
	}
	if l.J, err = l.jacobian(ctx, x, states, simulated); err != nil {
		return nil, err
	}
	l.Innovations = make([]float64, m)
	if _, err := l.J.Apply(ctx, l.Innovations, floats.SubTo(make([]float64, len(x)), x, p.Background.State), operators.Accuracy{}); err != nil {
		return nil, err
	}
	for i, departures := range l.R.Split(simulated) {
		floats.SubTo(departures, p.Terms[i].Values, departures)
		l.Weights[i] = lossWeights(p.Terms[i], departures)
	}
	floats.Add(l.Innovations, simulated)
	l.R, err = Weigh(covariances, l.Weights)
	return l, err
}

func lossWeights(t trustregion.Term, departures []float64) []float64 {
	const least = 1e-30 // keeps the variance of any outlier finite
	if t.Loss == (trustregion.Loss{}) {
		return nil
	}
	variances, _ := t.Weight.Variances()
	weights := make([]float64, len(departures))
	for k, d := range departures {
		weights[k] = max(t.Loss.Weight(d/math.Sqrt(variances[k])), least)
	}
	return weights
}

// Weigh returns R, given the covariance of each term and the weights of those that have a loss.
func Weigh(covariances []operators.Operator, weights [][]float64) (*innovation.Errors, error) {
	weighed := slices.Clone(covariances)
	for i, w := range weights {
		if w == nil {
			continue
		}
		known, ok := covariances[i].(operators.Structured)
		if !ok {
			return nil, errors.New("a robust loss needs independent errors of known variance")
		}
		variances, _ := known.Diagonal()
		var err error
		if weighed[i], err = operators.NewDiagonal(floats.DivTo(make([]float64, len(w)), variances, w)); err != nil {
			return nil, err
		}
	}
	return innovation.NewErrors(weighed...), nil
}
