package runfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
)

// screenAll screens groups, if there is room for their tables and for the steps that those turn out to hold.
func (l *loader) screenAll(groups ...*group) error {
	for _, g := range groups {
		if n, readings := max(g.rows.n, 1), max(len(g.repeats), 1); n > spec.MaxLength/readings {
			return g.RepeatAt.Errorf("%d steps of %d observations are more than the limit of %d", readings, n, spec.MaxLength)
		}
	}
	if err := l.checkFootprint(); err != nil {
		return err
	}
	for _, g := range groups {
		if err := l.screen(g); err != nil {
			return err
		}
	}
	return l.checkFootprint()
}

// screen makes the group's table, in which each row is usable or says why not.
func (l *loader) screen(g *group) error {
	if g.operator.Interpolates() {
		if err := l.checkInterpolation(g); err != nil {
			return err
		}
	}
	g.rows.n = max(g.rows.n, 1) // single numbers make a single observation
	n, readings := g.rows.n, max(len(g.repeats), 1)
	g.table = make([]Row, n*readings)
	for k := range g.table {
		row, i := &g.table[k], k%n
		*row = Row{Value: g.values.at(k), Lat: math.NaN(), Lon: math.NaN(), Level: g.operator.level.at(i), SigmaO: math.NaN(), LeftOut: "missing value"}
		row.Before, row.After, row.SigmaB = math.NaN(), math.NaN(), math.NaN()
		if g.errors.spherical {
			row.Lat, row.Lon = g.errors.positions[0].at(i), g.errors.positions[1].at(i)
		}
		if !g.values.lacks(k) {
			row.LeftOut = l.unusable(g, i)
		}
		var err error
		if g.repeats != nil {
			row.Step = g.repeats[k/n]
		} else if g.step != nil {
			row.Step, err = g.step.whole(i, spec.MaxStep, "a step")
		}
		if row.LeftOut != "" { // nothing else in such a row has to make sense
			continue
		}
		if err == nil {
			err = l.checkRow(g, i)
		}
		if err != nil {
			return err
		}
	}
	return g.checkAnyUsed()
}

// unusable returns why row i of the network must be left out, or "".
func (l *loader) unusable(g *group, i int) string {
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
	case g.operator.Interpolates() && !l.run.Grid.Contains(positions[0].at(i), positions[1].at(i)):
		return "outside the grid"
	case g.operator.level != nil && !l.run.Levels.Contains(g.operator.level.at(i)):
		return "outside the levels"
	}
	return ""
}

// checkRow checks what row i of the network holds, given that nothing is missing.
func (l *loader) checkRow(g *group, i int) error {
	if index := g.operator.index; index != nil {
		if _, err := index.whole(i, l.size.n-1, "a component of the state"); err != nil {
			return err
		}
	}
	if sigma := g.errors.sigma; sigma.at(i) <= 0 {
		return sigma.errorAt(i, "the standard deviation of an observation must be positive, not %v", sigma.at(i))
	}
	return g.errors.checkLatitude(i)
}

// checkAnyUsed ends its message with any hints at the cause.
func (g *group) checkAnyUsed(hints ...string) error {
	leftOut := map[string]int{}
	for _, row := range g.table {
		if row.LeftOut == "" {
			return nil
		}
		leftOut[row.LeftOut]++
	}
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(leftOut)) {
		reasons = append(reasons, fmt.Sprintf("%s: %d", reason, leftOut[reason]))
	}
	if hints == nil && leftOut[Rejected] > 0 {
		hints = []string{"check the units of its values, or raise reject or the sigma of a covariance"}
	}
	fault := fmt.Sprintf("none of its %d observations can be used (%s)", len(g.table), strings.Join(reasons, ", "))
	return g.Errorf("%s", strings.Join(append([]string{fault}, hints...), ": "))
}
