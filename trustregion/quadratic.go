package trustregion

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// quadratic is the Gauss–Newton model f + ½sᵀAs − bᵀs at the current point.
type quadratic struct {
	normal  *operators.Normal // A without the background
	release context.CancelFunc

	b          []float64
	solveError float64 // of the inner solves that b came from; +Inf before any
	bError     float64 // ≥ the error in b, in the A⁻¹-norm

	// resolution is the change in the model when x moves by its own rounding
	// error. It is measured only once steps become small, and is 0 until then.
	resolution float64
}

// linearize builds the model at the current point, unless it is there already.
func (m *minimizer) linearize(ctx context.Context) (err error) {
	if m.model != nil {
		return nil
	}
	pt := m.current
	q := &quadratic{b: make([]float64, len(pt.x)), solveError: math.Inf(1)}
	ctx, q.release = context.WithCancel(ctx)
	m.model = q

	var model operators.Linear
	if m.problem.Model != nil {
		if model, err = m.problem.Model.Linearize(ctx, pt.x); err != nil {
			return fmt.Errorf("model: %w", err)
		}
	}
	terms := m.problem.weights()
	for i, t := range m.problem.Terms {
		if terms[i].Jacobian, err = t.Operator.Linearize(ctx, pt.state); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
	}
	q.normal, err = operators.NewNormal(model, terms...)
	return err
}

// dropModel lets the operators free their linearisations.
func (m *minimizer) dropModel() {
	if m.model != nil {
		m.model.release()
		m.model = nil
	}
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
	if pt.dual != nil {
		floats.Sub(q.b, pt.dual)
	}
	q.solveError = solveError
	q.bError = solveError + report.Omega*math.Sqrt(2*pt.cost().high)
	return true, err
}

// measureResolution finds what a few units in the last place of x are worth.
// When the residuals vanish at the solution, the cost ends at that level, and no
// fraction of it can be gained.
func (m *minimizer) measureResolution(ctx context.Context) error {
	q, x := m.model, m.current.x
	rng := rand.New(rand.NewPCG(3, 4))
	dx, adx := make([]float64, len(x)), make([]float64, len(x))
	for i := range dx {
		dx[i] = 4 * epsilon * x[i] * float64(2*rng.IntN(2)-1)
	}
	report, err := q.normal.Apply(ctx, adx, dx, operators.Accuracy{Omega: 0.3})
	m.account(report)
	q.resolution = max(0, floats.Dot(dx, adx)/2)
	return err
}

// cost returns the current cost, with what the model knows of its rounding.
func (m *minimizer) cost() enclosure {
	e := m.current.cost()
	if m.model != nil {
		e.floor += m.model.resolution
		e.noise += 2 * math.Sqrt(e.high) * math.Sqrt(m.model.resolution)
	}
	return e
}
