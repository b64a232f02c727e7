package trustregion

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// secondDifferences multiplies by the Hessian's second-order term S without forming it:
// Sp ≈ (J(x) − J(x + tp))ᵀY/t. A product costs a linearisation and an adjoint.
type secondDifferences struct {
	q     *quadratic
	sigma []float64
	reach float64 // the most standard deviations by which a variable moves

	base       []float64 // J(x)ᵀY
	solveError float64   // which tells whether Y has been refined since
}

func newSecondDifferences(ctx context.Context, at *iterate) (_ operators.Operator, err error) {
	q, cost := at.quadratic, at.cost()
	// The root of the relative rounding error balances it against the error of truncation.
	d := &secondDifferences{q: q, reach: math.Sqrt(max(cost.noise/cost.high, epsilon))}
	if d.sigma, err = at.deviations(ctx); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *secondDifferences) Dims() (rows, cols int) { return len(d.sigma), len(d.sigma) }

func (d *secondDifferences) Apply(ctx context.Context, dst, p []float64, _ operators.Accuracy) (operators.Report, error) {
	q, largest := d.q, 0.0
	for j, sigma := range d.sigma {
		if sigma > 0 {
			largest = max(largest, math.Abs(p[j])/sigma)
		}
	}
	if clear(dst); largest == 0 {
		return operators.Report{}, nil
	}
	if solveError := q.at.solveError(); d.base == nil || solveError != d.solveError {
		d.base, d.solveError = make([]float64, len(p)), solveError
		report, err := q.normal.Gradient(ctx, d.base, q.at.solve, operators.Accuracy{})
		if q.f.account(report); err != nil {
			return operators.Report{}, err
		}
	}
	t := d.reach / largest
	err := q.gradientAt(ctx, dst, floats.AddScaledTo(make([]float64, len(p)), q.at.x, t, p))
	if undefined(err) || errors.Is(err, operators.ErrNotFinite) { // at the edge of the domain, S is left out
		clear(dst)
		return operators.Report{}, nil
	}
	floats.Sub(dst, d.base)
	floats.Scale(-1/t, dst)
	return operators.Report{}, err
}
