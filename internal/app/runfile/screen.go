package runfile

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// screenAll screens some groups. It checks the memory before their tables are made, and again once those show the steps.
func (r *groupReader) screenAll(groups ...*group) error {
	for _, g := range groups {
		if n, readings := max(g.rows.n, 1), max(len(g.repeats), 1); n > spec.MaxLength/readings {
			return g.RepeatAt.Errorf("%d steps of %d observations are more than the limit of %d", readings, n, spec.MaxLength)
		}
	}
	if err := r.checkFootprint(); err != nil {
		return err
	}
	for _, g := range groups {
		if err := r.screen(g); err != nil {
			return err
		}
	}
	for _, g := range groups {
		if g.unused == nil {
			continue
		}
		if !slices.ContainsFunc(r.all, func(other *group) bool { return other.unused == nil }) {
			return g.unused
		}
		r.arrays.ledger.warn("%v; the run goes on without this group", g.unused)
	}
	return r.checkFootprint()
}

// screen makes the group's table, in which each row is usable or says why not.
func (r *groupReader) screen(g *group) error {
	if err := r.convertValues(g); err != nil {
		return err
	}
	if g.operator.Interpolates() {
		if err := r.checkInterpolation(g); err != nil {
			return err
		}
	}
	g.rows.n = max(g.rows.n, 1) // single numbers make a single observation
	n, readings := g.rows.n, max(len(g.repeats), 1)
	g.table = memory.Make[experiment.Row](n * readings)
	for k := range g.table {
		row, i := &g.table[k], k%n
		*row = experiment.Row{Value: g.values.at(k), Lat: math.NaN(), Lon: math.NaN(), Level: g.operator.level.at(i)}
		row.Departure = experiment.Unknown()
		if g.errors.spherical {
			row.Lat, row.Lon = g.errors.positions[0].at(i), g.errors.positions[1].at(i)
		}
		var untimely string
		var err error
		switch {
		case g.repeats != nil:
			row.Step = g.repeats[k/n]
		case g.step != nil:
			row.Step, err = g.step.whole(i, spec.MaxStep, "a step")
		case g.times != nil:
			row.Step, untimely, err = r.schedule(g, i)
		}
		switch {
		case g.excludes(i):
			row.LeftOut = "excluded by where"
		case untimely == experiment.OutsideWindow:
			row.LeftOut = untimely
		case g.values.lacks(k):
			row.LeftOut = "missing value"
		case untimely != "":
			row.LeftOut = untimely
		default:
			if row.LeftOut = r.unusable(g, i); row.LeftOut != "" && g.join.lacks(i) {
				row.LeftOut = "not in the joined table"
			}
		}
		if row.LeftOut != "" { // nothing else in such a row has to make sense
			continue
		}
		if err == nil {
			err = r.checkRow(g, i)
		}
		if err != nil {
			return err
		}
	}
	g.unused = experiment.CheckAnyUsed(g.Place, g.table, append(r.timeHints(g), positionHints(g)...)...)
	return nil
}

// unusable returns why row i must be left out, or "".
func (r *groupReader) unusable(g *group, i int) string {
	positions := g.errors.positions
	switch {
	case slices.ContainsFunc(positions, func(v *vector) bool { return v.lacks(i) }):
		return "missing position"
	case g.operator.level.lacks(i):
		return "missing level"
	case g.step.lacks(i):
		return "missing step"
	case g.operator.index.lacks(i):
		return "missing index"
	case slices.ContainsFunc(g.operator.columns, func(c column) bool { return c.lacks(i) }):
		return "missing column value"
	case g.errors.sigma.lacks(i):
		return "missing sigma"
	}
	return g.operator.leftOut(i)
}

// checkRow checks what row i holds, given that nothing is missing.
func (r *groupReader) checkRow(g *group, i int) error {
	if index := g.operator.index; index != nil {
		if _, err := index.whole(i, r.state.size.n-1, "a component of the state"); err != nil {
			return err
		}
	}
	if sigma := g.errors.sigma; sigma.at(i) <= 0 {
		return sigma.errorAt(i, "the standard deviation of an observation must be positive, not %v", sigma.at(i))
	}
	return g.errors.checkLatitude(i)
}
