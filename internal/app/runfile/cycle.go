package runfile

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

// maxDrawn limits the rows that a twin draws over all its cycles, which are kept for the results.
const maxDrawn = 20_000_000

// Cycles is the series of analyses that a run file asks for.
type Cycles struct {
	assimilation.Schedule
	Count, BurnIn int

	// Background is the state at the start of the first window.
	Background []float64

	loader *loader
	prior  trustregion.Background
}

// planCycles shares the rows out among the cycles. It leaves the run with a problem that
// is only for tests: each group's first rows, as if they were all in the first window.
func (l *loader) planCycles(ctx context.Context, prior *trustregion.Background) error {
	s := l.spec.Cycle
	c := &Cycles{Schedule: s.Schedule, Count: s.Count, BurnIn: s.BurnIn, Background: prior.State, loader: l, prior: *prior}
	drawn := 0
	for _, g := range l.groups {
		if g.values == nil {
			if err := c.checkDrawn(g); err != nil {
				return err
			}
			drawn += len(g.table)
			continue
		}
		g.share(c.Schedule)
		cycles := slices.Sorted(maps.Keys(g.shares))
		c.enter(g, cycles[0])
		if s.Count == 0 {
			c.Count = max(c.Count, cycles[len(cycles)-1]+1)
		}
	}
	if drawn > maxDrawn/c.Count {
		return s.Errorf("%d cycles of %d observations are more than the limit of %d in all", c.Count, drawn, maxDrawn)
	}
	if c.BurnIn >= c.Count {
		l.run.Warnings = append(l.run.Warnings, fmt.Sprintf("%v: burn_in leaves none of the %s to take the mean errors over", s.Place, message.Plural(c.Count, "cycle")))
	}
	sample, err := l.assemble(ctx, l.dynamics(prior), true)
	if err != nil {
		return err
	}
	l.adopt(sample, sample)
	l.run.Cycles = c
	return nil
}

// checkDrawn checks the steps of a group that is drawn anew for each window.
func (c *Cycles) checkDrawn(g *group) error {
	first := max(c.Window-c.Advance+1, 0)
	for k := range g.table {
		row := &g.table[k]
		if g.step == nil && g.repeats == nil {
			row.Step = c.Window
		}
		if row.LeftOut == "" && (row.Step < first || row.Step > c.Window) {
			return g.Errorf("step %d is not among a window's newest, which are %d to %d; "+
				"the steps of drawn values count from the start of each window, and earlier ones belong to the cycle before", row.Step, first, c.Window)
		}
	}
	return nil
}

// share finds the usable rows of each cycle.
func (g *group) share(s assimilation.Schedule) {
	g.shares = map[int][]reading{}
	for k, row := range g.table {
		if row.LeftOut != "" {
			continue
		}
		cycle, _ := s.Place(row.Step)
		readings, i := g.shares[cycle], k%g.rows.n
		if len(readings) == 0 || readings[len(readings)-1].start != k-i {
			readings = append(readings, reading{start: k - i})
		}
		last := &readings[len(readings)-1]
		last.rows, g.shares[cycle] = append(last.rows, i), readings
	}
}

// enter moves a group to the window of a cycle.
func (c *Cycles) enter(g *group, cycle int) {
	if g.values == nil {
		g.stream.Restart(uint64(cycle))
		return
	}
	g.readings, g.offset = g.shares[cycle], cycle*c.Advance
}

// Problem makes the run's problem that of a cycle, counted from 0, given the background and
// any truth at its start. It has no terms if no observation is left.
func (c *Cycles) Problem(ctx context.Context, cycle int, background, truth []float64) (trustregion.Problem, error) {
	l, prior := c.loader, c.prior
	prior.State, l.run.Truth = background, truth
	for _, g := range l.groups {
		c.enter(g, cycle)
	}
	if err := l.window(ctx, &prior); err != nil {
		return trustregion.Problem{}, err
	}
	return l.run.Problem, nil
}

// Verify returns the truth at the end of the current window and at the start of the next,
// with the errors at the end. Without a truth, those are NaN.
func (c *Cycles) Verify(ctx context.Context, cycle assimilation.Cycle) (end Errors, next []float64, err error) {
	r := c.loader.run
	if r.Truth == nil {
		return Errors{math.NaN(), math.NaN()}, nil, nil
	}
	truth, next, err := c.Forecast(ctx, r.nature, r.Truth)
	if err != nil {
		return end, nil, fmt.Errorf("running the truth: %w", err)
	}
	background, err := stateAt(ctx, r.Model, cycle.Background, c.Window)
	return Errors{RMSE(background, truth), RMSE(cycle.End, truth)}, next, err
}
