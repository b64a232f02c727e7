package runfile

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/internal/numerics/spread"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// The reasons for leaving out a row that could have been used.
const (
	Rejected = "rejected"
	Withheld = "withheld"
)

// SetAside reports whether the row is rejected or withheld, and so has departures of its own.
func (r Row) SetAside() bool { return r.LeftOut == Rejected || r.LeftOut == Withheld }

// reinstate undoes quality control.
func (g *group) reinstate() {
	for _, row := range g.current {
		if row.SetAside() {
			row.LeftOut = ""
		}
		row.Before, row.After, row.SigmaB = math.NaN(), math.NaN(), math.NaN()
	}
}

// control compares the usable rows with the background, and leaves out those that
// are rejected or withheld.
func (l *loader) control(ctx context.Context, usable stage, prior *trustregion.Background) error {
	x := inBounds(usable.Problem)
	forecast := sync.OnceValues(func() ([]float64, error) { return usable.states(ctx, x) })
	for k, g := range l.groups {
		if usable.terms[k] == nil {
			continue
		}
		if err := g.noteSigmas(ctx, usable.terms[k]); err != nil {
			return err
		}
		if g.Reject != nil {
			states, err := forecast()
			if err != nil {
				return l.model.Errorf("running the background, for reject: %w", err)
			}
			if err := g.reject(ctx, usable, usable.terms[k], x, states); err != nil {
				return err
			}
		}
		hints, err := l.inspect(ctx, g, usable.terms[k], prior, x)
		if err != nil {
			return err
		}
		if err := l.conclude(g, hints); err != nil {
			return err
		}
	}
	return nil
}

// conclude withholds the marked rows, and passes the hints on: as a warning, or in the
// error if no row is left. A cycle goes on without the group, and warns only once.
func (l *loader) conclude(g *group, hints []string) error {
	for i, row := range g.current {
		if g.withheld != nil && g.withheld[i] && row.LeftOut == "" {
			row.LeftOut = Withheld
		}
	}
	if hints != nil && g.warning == "" {
		g.warning = fmt.Sprintf("%v: %s", g.Place, strings.Join(hints, "; "))
		l.run.Warnings = append(l.run.Warnings, g.warning)
	}
	if l.spec.Cycle != nil {
		return nil
	}
	return g.checkAnyUsed(hints...)
}

// inBounds returns the nearest point to the background at which operators may be
// evaluated, or nil if there is no background.
func inBounds(p trustregion.Problem) []float64 {
	if p.Background == nil {
		return nil
	}
	x := slices.Clone(p.Background.State)
	if p.Lower != nil {
		bounds.Box{Lower: p.Lower, Upper: p.Upper}.Clip(x)
	}
	return x
}

// states returns what the terms read, given the unknowns.
func (s stage) states(ctx context.Context, x []float64) ([]float64, error) {
	if s.Model == nil {
		return x, nil
	}
	// A weak constraint has as many errors as steps, which depend on the rows in use.
	return evaluate(ctx, s.Model, resize(x, unknowns(s.Problem, len(x)), 0))
}

// depart calls set with each row of a term, and its departure from the states.
func (t term) depart(ctx context.Context, h operators.Map, states []float64, set func(row *Row, departure float64)) error {
	outputs := make([]float64, len(t.keep))
	if err := h.Evaluate(ctx, outputs, states); err != nil {
		return err
	}
	for k, i := range t.keep {
		set(&t.table[i], t.table[i].Value-outputs[k])
	}
	return nil
}

func (g *group) reject(ctx context.Context, usable stage, terms []term, x, states []float64) error {
	for _, t := range terms {
		h := usable.Terms[t.index].Operator
		if err := t.depart(ctx, h, states, func(row *Row, d float64) { row.Before = d }); err != nil {
			return g.operator.Errorf("observing the background, for reject: %w", err)
		}
		sigma, err := spread.Of(ctx, usable.Problem, h, x)
		if err != nil {
			return g.Reject.Errorf("finding the background's standard deviation at each row: %w", err)
		}
		for k, i := range t.keep {
			row := &t.table[i]
			if row.SigmaB = sigma[k]; row.Deviations() > g.Reject.Limit {
				row.LeftOut = Rejected
			}
		}
	}
	return nil
}

// Deviations returns the size of the departure from the background, in units of
// sqrt(σb² + σo²). It is NaN unless the group rejects.
func (r Row) Deviations() float64 { return math.Abs(r.Before) / math.Hypot(r.SigmaB, r.SigmaO) }

// noteSigmas gives each usable row the standard deviation of its error. A plugin
// must be asked row by row, so it is only if the group rejects.
func (g *group) noteSigmas(ctx context.Context, terms []term) error {
	e := g.errors
	if e.program != nil && g.Reject != nil && e.sigma == nil {
		n := g.rows.n
		sigma, unit, column := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range unit {
			unit[i] = 1
			if _, err := e.program.Apply(ctx, column, unit, operators.Accuracy{}); err != nil {
				return e.Wrap(err)
			}
			sigma[i], unit[i] = math.Sqrt(column[i]), 0
		}
		e.sigma = &vector{}
		e.sigma.Data = sigma
	}
	sigma := e.sigma.at
	if e.Covariance == nil {
		sigma = func(int) float64 { return 1 }
	} else if e.matrix != nil {
		variances := e.matrix.diagonal()
		sigma = func(i int) float64 { return math.Sqrt(variances[i]) }
	}
	for _, t := range terms {
		for _, i := range t.keep {
			t.table[i].SigmaO = sigma(i)
		}
	}
	return nil
}

// chooseWithheld marks rows of the table. Reports from one position go together,
// since an analysis that has seen one of them is no stranger to the others.
func (g *group) chooseWithheld() ([]bool, error) {
	if g.Withhold == nil {
		return nil, nil
	}
	withheld, sites := make([]bool, len(g.table)), map[[2]float64]int{}
	var rows [][]int // of each site
	for k, row := range g.table {
		i := k % g.rows.n
		if row.LeftOut != "" {
			continue
		}
		if g.flags != nil {
			flag, err := g.flags.whole(i, 1, "a mark of a withheld row")
			if err != nil {
				return nil, err
			}
			withheld[k] = flag == 1
			continue
		}
		at := [2]float64{row.Lat, row.Lon}
		if !g.errors.spherical {
			at = [2]float64{float64(i)}
		}
		if _, seen := sites[at]; !seen {
			sites[at], rows = len(rows), append(rows, nil)
		}
		rows[sites[at]] = append(rows[sites[at]], k)
	}
	lots, order := sample.NewStream(g.Withhold.Seed, "withheld from "+g.Name).Normal(len(rows)), upTo(len(rows))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(lots[a], lots[b]) })
	for _, site := range order[:int(math.Round(g.Withhold.Fraction*float64(len(rows))))] {
		for _, k := range rows[site] {
			withheld[k] = true
		}
	}
	return withheld, nil
}

// Score gives the rows that were set aside their departures from the solution x, and
// from the background, or without one, from the start.
func (r *Run) Score(ctx context.Context, x []float64) error {
	first := inBounds(r.Problem)
	if first == nil {
		first = r.StartInBounds()
	}
	if err := r.score(ctx, first, func(row *Row, d float64) { row.Before = d }); err != nil {
		return err
	}
	return r.score(ctx, x, func(row *Row, d float64) { row.After = d })
}

func (r *Run) score(ctx context.Context, x []float64, set func(*Row, float64)) (err error) {
	var states []float64
	for _, t := range slices.Concat(r.usable.terms...) {
		if !slices.ContainsFunc(t.keep, func(i int) bool { return t.table[i].SetAside() }) {
			continue
		}
		if states == nil {
			if states, err = r.usable.states(ctx, x); err != nil {
				return fmt.Errorf("model: %w", err)
			}
		}
		term := r.usable.Terms[t.index]
		if err := t.depart(ctx, term.Operator, states, set); err != nil {
			return fmt.Errorf("%s: %w", term.Name, err)
		}
	}
	return nil
}
