package experiment

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/trustvar/trustvar/assimilation"
)

// control compares the usable rows with the background, and leaves out those that
// are rejected or withheld.
func (w *Window) control(ctx context.Context, background []float64) (err error) {
	e := w.Experiment
	if slices.ContainsFunc(e.Groups, func(g *Group) bool { return g.Reject > 0 || g.BuddyCheck > 0 || g.Withhold != nil }) {
		if w.candidates, err = w.assemble(ctx, w.dynamics(background), candidateTerms); err != nil {
			return err
		}
	}
	if background != nil {
		background = e.within(background)
	}
	var unused error
	spread := w.spreads(ctx)
	forecast := sync.OnceValues(func() (*assimilation.Simulation, error) { return w.simulate(ctx, background) })
	for _, s := range w.Groups {
		if s.candidates == nil {
			continue
		}
		if s.Group.Reject > 0 {
			simulation, err := forecast()
			if err != nil {
				return e.Places.Model.Errorf("running the background, for reject: %w", err)
			}
			if err := s.reject(ctx, simulation, spread); err != nil {
				return err
			}
		}
		hints, err := e.inspect(ctx, s, background)
		if err != nil {
			return err
		}
		s.withhold()
		if hints != nil {
			s.Warning = fmt.Sprintf("%v: %s", s.Group.Origin.Group, strings.Join(hints, "; "))
		}
		if e.Cycles != nil { // a cycle goes on without the group
			continue
		}
		if err := CheckAnyUsed(s.Group.Origin.Group, s.Rows, hints...); err != nil {
			s.Warning, unused = fmt.Sprintf("%v; the run goes on without this group", err), cmp.Or(unused, err)
		}
	}
	if slices.ContainsFunc(w.Groups, func(s *Share) bool { return usable(s.Rows) != nil }) {
		return nil
	}
	return unused
}

// simulate runs the model for the rows as they were before quality control. A weak constraint
// has as many errors as steps, which depend on the rows in use, so x may have another number.
func (w *Window) simulate(ctx context.Context, x []float64) (*assimilation.Simulation, error) {
	return assimilation.Simulate(ctx, w.candidates, resize(x, unknowns(w.candidates, len(x))))
}

func (s *Share) reject(ctx context.Context, background *assimilation.Simulation, spread spreadOfTerm) error {
	g := s.Group
	for _, t := range s.candidates {
		innovations, err := background.Departures(ctx, t.index)
		if err != nil {
			return g.Origin.Operator.Errorf("observing the background, for reject: %w", err)
		}
		sigma, err := spread(background, t.index)
		if err != nil {
			return g.Origin.Reject.Errorf("finding the background's standard deviation at each row: %w", err)
		}
		departures := make([]assimilation.Departure, len(t.rows))
		for k, i := range t.rows {
			s.Rows[i].Before, s.Rows[i].SigmaB = innovations[k], sigma[k]
			departures[k] = s.Rows[i].Departure
		}
		_, rejected := assimilation.BackgroundCheck(departures, g.Reject)
		for _, k := range rejected {
			s.Rows[t.rows[k]].LeftOut = Rejected
		}
	}
	return nil
}

func (s *Share) withhold() {
	for i := 0; s.Group.withheld != nil && i < len(s.Rows); i++ {
		if row := &s.Rows[i]; s.Group.withheld[s.index(i)] && row.LeftOut == "" {
			row.LeftOut = Withheld
		}
	}
}

// Score gives the rows that were set aside their departures from the solution x, and
// from the background, or without one, from the start.
func (w *Window) Score(ctx context.Context, x []float64) error {
	first := w.givenStart()
	if b := w.Problem.Background; b != nil {
		first = b.State
	}
	if err := w.score(ctx, w.Experiment.within(first), func(row *Row, d float64) { row.Before = d }); err != nil {
		return err
	}
	return w.score(ctx, x, func(row *Row, d float64) { row.After = d })
}

func (w *Window) score(ctx context.Context, x []float64, set func(*Row, float64)) error {
	simulate := sync.OnceValues(func() (*assimilation.Simulation, error) { return w.simulate(ctx, x) })
	for _, s := range w.Groups {
		for _, t := range s.candidates {
			if !slices.ContainsFunc(t.rows, func(i int) bool { return s.Rows[i].SetAside() }) {
				continue
			}
			simulation, err := simulate()
			if err != nil {
				return fmt.Errorf("model: %w", err)
			}
			departures, err := simulation.Departures(ctx, t.index)
			if err != nil {
				return fmt.Errorf("%s: %w", w.candidates.Terms[t.index].Name, err)
			}
			for k, i := range t.rows {
				set(&s.Rows[i], departures[k])
			}
		}
	}
	return nil
}
