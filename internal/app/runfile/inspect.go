package runfile

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/spread"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	// A value is taken for a fill if it is at least leastFill, and fillRatio times
	// whatever else it can be measured against.
	leastFill, fillRatio = 1e9, 1e6

	// suspect and gross are departures, in standard deviations, that draw a warning:
	// the first as a group's median, and the second in a single row.
	suspect, gross = 5, 30
)

// comparison is a usable row beside the background.
type comparison struct {
	row               int // of the table
	value, background float64
	sigma             float64 // of their difference, or more
}

func (c comparison) deviations() float64 { return math.Abs(c.value-c.background) / c.sigma }

// inspect looks for signs that a group's values are not what the run file takes them
// for. x is the background's state, within the bounds.
func (l *loader) inspect(ctx context.Context, g *group, terms []term, b *trustregion.Background, x []float64) (hints []string, err error) {
	if b == nil || g.values == nil || l.run.Parameters != nil {
		return nil, nil
	}
	rows := g.compare(ctx, terms, b.Covariance, x[:l.size.n])
	if err := g.checkForFill(rows); err != nil {
		return nil, err
	}
	if hint := l.unitsHint(g, rows); hint != "" {
		return []string{hint}, nil
	}
	rows = slices.DeleteFunc(rows, func(c comparison) bool { return !(c.deviations() > gross) || g.table[c.row].Step > g.offset })
	if len(rows) == 0 || g.Reject != nil || g.Loss != nil || !g.operator.Interpolates() {
		return nil, nil
	}
	return []string{fmt.Sprintf("%s over %d standard deviations from the background, the first being %g in %s; "+
		"leave such values out with reject, or if they mark missing ones, with missing",
		message.Plural(len(rows), "value"), gross, rows[0].value, g.origin.row(rows[0].row%g.rows.n))}, nil
}

// compare uses what reject has found. Failing that it runs no model and calls no
// plugin: the background at the start of the window shows a wrong unit well enough.
func (g *group) compare(ctx context.Context, terms []term, b operators.Operator, x []float64) (rows []comparison) {
	known, _ := b.(operators.Structured)
	for _, t := range terms {
		h := slices.Repeat([]float64{math.NaN()}, len(t.keep))
		sigma := slices.Clone(h)
		if g.Reject == nil && g.operator.Kind != spec.Program && known != nil && t.operator.Evaluate(ctx, h, x) == nil {
			if j, err := t.operator.Linearize(ctx, x); err == nil {
				if stored, ok := j.(operators.Matrix); ok {
					sigma = spread.Bound(stored, known)
				}
			}
		}
		for k, i := range t.keep {
			row := t.table[i]
			if g.Reject != nil {
				h[k], sigma[k] = row.Value-row.Before, row.SigmaB
			}
			rows = append(rows, comparison{t.start + i, row.Value, h[k], math.Hypot(sigma[k], row.SigmaO)})
		}
	}
	return rows
}

func medianOf(rows []comparison, f func(comparison) float64) float64 {
	values := make([]float64, len(rows))
	for k, c := range rows {
		values[k] = f(c)
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// checkForFill refuses a value that would swamp the cost, unless it has been rejected.
func (g *group) checkForFill(rows []comparison) error {
	typical := math.NaN()
	for _, c := range rows {
		if math.Abs(c.value) < leastFill || g.table[c.row].LeftOut != "" {
			continue
		}
		scale := max(math.Abs(c.background), c.sigma)
		if math.IsNaN(scale) {
			if math.IsNaN(typical) {
				typical = medianOf(rows, func(c comparison) float64 { return math.Abs(c.value) })
			}
			scale = max(typical, 1)
		}
		if math.Abs(c.value) > fillRatio*scale {
			return g.values.errorAt(c.row, "%g looks like a fill value that is not declared; "+
				"mark it as in {variable: NAME, missing: %[1]g}, or give the group reject", c.value)
		}
	}
	return nil
}

// checkForFill refuses a field on a grid that has values out of all proportion.
func (v *vector) checkForFill() error {
	if v == nil || v.layout == nil {
		return nil
	}
	const jump = 1e9 // between neighbours, which no smooth field makes
	for i := 1; i < len(v.Data); i++ {
		a, b := math.Abs(v.Data[i-1]), math.Abs(v.Data[i])
		if small, large := min(a, b), max(a, b); small > 0 && large > jump*max(small, 1) {
			return v.Errorf("%s holds a value of size %g beside one of %g, which looks like a fill value that is not declared; "+
				"a background must have a value at every point", v.Source.File.Path, large, small)
		}
	}
	return nil
}

// unitsHint says why the values seem to be in other units than the background, or is "".
func (l *loader) unitsHint(g *group, rows []comparison) string {
	const cure = "convert them, as in values: {variable: NAME, %s}"
	if state := l.variables[g.operator.Variable].state; g.operator.Kind == spec.Interpolate && state != nil {
		from, to := g.values.Attrs["units"], state.Attrs["units"]
		if c, differ := units.Between(from, to); differ {
			return fmt.Sprintf("the units of its values are %q, but those of the background are %q; "+cure, from, to, c.Keys())
		}
	}
	if !(medianOf(rows, comparison.deviations) > suspect) {
		return ""
	}
	value := medianOf(rows, func(c comparison) float64 { return c.value })
	background := medianOf(rows, func(c comparison) float64 { return c.background })
	evidence := fmt.Sprintf("its values are typically %.4g where the background gives %.4g", value, background)
	best, fit := units.Conversion{}, float64(suspect)/2
	for _, c := range units.Likely(value, background) {
		converted := medianOf(rows, func(r comparison) float64 { return math.Abs(c.Apply(r.value)-r.background) / r.sigma })
		if converted < fit {
			best, fit = c, converted
		}
	}
	switch {
	case best.From != "":
		return fmt.Sprintf("%s, which suggests mismatched units, such as %s against %s; "+cure, evidence, best.From, best.To, best.Keys())
	case g.operator.Interpolates() && (g.Reject != nil || !l.spec.Timed()):
		return fmt.Sprintf("%s, and most are over %d standard deviations from it; check their units, and the sigma of each covariance", evidence, suspect)
	}
	return ""
}
