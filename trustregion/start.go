package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// newMinimizer checks the input and evaluates the start.
func newMinimizer(ctx context.Context, p Problem, start []float64, settings Settings) (*minimizer, error) {
	if start == nil && p.Background != nil {
		start = p.Background.State
	} else if i := firstNotFinite(start); i >= 0 {
		return nil, invalid("value %d (counting from 0) of the start is %v", i, start[i])
	}
	if len(start) == 0 {
		return nil, invalid("there is neither a start nor a background state")
	}
	settings, err := settings.completed()
	if err != nil {
		return nil, err
	}
	if p, err = p.completed(ctx, len(start)); err != nil {
		return nil, err
	}
	m := &minimizer{Settings: settings, problem: p, linear: p.linear(), radius: math.Inf(1)}
	for _, pt := range []**point{&m.current, &m.trial} {
		if *pt, err = newPoint(&m.problem, len(start)); err != nil {
			return nil, err
		}
	}

	copy(m.current.x, start)
	if p.Background != nil && !slices.Equal(start, p.Background.State) {
		if m.result.StartMoved, err = m.current.enterRange(ctx); err != nil {
			return nil, fmt.Errorf("background: %w", err)
		}
	}
	return m, m.evaluateStart(ctx)
}

func (m *minimizer) evaluateStart(ctx context.Context) error {
	pt, r := m.current, &m.result
	r.Counts.Evaluations++
	if err := pt.evaluate(ctx); err != nil {
		if _, ok := errors.AsType[*undefinedError](err); ok {
			return invalid("%w at the start, so the cost is not defined there", err)
		}
		return err
	}
	if err := m.refineForReport(ctx); err != nil {
		return err
	}
	r.InitialCost, r.Background.InitialCost, r.Remaining = pt.cost().high, pt.backgroundCost(), math.Inf(1)
	if !(r.InitialCost < hugeDeparture*hugeDeparture) {
		return invalid("the cost at the start is %g: check the units of the values and their covariances", r.InitialCost)
	}
	for i, d := range pt.departures {
		r.Terms = append(r.Terms, TermResult{InitialCost: termCost(pt.solve.Solution(i)), InitialDepartures: slices.Clone(d)})
	}
	m.startForcing()
	if m.Observer.Start != nil {
		m.Observer.Start(r.InitialCost)
	}
	return nil
}

// enterRange finds a dual w for a start that is not the background, and moves the
// start to xb + Bw. It returns the relative distance moved.
//
// B may be singular, so w solves (B + δD)w = x − xb with D its diagonal, which
// keeps w small enough for Bw to be accurate. Repeating that on what is left
// removes the bias of δ wherever B has variance to speak of.
func (pt *point) enterRange(ctx context.Context) (float64, error) {
	const delta, passes = 1e-6, 3
	b, n := pt.problem.Background, len(pt.x)
	wanted := floats.SubTo(make([]float64, n), pt.x, b.State)
	left, reached := slices.Clone(wanted), make([]float64, n)

	scaling, err := inverseVariances(ctx, b.Covariance, wanted)
	if err != nil {
		return 0, err
	}
	settings := subproblem.Settings{
		Epsilon: 1e-12, Accuracy: subproblem.Full(), Preconditioner: scaling, Shift: delta, MaxIterations: 300,
	}
	for range passes {
		w, err := subproblem.Solve(ctx, b.Covariance, left, settings)
		if err != nil {
			return 0, err
		}
		floats.Add(pt.dual, w.X)
		if _, err := b.Covariance.Apply(ctx, reached, pt.dual, operators.Accuracy{}); err != nil {
			return 0, err
		}
		floats.SubTo(left, wanted, reached)
	}
	floats.AddTo(pt.x, b.State, reached)
	return floats.Norm(left, 2) / floats.Norm(wanted, 2), nil
}

// inverseVariances returns the inverse of b's diagonal where that is known, and
// otherwise of its size along v.
func inverseVariances(ctx context.Context, b operators.Operator, v []float64) (*operators.Diagonal, error) {
	d := make([]float64, len(v))
	if structured, ok := b.(operators.Structured); ok {
		diagonal, _ := structured.Diagonal()
		copy(d, diagonal)
	} else {
		if _, err := b.Apply(ctx, d, v, operators.Accuracy{}); err != nil {
			return nil, err
		}
		size := floats.Norm(d, 2) / floats.Norm(v, 2)
		for i := range d {
			d[i] = size
		}
	}
	for i, variance := range d {
		if variance > 0 {
			d[i] = 1 / variance
		}
	}
	return operators.NewDiagonal(d)
}
