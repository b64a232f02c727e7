package experiment

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/trustregion"
)

// Series is the finished cycles of an experiment.
type Series struct {
	// Cycles lack their states, which together may not fit in memory.
	Cycles []*Cycle

	// Analysis returns the End of a cycle, from wherever it is kept.
	Analysis func(cycle int) ([]float64, error)

	// The background's state and the truth at the start of the next cycle, and after the
	// first, any members.
	Background, Truth []float64
	Members           [][]float64

	experiment *Experiment
	estimates  *Estimates // of the last cycle
}

// Series returns one that has no cycles yet.
func (e *Experiment) Series() *Series {
	s := &Series{experiment: e}
	s.Background, s.Truth = e.Start()
	return s
}

// Window returns that of the next cycle, whose options start from the estimates of the last.
func (s *Series) Window(ctx context.Context) (*Window, error) {
	return s.experiment.window(ctx, len(s.Cycles), s.Background, s.Truth, s.estimates, s.Members)
}

// Fits reports whether a cycle that was made elsewhere has the sizes of this series.
func (s *Series) Fits(c *Cycle) bool {
	e := s.experiment
	fits := len(c.Groups) == len(e.Groups) && len(c.End) == e.Size && len(c.Next) == e.Width() && len(c.NextTruth) == len(s.Truth)
	fits = fits && c.Estimates.fit(len(e.Estimation.Names))
	for k := 0; fits && k < len(e.Groups); k++ {
		fits = !slices.ContainsFunc(c.Groups[k].Rows, func(r CycleRow) bool { return r.Index < 0 || r.Index >= len(e.Groups[k].Rows) })
	}
	return fits
}

// Add moves on past a cycle.
func (s *Series) Add(c Cycle) {
	s.Background, s.Truth, s.estimates = c.Next, c.NextTruth, c.Estimates
	c.End, c.Next, c.NextTruth = nil, nil, nil
	s.Cycles = append(s.Cycles, &c)
}

// Statuses counts the cycles that ended in each way.
func (s *Series) Statuses() map[string]int {
	counts := map[string]int{}
	for _, c := range s.Cycles {
		counts[c.Status]++
	}
	return counts
}

// Errors returns those of each cycle.
func (s *Series) Errors() (background, analysis []float64) {
	for _, c := range s.Cycles {
		background, analysis = append(background, c.Errors.Background), append(analysis, c.Errors.Analysis)
	}
	return background, analysis
}

// MeanErrors returns the means over the cycles that are past the burn-in.
func (s *Series) MeanErrors() Errors {
	background, analysis := s.Errors()
	skip := min(s.experiment.Cycles.BurnIn, len(s.Cycles))
	return Errors{stat.Mean(background[skip:], nil), stat.Mean(analysis[skip:], nil)}
}

// MeanSpread is MeanErrors for the spread of an ensemble's analysis.
func (s *Series) MeanSpread() float64 {
	var spreads []float64
	for _, c := range s.Cycles[min(s.experiment.Cycles.BurnIn, len(s.Cycles)):] {
		spreads = append(spreads, c.Spread)
	}
	return stat.Mean(spreads, nil)
}

// Outcome sums the cycles up, given the window of the last and its result. If the series has
// stopped short, the status says that the time ran out, unless the caller knows better.
func (s *Series) Outcome(last *Window, result trustregion.Result) *Outcome {
	e := s.experiment
	o := &Outcome{Experiment: e, Series: s, Prior: last.Problem.Background.State[:e.Size], Truth: last.Truth, Members: last.Members, Estimates: s.estimates}
	o.Result = trustregion.Result{Status: s.status(), X: result.X, History: result.History, Remaining: math.Inf(1)}
	for _, c := range s.Cycles {
		o.Cost, o.InitialCost, o.CostError = o.Cost+c.Cost, o.InitialCost+c.InitialCost, o.CostError+c.CostError
		o.Background.Cost, o.Jq, o.Estimated = o.Background.Cost+c.Prior, o.Jq+c.Jq, o.Estimated || c.Estimated
		o.Space = max(o.Space, c.Space)
		n := &o.Counts
		n.Iterations, n.CGIterations, n.Evaluations = n.Iterations+c.Counts.Iterations, n.CGIterations+c.Counts.CGIterations, n.Evaluations+c.Counts.Evaluations
		n.Cost, o.PluginRestarts = n.Cost.Add(c.Counts.Cost), o.PluginRestarts+c.PluginRestarts
	}
	for k := range e.Groups {
		o.Groups = append(o.Groups, s.gather(k))
	}
	return o
}

// status is that of most of the cycles that did not converge, if the series is complete.
func (s *Series) status() trustregion.Status {
	counts := s.Statuses()
	switch {
	case len(s.Cycles) < s.experiment.Cycles.Count:
		return trustregion.TimeLimit
	case counts[trustregion.Converged.String()] == len(s.Cycles):
		return trustregion.Converged
	}
	commonest := trustregion.IterationLimit
	for _, status := range []trustregion.Status{trustregion.AccuracyLimit, trustregion.Stalled} {
		if counts[status.String()] > counts[commonest.String()] {
			commonest = status
		}
	}
	return commonest
}

// gather returns what all the cycles made of group k.
func (s *Series) gather(k int) GroupOutcome {
	g := s.experiment.Groups[k]
	whole := GroupOutcome{Group: g}
	if !g.Drawn {
		whole.Rows = slices.Clone(g.Rows)
		for _, i := range usable(g.Rows) {
			whole.Rows[i].LeftOut, whole.Rows[i].Departure = notReached, Unknown()
		}
	}
	for cycle, c := range s.Cycles {
		part := c.Groups[k]
		whole.Cost, whole.InitialCost = whole.Cost+part.Cost, whole.InitialCost+part.InitialCost
		for _, r := range part.Rows {
			row := g.Rows[r.Index]
			row.LeftOut, row.Value, row.Departure = r.LeftOut, r.Value, r.Departure
			if !g.Drawn {
				whole.Rows[r.Index] = row
				continue
			}
			row.Step += cycle * s.experiment.Cycles.Advance
			whole.Rows = append(whole.Rows, row)
		}
	}
	return whole
}

// Truths returns a twin's truth at the end of each cycle, one after the other, given a function
// for the NextTruth of a cycle.
func (s *Series) Truths(ctx context.Context, next func(cycle int) ([]float64, error)) ([]float64, error) {
	e := s.experiment
	if err := memory.Check("the truth of every cycle", 8*float64(e.Size)*float64(len(s.Cycles))); err != nil {
		return nil, err
	}
	truths, start := slices.Grow([]float64(nil), e.Size*len(s.Cycles)), e.Twin.Start
	for k := range s.Cycles {
		following, err := next(k)
		end := following
		if err == nil && e.Cycles.Window != e.Cycles.Advance {
			end, err = stateAt(ctx, (&Window{Experiment: e, first: k * e.Cycles.Advance}).nature(), start, e.Cycles.Window)
		}
		if err != nil {
			return nil, err
		}
		truths, start = append(truths, end...), following
	}
	return truths, nil
}
