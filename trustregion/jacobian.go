package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/operators"
)

// A column whose relative error exceeds maxColumnError has next to no effect, or an
// infinite one, and is left out of the Jacobian's error.
const maxColumnError = 0.1

// jacobian is the derivative of every term's operator.
type jacobian struct {
	model operators.Linear // may be nil
	terms []operators.Term

	edge edge

	differenced bool
	singular    bool // differenced because the derivative itself is not finite

	// The relative error of each column of differences, and the worst that matters.
	columnErrors []float64
	err          float64
}

// differentiate linearises the operators at pt, for as long as ctx lasts. Where
// one has no derivative to give, it takes finite differences of the whole.
func (f *objective) differentiate(ctx context.Context, pt *point) (jacobian, error) {
	linearize := f.problem.linearize
	if f.box.Bounded() && f.problem.Background != nil && !f.problem.linearOperators() && f.secant == nil {
		linearize = f.linearizeInBox
	}
	j, err := linearize(ctx, pt)
	costly, _ := errors.AsType[*differences.CostlyError](err)
	singular := errors.Is(err, operators.ErrNotFinite)
	if !singular && !errors.Is(err, errors.ErrUnsupported) {
		return j, err
	}
	if len(pt.x) > differences.MostVariables {
		return j, invalid("%w; finite differences are only taken in up to %d variables, not %d", err, differences.MostVariables, len(pt.x))
	}
	if _, err = f.deviations(ctx); err != nil {
		return j, err
	}
	var d differences.Jacobian
	if costly != nil {
		d, err = f.costlyJacobian(ctx, pt, costly.Step)
	} else {
		d, err = f.function().Jacobian(ctx, pt.x, pt.stacked, &f.differences)
	}
	if err == nil {
		j, err = f.problem.fromDifferences(d.Data)
	}
	j.singular, j.columnErrors, j.err = singular, d.Errors, epsilon
	for k, e := range d.Errors {
		if e < maxColumnError && !f.box.Touches(k, pt.x[k]) {
			j.err = max(j.err, e)
		}
	}
	return j, err
}

func (p *Problem) linearize(ctx context.Context, pt *point) (j jacobian, err error) {
	if p.Model != nil {
		if j.model, err = p.Model.Linearize(ctx, pt.x); err != nil {
			return j, fmt.Errorf("model: %w", err)
		}
	}
	j.terms = p.weights()
	for i, t := range p.Terms {
		if j.terms[i].Jacobian, err = t.Operator.Linearize(ctx, pt.state); err != nil {
			return j, fmt.Errorf("%s: %w", t.Name, err)
		}
	}
	return j, nil
}

// fromDifferences takes the row-major derivative of the stacked departures.
func (p *Problem) fromDifferences(data []float64) (j jacobian, err error) {
	floats.Scale(-1, data)
	n := len(data) / p.rows()
	j = jacobian{terms: p.weights(), differenced: true}
	for i, block := range p.split(data, n) {
		if j.terms[i].Jacobian, err = operators.NewDense(len(block)/n, n, block); err != nil {
			return j, fmt.Errorf("%s: %w", p.Terms[i].Name, err)
		}
	}
	return j, nil
}

// function returns the stacked departures as a function of x.
func (f *objective) function() differences.Function {
	evaluate := func(ctx context.Context, dst, x []float64) error {
		pt, err := f.sample(ctx, x)
		if pt != nil {
			copy(dst, pt.stacked)
		}
		if undefined(err) {
			dst[0], err = math.NaN(), nil
		}
		return err
	}
	function := differences.Function{Evaluate: evaluate, Box: f.box, Weights: f.problem.rowScales(), Sizes: f.sizes}
	if f.problem.batched() {
		function.EvaluateAll = f.evaluateAll
	}
	return function
}

// rowScales returns 1/σ for each of the stacked departures, or 1 where σ is not known.
func (p *Problem) rowScales() []float64 {
	scales := make([]float64, p.rows())
	for i, weights := range p.split(scales, 1) {
		variances, _ := p.Terms[i].Weight.Variances()
		for j := range weights {
			if weights[j] = 1; variances != nil {
				weights[j] /= math.Sqrt(variances[j])
			}
		}
	}
	return scales
}

// weighted returns j with the rows of robust terms scaled as pt has them.
func (j jacobian) weighted(pt *point) []operators.Term {
	if !pt.problem.robust() {
		return j.terms
	}
	terms := append([]operators.Term(nil), j.terms...)
	for i, roots := range pt.roots {
		if roots != nil {
			terms[i].Jacobian = &scaledRows{terms[i].Jacobian, roots, make([]float64, len(roots))}
		}
	}
	return terms
}

// scaledRows is diag(factors) times a Jacobian.
type scaledRows struct {
	operators.Linear
	factors, work []float64
}

func (s *scaledRows) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := s.Linear.Apply(ctx, dst, x, acc)
	floats.Mul(dst, s.factors)
	return report, err
}

func (s *scaledRows) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	return s.Linear.ApplyTranspose(ctx, dst, floats.MulTo(s.work, y, s.factors), acc)
}
