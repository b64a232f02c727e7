package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// quadratic is the model f + ½sᵀAs − bᵀs at the current point.
type quadratic struct {
	jacobian
	normal   *operators.Normal // A without the background
	triangle *triangle         // the same with cheaper products, or nil
	release  context.CancelFunc
	cost     float64 // roughly

	// second is what Gauss–Newton leaves out of A. It is nil unless that has
	// proved to matter.
	second *operators.Dense

	b          []float64
	solveError float64 // of the inner solves that b came from; +Inf before any
	bError     float64 // ≥ the error in b, in the A⁻¹-norm

	// norms are those of the Jacobian's weighted columns; nil with a background.
	norms []float64

	// resolution is the change in the model when x moves by its own rounding
	// error. It is measured only once steps become small, and is 0 until then.
	resolution float64

	// These are formed only for a few variables, and only when they are needed.
	whitened        *mat.Dense
	spectrum        spectrum
	spectrumWeights []float64

	capped bool    // see capMoves
	widest float64 // the largest radius at this point
	tried  remedy  // those already tried at this point
}

// linearize builds the model at the current point, unless it is there already.
func (m *minimizer) linearize(ctx context.Context) (err error) {
	if m.model != nil {
		return nil
	}
	pt := m.current
	q := &quadratic{b: make([]float64, len(pt.x)), solveError: math.Inf(1), cost: m.cost().high}
	ctx, q.release = context.WithCancel(ctx)
	if q.jacobian, err = m.differentiate(ctx, pt); err == nil {
		q.normal, err = operators.NewNormal(q.model, q.weighted(pt)...)
	}
	if err != nil {
		q.release()
		return err
	}
	m.model, q.triangle = q, m.factorize(q.jacobian)
	m.allowRounding()
	if m.problem.Background != nil {
		return nil
	}
	return m.updateScale(ctx)
}

func (m *minimizer) allowRounding() {
	if _, constant := m.Accuracy.Constant(); constant || m.DoublePrecision {
		return
	}
	var background operators.Operator
	if b := m.problem.Background; b != nil {
		background = b.Covariance
	}
	m.model.normal.AllowRounding(background)
}

// dropModel lets the operators free their linearisations.
func (m *minimizer) dropModel() {
	if m.model != nil {
		m.model.release()
		m.model = nil
	}
}

// hessian returns A without the background.
func (q *quadratic) hessian() operators.Operator {
	if q.second == nil {
		return q.gaussNewton()
	}
	return &newtonMatrix{q.gaussNewton(), q.second, make([]float64, len(q.b))}
}

func (q *quadratic) gaussNewton() operators.Operator {
	if q.triangle != nil {
		return q.triangle
	}
	return q.normal
}

// refineGradient brings the error in b down to size, as far as it can be. It
// reports whether b changed.
func (m *minimizer) refineGradient(ctx context.Context, size float64) (bool, error) {
	q, pt := m.model, m.current
	if q.solveError <= size {
		return false, nil
	}
	if err := m.refine(ctx, pt, within(size)); err != nil {
		return false, err
	}
	solveError := pt.solveError()
	if solveError > 0.9*q.solveError {
		return false, nil
	}
	report, err := q.normal.Gradient(ctx, q.b, pt.solve, operators.Accuracy{})
	m.account(report)
	m.Result.Estimated = m.Result.Estimated || q.differenced
	if pt.dual != nil {
		floats.Sub(q.b, pt.dual)
	}
	q.solveError = solveError
	q.bError = solveError + (report.Omega+q.err)*math.Sqrt(2*q.cost)
	return true, err
}

// scratchGradient sets dst to JᵀW⁻¹d, to accuracy omega, for whatever departures
// have been put in the trial point.
func (m *minimizer) scratchGradient(ctx context.Context, dst []float64, omega float64) error {
	scratch := m.trial
	for i, d := range scratch.departures {
		if err := scratch.solve.Reset(i, d); err != nil {
			return err
		}
	}
	solved, err := scratch.solve.Refine(ctx, operators.Accuracy{Omega: omega})
	if m.account(solved); err != nil {
		return err
	}
	report, err := m.model.normal.Gradient(ctx, dst, scratch.solve, operators.Accuracy{Omega: omega / 4})
	m.account(report)
	return err
}

// energy returns vᵀAv without the background, to within a third.
func (m *minimizer) energy(ctx context.Context, v []float64) (float64, error) {
	av := make([]float64, len(v))
	report, err := m.model.normal.Apply(ctx, av, v, operators.Accuracy{Omega: 0.25})
	m.account(report)
	return max(0, floats.Dot(v, av)), err
}
