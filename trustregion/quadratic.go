package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// quadratic is the approximation f + ½sᵀAs − bᵀs of the cost around a point.
type quadratic struct {
	f    *objective
	at   *point
	cost float64 // roughly

	jacobian
	normal   *operators.Normal // A without the background
	triangle *triangle         // the same with cheaper products, or nil
	release  context.CancelFunc

	// second is the term of the Hessian that Gauss–Newton leaves out. It is nil
	// unless that has proved to matter.
	second operators.Operator

	// provisional is set if second may speed up steps, but has no say in convergence.
	provisional bool

	b          []float64
	solveError float64 // of the inner solves that b came from; +Inf before any
	bError     float64 // ≥ the error in b, in the A⁻¹-norm

	// norms are those of the Jacobian's weighted columns. Only a fit has them.
	norms []float64

	// resolution is the change in the quadratic when x moves by its own rounding
	// error. It is measured only once steps become small, and is 0 until then.
	resolution float64

	// Noise and kinks are each looked for once at a point.
	noiseSought, kinkSought bool

	// These are formed only for a few variables, and only when they are needed.
	whitened        *mat.Dense
	spectrum        spectrum
	spectrumWeights []float64
}

// newQuadratic linearises the operators at pt, whose cost is given.
func newQuadratic(ctx context.Context, f *objective, pt *point, cost float64) (q *quadratic, err error) {
	q = &quadratic{f: f, at: pt, b: make([]float64, f.n), solveError: math.Inf(1), cost: cost}
	ctx, q.release = context.WithCancel(ctx)
	if q.jacobian, err = f.differentiate(ctx, pt); err == nil {
		q.normal, err = operators.NewNormal(watch(q.model, &f.coarseModel), q.weighted(pt)...)
	}
	if err != nil {
		q.release()
		return nil, err
	}
	if _, constant := f.accuracy.Constant(); !constant && !f.doublePrecision {
		q.normal.AllowRounding(f.problem.Background.covariance())
	}
	return q, nil
}

// hessian returns A without the background.
func (q *quadratic) hessian() operators.Operator {
	var gaussNewton operators.Operator = q.normal
	if q.triangle != nil {
		gaussNewton = q.triangle
	}
	if q.second == nil {
		return gaussNewton
	}
	return &newtonMatrix{gaussNewton, q.second, make([]float64, len(q.b))}
}

// worthwhileRefinement is the factor by which the error of the inner solves must fall
// for the gradient to be computed again.
const worthwhileRefinement = 0.9

// refineGradient brings the error in b down to size, as far as it can be. It
// reports whether b changed.
func (q *quadratic) refineGradient(ctx context.Context, size float64) (bool, error) {
	if q.solveError <= size {
		return false, nil
	}
	if err := q.f.refine(ctx, q.at, within(size)); err != nil {
		return false, err
	}
	solveError := q.at.solveError()
	if solveError > worthwhileRefinement*q.solveError {
		return false, nil
	}
	report, err := q.normal.Gradient(ctx, q.b, q.at.solve, operators.Accuracy{})
	report.Estimated = report.Estimated || q.differenced
	q.f.account(report)
	if q.at.dual != nil {
		floats.Sub(q.b, q.at.dual)
	}
	q.solveError = solveError
	q.bError = solveError + (report.Omega+q.err)*math.Sqrt(2*q.cost)
	return true, err
}

// adjointShare gives the products with Jᵀ 1/adjointShare of the error that the inner
// solves before them may have.
const adjointShare = 4

// gradientOf sets dst to JᵀW⁻¹d, to accuracy omega, for the departures d of a scratch point.
func (q *quadratic) gradientOf(ctx context.Context, dst []float64, scratch *point, omega float64) error {
	for i, d := range scratch.departures {
		if err := scratch.solve.Reset(i, d); err != nil {
			return err
		}
	}
	solved, err := scratch.solve.Refine(ctx, relative(omega))
	if q.f.account(solved); err != nil {
		return err
	}
	report, err := q.normal.Gradient(ctx, dst, scratch.solve, relative(omega/adjointShare))
	q.f.account(report)
	return err
}

// energyAccuracy gives vᵀAv to within a third, which will do for a scale or an error estimate.
const energyAccuracy = 0.25

// energy returns vᵀAv without the background.
func (q *quadratic) energy(ctx context.Context, v []float64) (float64, error) {
	av := make([]float64, len(v))
	report, err := q.normal.Apply(ctx, av, v, relative(energyAccuracy))
	q.f.account(report)
	return max(0, floats.Dot(v, av)), err
}
