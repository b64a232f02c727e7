package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// Estimation estimates numeric options of a model with the state, by state augmentation: the
// options follow the state's values, no step changes them, and no observation reads them. The
// model must be a plugin's, started with every one of the options.
type Estimation struct {
	Names []string

	// Mean and Covariance are the options' prior, which is independent of the state's.
	// The covariance must be positive definite.
	Mean       []float64
	Covariance *mat.SymDense

	// Lower and Upper have a bound for each option, which may be infinite, or are both nil.
	Lower, Upper []float64
}

func (e Estimation) validate() error {
	p := len(e.Names)
	switch {
	case p == 0 || e.Covariance == nil:
		return errors.New("an estimation needs some options, and their covariance")
	case len(e.Mean) != p || e.Covariance.SymmetricDim() != p:
		return fmt.Errorf("%w: %d options have %d means and a covariance of order %d", operators.ErrSize, p, len(e.Mean), e.Covariance.SymmetricDim())
	case (e.Lower != nil || e.Upper != nil) && (len(e.Lower) != p || len(e.Upper) != p):
		return fmt.Errorf("%w: %d options have %d lower and %d upper bounds", operators.ErrSize, p, len(e.Lower), len(e.Upper))
	}
	_, err := invertCovariance(e.Covariance)
	return err
}

// Model returns the model of the augmented state, for [Cycling] and [Window.States]. Its
// derivatives by the options are finite differences over a whole window.
func (e Estimation) Model(model operators.Map) (operators.Map, error) {
	if err := e.validate(); err != nil {
		return nil, err
	}
	if model == nil {
		return nil, errors.New("there is no model whose options could be estimated")
	}
	m := augmented{model: model, names: e.Names, box: bounds.Box{Lower: e.Lower, Upper: e.Upper}}
	for k := range e.Names {
		m.sigma = append(m.sigma, math.Sqrt(e.Covariance.At(k, k)))
	}
	return m, nil
}

// Window returns w for the augmented state. The unknowns of its problem are the state and then
// the options. Under a weak constraint each step's error is as long as both, and ends in zeros.
func (e Estimation) Window(ctx context.Context, w Window) (_ Window, err error) {
	if w.Background == nil || w.FGAT {
		return w, errors.New("estimating options needs a background, and is not possible with FGAT")
	}
	if w.Model, err = e.Model(w.Model); err != nil {
		return w, err
	}
	n, p := len(w.Background.State), len(e.Names)
	b := trustregion.Background{State: slices.Concat(w.Background.State, e.Mean), Covariance: w.Background.Covariance}
	if b.Covariance == nil {
		b.Covariance = operators.Identity(n)
	}
	if b.Covariance, err = augmentCovariance(ctx, b.Covariance, e.Covariance); err != nil {
		return w, fmt.Errorf("background: %w", err)
	}
	if w.Background = &b; w.ModelError != nil {
		if w.ModelError, err = augmentCovariance(ctx, w.ModelError, mat.NewSymDense(p, nil)); err != nil {
			return w, fmt.Errorf("model: its error: %w", err)
		}
	}
	w.Lower, w.Upper = joinBounds(w.Lower, e.Lower, n, p, math.Inf(-1)), joinBounds(w.Upper, e.Upper, n, p, math.Inf(1))
	w.Observations = slices.Clone(w.Observations)
	for i, g := range w.Observations {
		if g.Operator == nil {
			continue // which Problem reports
		}
		if w.Observations[i].Operator, err = ignoreLast(g.Operator, p); err != nil {
			return w, g.blame(i, err)
		}
	}
	return w, nil
}

// joinBounds returns one side of the bounds on n values and p options, or nil if neither has any.
func joinBounds(state, options []float64, n, p int, none float64) []float64 {
	switch {
	case options == nil:
		return extend(state, p, none)
	case state == nil:
		state = slices.Repeat([]float64{none}, n)
	}
	return slices.Concat(state, options)
}

// augmentCovariance returns diag(state, options).
func augmentCovariance(ctx context.Context, state operators.Operator, options *mat.SymDense) (operators.Operator, error) {
	if err := operators.CheckCovariance(ctx, state); err != nil {
		return nil, err
	}
	last, err := operators.FromMatrix(options)
	if err != nil {
		return nil, err
	}
	if known, ok := state.(operators.Structured); ok {
		return covariance.BlockDiagonal(known, last)
	}
	n, _ := state.Dims()
	return blockPair{state, last, n, options.SymmetricDim()}, nil
}

// blockPair is the diagonal of two blocks, of which the first is known only by its products.
type blockPair struct {
	first, last operators.Operator
	n, p        int
}

func (b blockPair) Dims() (rows, cols int) { return b.n + b.p, b.n + b.p }

func (b blockPair) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if _, err := b.last.Apply(ctx, dst[b.n:], x[b.n:], operators.Accuracy{}); err != nil {
		return operators.Report{}, err
	}
	return b.first.Apply(ctx, dst[:b.n], x[:b.n], acc)
}
