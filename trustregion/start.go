package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
)

// newMinimizer checks the input and evaluates the start.
func newMinimizer(ctx context.Context, p Problem, start []float64, settings Settings) (*minimizer, error) {
	if start == nil && p.Background != nil {
		start = p.Background.State
	} else if err := checkStart(start); err != nil {
		return nil, err
	}
	n := len(start)
	if n == 0 {
		return nil, invalid("there is neither a start nor a background state")
	}
	m := &minimizer{unweighted: p.unweighted()}
	var err error
	if m.Settings, err = settings.completed(p.Background != nil); err != nil {
		return nil, err
	}
	if m.Uncertainty && n > maxUncertain {
		return nil, invalid("uncertainties are computed for up to %d variables, not %d", maxUncertain, n)
	}
	if m.box, err = p.bounds(n); err != nil {
		return nil, err
	}
	if m.problem, err = p.completed(ctx, n); err != nil {
		return nil, err
	}
	m.linear, m.robust = m.problem.linear(), m.problem.robust()
	if b := m.problem.Background; b != nil {
		m.metric = b.metric()
	} else {
		m.inverseScale = make([]float64, n)
		m.metric = bounds.Diagonal(m.inverseScale)
	}
	for _, pt := range []**point{&m.current, &m.trial} {
		if *pt, err = newPoint(&m.problem, n); err != nil {
			return nil, err
		}
	}
	if m.Resume != nil {
		return m, m.resume(ctx)
	}

	m.Radius, m.LeastBlind, m.Caution = math.Inf(1), math.Inf(1), 1
	if err := m.placeStart(ctx, start); err != nil {
		return nil, err
	}
	return m, m.evaluateStart(ctx)
}

func checkStart(start []float64) error {
	if i := firstNotFinite(start); i >= 0 {
		return invalid("value %d (counting from 0) of the start is %v", i, start[i])
	}
	return nil
}

// placeStart moves the start into the range of B, and then within the bounds.
func (m *minimizer) placeStart(ctx context.Context, start []float64) error {
	pt, b := m.current, m.problem.Background
	copy(pt.x, start)
	if b != nil && !slices.Equal(start, b.State) {
		// What B cannot reach leaves a large dual, which a second pass is rid of.
		for pass := 0; pass == 0 || pass == 1 && m.Result.StartMoved > 1e-6; pass++ {
			if err := pt.enterRange(ctx); err != nil {
				return err
			}
			m.Result.StartMoved = floats.Distance(pt.x, start, 2) / floats.Distance(start, b.State, 2)
		}
	}
	for j, x := range start {
		if down, up := m.box.Room(j, x); down < 0 || up < 0 {
			m.Result.StartOutside++
		}
	}
	if b == nil || !m.box.Bounded() {
		m.box.Clip(pt.x)
		return nil
	}
	forces, err := m.metric.Project(ctx, m.box, pt.x)
	if errors.Is(err, bounds.ErrOutOfReach) {
		return invalid("background: %w", err)
	} else if err == nil {
		floats.Add(pt.dual, forces)
	}
	return err
}

func (m *minimizer) evaluateStart(ctx context.Context) error {
	pt, r := m.current, &m.Result
	if err := m.restartAt(ctx, pt.x, pt.dual); undefined(err) {
		return invalid("%w at the start, so the cost is not defined there", err)
	} else if err != nil {
		return err
	}
	if err := m.refineForReport(ctx); err != nil {
		return err
	}
	pt = m.current
	r.InitialCost, r.Background.InitialCost = m.cost().high, pt.backgroundCost().high
	if !(r.InitialCost < hugeDeparture*hugeDeparture) || r.InitialCost < 1e-250 && floats.Norm(pt.stacked, 1) > 0 {
		return invalid("the cost at the start is %g, too near the limits of double precision: check the units of the values and their covariances", r.InitialCost)
	}
	for i, d := range pt.departures {
		r.Terms = append(r.Terms, TermResult{InitialCost: pt.termCost(i, nil).high, InitialDepartures: slices.Clone(d)})
	}
	m.startForcing()
	if m.Observer.Start != nil {
		m.Observer.Start(r.InitialCost)
	}
	return nil
}

// restartAt makes a point the current one without judging it. After an error the
// current point is as it was.
func (m *minimizer) restartAt(ctx context.Context, x, dual []float64) error {
	copy(m.trial.x, x)
	copy(m.trial.dual, dual)
	if err := m.evaluate(ctx, m.trial); err != nil {
		return err
	}
	if err := m.trial.weigh(m.Caution); err != nil {
		return err
	}
	if err := m.refine(ctx, m.trial, operators.Accuracy{Omega: 0.1}); err != nil {
		return err
	}
	m.moveOn()
	return nil
}
