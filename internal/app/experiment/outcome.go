package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/trustregion"
)

// Outcome is all that came of a run that has a point to show. That of a series has the
// costs, counts and observations of all its cycles, and the states and history of the last.
type Outcome struct {
	Experiment *Experiment
	trustregion.Result

	Prior []float64 // the background's state, or nil
	Truth []float64 // at the start of the window, or nil
	Moved []int     // the components of the start that were outside the bounds

	Estimates *Estimates // nil unless options are estimated

	Groups []GroupOutcome

	End *Errors // against the truth, at the window's end; may be nil

	// Under a weak constraint: the part of the background's cost that is the model errors',
	// or NaN, and the state at every step, or nil.
	Jq         float64
	Trajectory []float64

	Series *Series   // nil unless the run is cycled
	Truths []float64 // of a cycled twin, at the end of each window; may be nil

	Posterior Posterior
	Members   *Members // nil without an ensemble

	// How the run went. ResumedAt is the steps or the cycles that an earlier run had done.
	Failure        error // that ended it, if one did
	Warnings       []string
	Elapsed        time.Duration
	PluginRestarts int
	ResumedAt      *int
}

// GroupOutcome is what became of a group.
type GroupOutcome struct {
	Group *Group
	Rows  []Row // every one that was read or drawn

	Cost, InitialCost float64
	Signal            float64 // its degrees of freedom, if the Result has any
}

// Departures returns those of the rows that are left out for a reason, or for "" are used.
func (g GroupOutcome) Departures(reason string) (departures []assimilation.Departure) {
	for _, row := range g.Rows {
		if row.LeftOut == reason {
			departures = append(departures, row.Departure)
		}
	}
	return departures
}

// Abscissa returns the first column that the group's formula reads, for every row, and
// whether it is the only one. The name is "" if there is none.
func (g GroupOutcome) Abscissa() (name string, x []float64, only bool) {
	columns, size := g.Group.Origin.Columns, g.Group.Size
	if columns == nil {
		return "", nil, false
	}
	return columns[0].Label, slices.Repeat(columns[0].Values, len(g.Rows)/size), len(columns) == 1 && len(g.Rows) == size
}

// Outcome returns that of a single analysis, given a result that has a point. It calls no
// operator, and takes over the window's rows.
func (w *Window) Outcome(result trustregion.Result) *Outcome {
	o := &Outcome{Experiment: w.Experiment, Result: result, Truth: w.Truth, Members: w.Members, Estimates: w.Experiment.estimates(result.X), Jq: math.NaN()}
	if b := w.Problem.Background; b != nil {
		o.Prior = b.State[:w.Experiment.Size]
	}
	if result.StartOutside > 0 {
		inside := w.StartInBounds()
		for j, x := range w.givenStart() {
			if x != inside[j] {
				o.Moved = append(o.Moved, j)
			}
		}
	}
	for _, s := range w.Groups {
		o.Groups = append(o.Groups, s.outcome(result))
	}
	return o
}

// outcome gives the rows that were used their departures.
func (s *Share) outcome(result trustregion.Result) GroupOutcome {
	g := GroupOutcome{Group: s.Group, Rows: s.Rows}
	for _, t := range s.terms {
		r := result.Terms[t.index]
		g.Cost, g.InitialCost = g.Cost+r.Cost, g.InitialCost+r.InitialCost
		if result.Signal != nil {
			g.Signal += result.Signal.Terms[t.index]
		}
		for k, i := range t.rows {
			s.Rows[i].Before, s.Rows[i].After = r.InitialDepartures[k], r.Departures[k]
		}
	}
	return g
}

// Assess is [Window.Outcome] with what takes more calls to the operators. None of that is
// worth losing the solution for, so what fails only adds a warning.
func (w *Window) Assess(ctx context.Context, result trustregion.Result) *Outcome {
	e, x := w.Experiment, result.X
	scoring := w.Score(ctx, x)
	o := w.Outcome(result)
	warn := func(what string, err error) {
		if err != nil {
			o.Warnings = append(o.Warnings, fmt.Sprintf("%s: %v", what, err))
		}
	}
	warn("the rows that were rejected or withheld could not be scored", scoring)
	var err error
	o.End, err = w.endErrors(ctx, x)
	warn("the errors at the window's end could not be found", err)
	if e.ModelError == nil {
		return o
	}
	o.Jq = e.modelErrorCost(ctx, x)
	steps := make([]int, len(x)/e.Width())
	for k := range steps {
		steps[k] = k
	}
	states, err := assimilation.Window{Model: w.Model()}.States(ctx, x, steps...)
	o.Trajectory = e.WithoutOptions(slices.Concat(states...))
	warn("the analysed trajectory could not be found", err)
	return o
}

// modelErrorCost returns Jq, or NaN if it cannot be told.
func (e *Experiment) modelErrorCost(ctx context.Context, x []float64) float64 {
	jq, err := assimilation.Window{ModelError: e.q}.ModelErrorCost(ctx, e.WithoutOptions(x))
	if err != nil {
		return math.NaN()
	}
	return jq
}
