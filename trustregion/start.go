package trustregion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// origin holds the costs and departures at the start, and how the start was moved, for the result.
type origin struct {
	cost       float64
	background TermResult
	terms      []TermResult
	moved      float64
	outside    int
}

// newLoop checks the input and evaluates the start.
func newLoop(ctx context.Context, p Problem, start []float64, settings Settings) (*loop, error) {
	if start == nil && p.Background != nil {
		start = p.Background.State
	} else if err := checkStart(start); err != nil {
		return nil, err
	}
	n := len(start)
	if n == 0 {
		return nil, invalid("there is neither a start nor a background state")
	}
	settings, err := settings.completed(&p)
	if err != nil {
		return nil, err
	}
	if settings.Uncertainty && n > numeric.MostUncertain {
		return nil, invalid("uncertainties are computed for up to %d variables, not %d", numeric.MostUncertain, n)
	}
	f, err := newObjective(ctx, p, n, settings)
	if err != nil {
		return nil, err
	}
	l := &loop{Settings: settings, region: newRegion(settings.Epsilon, f.linear)}
	if l.at, err = newIterate(f, settings.Tolerance); err != nil {
		return nil, err
	}
	l.stepper = &stepper{at: l.at, settings: settings.subproblem()}
	if p.Background.path() != nil {
		l.strategy = newSystemAnalysis(l)
	} else if l.stepper.observation, err = chooseSpace(l.at, settings); err != nil {
		return nil, err
	} else if p.Background != nil {
		if l.strategy = newAnalysis(l.stepper, l.region); !l.at.problem.linearOperators() {
			l.stepper.cg.truncate = l.stepper.cg.recycle && !f.robust && settings.Epsilon == 0 && n > fewVariables && l.stepper.observation == nil
			if l.stepper.cg.truncate {
				l.stepper.quasiNewton = &quasiNewton{Gamma: 1, Trust: 1}
			}
			l.strategy = &nonlinearAnalysis{strategy: l.strategy, at: l.at, stepper: l.stepper, region: l.region}
		}
	} else {
		l.strategy = newFit(l.stepper, l.region, &l.origin)
	}
	if l.Resume != nil {
		return l, l.resume(ctx)
	}
	return l, l.begin(ctx, start)
}

func checkStart(start []float64) error {
	if i := kernels.FirstNotFinite(start); i >= 0 {
		return invalid("value %d (counting from 0) of the start is %v", i, start[i])
	}
	return nil
}

// tinyCost is too near underflow for the decreases of a cost to be computed.
const tinyCost = 1e-250

// begin makes the start feasible, and evaluates it.
func (l *loop) begin(ctx context.Context, start []float64) (err error) {
	at, o := l.at, &l.origin
	for j, x := range start {
		if down, up := at.box.Room(j, x); down < 0 || up < 0 {
			o.outside++
		}
	}
	if o.moved, err = l.strategy.place(ctx, start); err != nil {
		return err
	}
	if err := at.restartAt(ctx, at.current.x, at.current.dual); undefined(err) {
		return invalid("%w at the start, so the cost is not defined there", err)
	} else if err != nil {
		return err
	}
	if err := l.refineForReport(ctx); err != nil {
		return err
	}

	pt := at.current
	o.cost, o.background.InitialCost = at.cost().high, pt.backgroundCost().high
	if !(o.cost < hugeDeparture*hugeDeparture) || o.cost < tinyCost && floats.Norm(pt.stacked, 1) > 0 {
		return invalid("the cost at the start is %g, too near the limits of double precision: check the units of the values and their covariances", o.cost)
	}
	for i, d := range pt.departures {
		o.terms = append(o.terms, TermResult{InitialCost: pt.termCost(i, nil).high, InitialDepartures: slices.Clone(d)})
	}
	l.expected = o.cost / firstShare
	if l.Observer.Start != nil {
		l.Observer.Start(o.cost)
	}
	return nil
}
