package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// ErrInput is wrapped by the errors for a problem, start or setting that is not
// valid, as opposed to an operator that failed.
var ErrInput = errors.New("invalid input")

// Problem is a sum of weighted squares.
type Problem struct {
	// Background is optional.
	Background *Background

	// Model is optional. It is applied to x once, and the terms read its output
	// instead of x: in 4D-Var, the states along the window.
	Model operators.Map

	Terms []Term

	// Lower and Upper are optional bounds on x, and may hold infinities. No
	// operator is evaluated outside them, and a start outside is moved inside.
	Lower, Upper []float64
}

// Background is the term ½(x − State)ᵀB⁻¹(x − State).
type Background struct {
	State []float64

	// Covariance is B, and may be singular: x then moves only within its
	// range. The default is the identity.
	Covariance operators.Operator
}

// Term is ½dᵀW⁻¹d, for the departure d = Values − Operator(x).
type Term struct {
	// Name identifies the term in errors.
	Name string

	// Operator need not have derivatives. If its Linearize returns
	// [errors.ErrUnsupported], or [operators.ErrNotFinite] at some point, finite
	// differences are taken there, in up to 1000 variables.
	Operator operators.Map

	// Values default to zero.
	Values []float64

	// Weight is W⁻¹. The default is the identity.
	Weight *operators.Inverse

	// Loss, if set, needs a diagonal W.
	Loss Loss
}

// inputError is an ErrInput that reads as its cause.
type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrInput} }

func invalid(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// completed checks p against a state of n values, and fills in the defaults.
func (p Problem) completed(ctx context.Context, n int) (Problem, error) {
	if len(p.Terms) == 0 {
		return p, invalid("the problem has no terms")
	}
	width := n
	if p.Model != nil {
		var inputs int
		if width, inputs = p.Model.Dims(); inputs != n {
			return p, invalid("model: %w: it takes %d values, but the state has %d", operators.ErrSize, inputs, n)
		}
	}
	p.Terms = slices.Clone(p.Terms)
	for i := range p.Terms {
		t := &p.Terms[i]
		if t.Name == "" {
			t.Name = fmt.Sprintf("term %d", i)
		}
		if err := t.complete(ctx, width); err != nil {
			return p, invalid("%s: %w", t.Name, err)
		}
	}
	if p.Background == nil {
		return p, nil
	}
	b := *p.Background
	p.Background = &b
	if err := b.complete(ctx, n); err != nil {
		return p, fmt.Errorf("background: %w", err)
	}
	return p, nil
}

func (t *Term) complete(ctx context.Context, width int) (err error) {
	if t.Operator == nil {
		return errors.New("there is no operator")
	}
	m, inputs := t.Operator.Dims()
	if inputs != width {
		return fmt.Errorf("%w: the operator takes %d values, but the state has %d", operators.ErrSize, inputs, width)
	}
	if m < 1 {
		return fmt.Errorf("%w: the operator gives no values", operators.ErrSize)
	}
	if t.Values == nil {
		t.Values = make([]float64, m)
	}
	if len(t.Values) != m {
		return fmt.Errorf("%w: the operator gives %d values, but there are %d observations", operators.ErrSize, m, len(t.Values))
	}
	if i := kernels.FirstNotFinite(t.Values); i >= 0 {
		return fmt.Errorf("value %d (counting from 0) is %v", i, t.Values[i])
	}
	if t.Weight == nil {
		if t.Weight, err = operators.NewInverse(ctx, operators.Identity(m), operators.InverseSettings{}); err != nil {
			return err
		}
	}
	if order, _ := t.Weight.Dims(); order != m {
		return fmt.Errorf("%w: the covariance is %d×%d, but there are %d observations", operators.ErrSize, order, order, m)
	}
	if _, independent := t.Weight.Variances(); t.Loss.robust() && !independent {
		return errors.New("a robust loss needs independent errors: with a correlated covariance no single departure is an outlier by itself")
	}
	return t.Loss.validate()
}

// bounds checks the bounds on n variables, and fills in a missing side.
func (p *Problem) bounds(n int) (bounds.Box, error) {
	b := bounds.Of(p.Lower, p.Upper)
	if b.Lower == nil && b.Upper == nil {
		return b, nil
	}
	if len(b.Lower) != n || len(b.Upper) != n {
		return b, invalid("%w: %d lower and %d upper bounds for %d variables", operators.ErrSize, len(p.Lower), len(p.Upper), n)
	}
	for j, lower := range b.Lower {
		if upper := b.Upper[j]; !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			return b, invalid("no value of variable %d (counting from 0) lies between its bounds %v and %v", j, lower, upper)
		}
	}
	return b, nil
}

func (b *Background) complete(ctx context.Context, n int) error {
	if len(b.State) != n {
		return invalid("%w: its state has %d values, but the start has %d", operators.ErrSize, len(b.State), n)
	}
	if i := kernels.FirstNotFinite(b.State); i >= 0 {
		return invalid("value %d (counting from 0) of its state is %v", i, b.State[i])
	}
	if b.Covariance == nil {
		b.Covariance = operators.Identity(n)
	}
	if rows, cols := b.Covariance.Dims(); rows != n || cols != n {
		return invalid("%w: the covariance is %d×%d, but the state has %d values", operators.ErrSize, rows, cols, n)
	}
	if b.path() != nil { // B itself is tested on its ranks
		return nil
	}
	return operators.CheckCovariance(ctx, b.Covariance)
}

// linear reports whether the Gauss–Newton quadratic is the cost itself.
func (p *Problem) linear() bool { return !p.robust() && p.linearOperators() }

func (p *Problem) linearOperators() bool {
	nonlinear := func(m operators.Map) bool {
		_, ok := m.(operators.Linear)
		return m != nil && !ok
	}
	return !nonlinear(p.Model) && !slices.ContainsFunc(p.Terms, func(t Term) bool { return nonlinear(t.Operator) })
}

func (p *Problem) robust() bool {
	return slices.ContainsFunc(p.Terms, func(t Term) bool { return t.Loss.robust() })
}

// unweighted reports whether no covariance was given.
func (p *Problem) unweighted() bool {
	return p.Background == nil && !slices.ContainsFunc(p.Terms, func(t Term) bool { return t.Weight != nil })
}

// rows returns the number of values in all terms.
func (p *Problem) rows() (rows int) {
	for _, t := range p.Terms {
		rows += len(t.Values)
	}
	return rows
}

// split cuts data, which has width entries for each row, into the terms' parts.
func (p *Problem) split(data []float64, width int) [][]float64 {
	parts := make([][]float64, len(p.Terms))
	for i, t := range p.Terms {
		end := len(t.Values) * width
		parts[i], data = data[:end:end], data[end:]
	}
	return parts
}

// weights returns the terms without their Jacobians.
func (p *Problem) weights() []operators.Term {
	terms := make([]operators.Term, len(p.Terms))
	for i, t := range p.Terms {
		terms[i] = operators.Term{Name: t.Name, Weight: t.Weight}
	}
	return terms
}
