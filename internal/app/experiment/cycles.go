package experiment

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

// MaxDrawn limits the rows that a twin draws over all its cycles, which are kept for the results.
const MaxDrawn = 20_000_000

// Cycles makes an experiment a series of analyses.
type Cycles struct {
	assimilation.Schedule
	Count  int // until the experiment is planned, 0 means up to the last observation
	BurnIn int // the cycles that the mean errors leave out
}

// planCycles shares the rows out among the cycles.
func (e *Experiment) planCycles() error {
	c, at := e.Cycles, e.Places.Cycles
	drawn, needed := 0, 0
	for _, g := range e.Groups {
		if g.Drawn {
			if err := c.placeDrawn(g); err != nil {
				return err
			}
			drawn += len(g.Rows)
			continue
		}
		g.share(c.Schedule)
		for cycle := range g.shares {
			needed = max(needed, cycle+1)
		}
	}
	if c.Count = cmp.Or(c.Count, needed); c.Count == 0 {
		return at.Errorf(`no observation that is given can be used, so it needs the key "count"`)
	}
	if drawn > MaxDrawn/c.Count {
		return at.Errorf("%d cycles of %d observations are more than the limit of %d in all", c.Count, drawn, MaxDrawn)
	}
	if c.BurnIn >= c.Count {
		e.Warnings = append(e.Warnings, fmt.Sprintf("%v: burn_in leaves none of the %s to take the mean errors over", at, message.Plural(c.Count, "cycle")))
	}
	return nil
}

// placeDrawn checks the steps of a group that is drawn anew for each window. If it has
// none, it is at the window's end.
func (c *Cycles) placeDrawn(g *Group) error {
	first := max(c.Window-c.Advance+1, 0)
	for k := range g.Rows {
		row := &g.Rows[k]
		if g.Stepless {
			row.Step = c.Window
		}
		if row.LeftOut == "" && (row.Step < first || row.Step > c.Window) {
			return g.Origin.Group.Errorf("step %d is not among a window's newest, which are %d to %d; "+
				"the steps of drawn values count from the start of each window, and earlier ones belong to the cycle before", row.Step, first, c.Window)
		}
	}
	return nil
}

// share finds the usable rows of each cycle.
func (g *Group) share(s assimilation.Schedule) {
	g.shares = map[int][]int{}
	for _, i := range usable(g.Rows) {
		cycle, _ := s.Place(g.Rows[i].Step)
		g.shares[cycle] = append(g.shares[cycle], i)
	}
}

// firstCycle returns the first that has any of the group's rows.
func (g *Group) firstCycle() int {
	if g.Drawn || len(g.shares) == 0 {
		return 0
	}
	return slices.Min(slices.Collect(maps.Keys(g.shares)))
}

// Cycle is what came of one analysis of a series.
type Cycle struct {
	Status string // as [trustregion.Status] spells it

	Cost, InitialCost, CostError float64
	Estimated                    bool
	Prior, Jq                    float64 // the first is Jb + Jq

	Errors         Errors  // at the window's end; NaN without a truth
	Spread         float64 // of an ensemble's analysis, there too
	Space          trustregion.Space
	Counts         trustregion.Counts
	PluginRestarts int

	Groups []CycleGroup

	Estimates *Estimates // nil unless options are estimated

	// The analysis at the window's end, and the background and truth at the next one's start.
	End, Next, NextTruth []float64
}

// CycleGroup is what a cycle made of a group.
type CycleGroup struct {
	Cost, InitialCost float64
	Used              int
	Warning           string
	Rows              []CycleRow
}

// CycleRow is what a cycle made of the row with some index in its group.
type CycleRow struct {
	Index   int
	LeftOut string
	Value   float64
	assimilation.Departure
}

// Used returns the number of observations that the cycle used.
func (c *Cycle) Used() (used int) {
	for _, g := range c.Groups {
		used += g.Used
	}
	return used
}

// Cycle scores the window's analysis, and carries any truth on to the next window.
func (w *Window) Cycle(ctx context.Context, analysis assimilation.Cycle) (*Cycle, error) {
	e, r := w.Experiment, analysis.Result
	if err := w.Score(ctx, r.X); err != nil {
		return nil, err
	}
	c := &Cycle{
		Status: r.Status.String(), Space: r.Space, Cost: r.Cost, InitialCost: r.InitialCost, CostError: r.CostError, Estimated: r.Estimated,
		Prior: r.Background.Cost, Errors: Errors{math.NaN(), math.NaN()}, Counts: r.Counts, End: analysis.End[:e.Size], Next: analysis.Next,
		Estimates: e.estimates(r.X),
	}
	if w.Truth != nil {
		truth, next, err := e.Cycles.Forecast(ctx, w.nature(), w.Truth)
		if err != nil {
			return nil, fmt.Errorf("running the truth: %w", err)
		}
		background, err := stateAt(ctx, w.Model(), analysis.Background, e.Cycles.Window)
		if err != nil {
			return nil, err
		}
		c.Errors, c.NextTruth = Errors{RMSE(background, truth), RMSE(analysis.End, truth)}, next
	}
	if w.Members != nil {
		c.Spread = w.Members.EndSpread
	}
	c.Jq = e.modelErrorCost(ctx, r.X)
	for _, s := range w.Groups {
		whole := s.outcome(r)
		g := CycleGroup{Cost: whole.Cost, InitialCost: whole.InitialCost, Used: len(usable(s.Rows)), Warning: s.Warning}
		for i, row := range whole.Rows {
			g.Rows = append(g.Rows, CycleRow{s.index(i), row.LeftOut, row.Value, row.Departure})
		}
		c.Groups = append(c.Groups, g)
	}
	return c, nil
}
