package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/operators"
)

const (
	// LeastFill is the least value that is taken for a fill, if it is also fillRatio times
	// whatever else it can be measured against.
	LeastFill = 1e9
	fillRatio = 1e6

	// suspect and gross are departures, in standard deviations, that draw a warning:
	// the first as a group's median, and the second in a single row.
	suspect, gross = 5, 30
)

// comparison is a usable row beside the background.
type comparison struct {
	row               int // of the share
	value, background float64
	sigma             float64 // of their difference, or more
}

func (c comparison) deviations() float64 { return math.Abs(c.value-c.background) / c.sigma }

// inspect looks for signs that a group's values are not what the run file takes them
// for. x is the background's state, within the bounds.
func (e *Experiment) inspect(ctx context.Context, s *Share, x []float64) (hints []string, err error) {
	g := s.Group
	if e.Background == nil || g.Drawn || e.Parameters != nil {
		return nil, nil
	}
	rows := s.compare(ctx, e.b, x[:e.Size])
	if err := s.checkForFill(rows); err != nil {
		return nil, err
	}
	if hint := e.unitsHint(g, rows); hint != "" {
		return []string{hint}, nil
	}
	rows = slices.DeleteFunc(rows, func(c comparison) bool { return !(c.deviations() > gross) || s.step(c.row) > 0 })
	if len(rows) == 0 || g.Reject > 0 || g.Loss != nil || !g.Interpolates {
		return nil, nil
	}
	return []string{fmt.Sprintf("%s over %d standard deviations from the background, the first being %g in %s; "+
		"leave such values out with reject, or if they mark missing ones, with missing",
		message.Plural(len(rows), "value"), gross, rows[0].value, g.Origin.row(s.index(rows[0].row)%g.Size))}, nil
}

// compare uses what reject has found. Failing that it runs no model and calls no
// plugin: the background at the start of the window shows a wrong unit well enough.
func (s *Share) compare(ctx context.Context, b operators.Operator, x []float64) (rows []comparison) {
	g := s.Group
	known, _ := b.(operators.Structured)
	for _, t := range s.candidates {
		h := slices.Repeat([]float64{math.NaN()}, len(t.keep))
		sigma := slices.Clone(h)
		if g.Reject == 0 && !g.Plugin && known != nil && t.operator.Evaluate(ctx, h, x) == nil {
			if j, err := t.operator.Linearize(ctx, x); err == nil {
				if stored, ok := j.(operators.Matrix); ok {
					sigma = innovation.SpreadBound(stored, known)
				}
			}
		}
		rows = slices.Grow(rows, len(t.rows))
		for k, i := range t.rows {
			row := &s.Rows[i]
			if g.Reject > 0 {
				h[k], sigma[k] = row.Value-row.Before, row.SigmaB
			}
			rows = append(rows, comparison{i, row.Value, h[k], math.Hypot(sigma[k], row.SigmaO)})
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
func (s *Share) checkForFill(rows []comparison) error {
	typical := math.NaN()
	for _, c := range rows {
		if math.Abs(c.value) < LeastFill || s.Rows[c.row].LeftOut != "" {
			continue
		}
		scale := max(math.Abs(c.background), c.sigma)
		if math.IsNaN(scale) {
			if math.IsNaN(typical) {
				typical = medianOf(rows, func(c comparison) float64 { return math.Abs(c.value) })
			}
			scale = max(typical, 1)
			if sigma := s.Rows[c.row].SigmaO; sigma > scale { // rows may have units of their own
				scale = sigma
			}
		}
		if math.Abs(c.value) > fillRatio*scale {
			return s.Group.Origin.Value(s.index(c.row), fmt.Errorf("%g looks like a fill value that is not declared; "+
				"mark it as in {variable: NAME, missing: %[1]g}, or give the group reject", c.value))
		}
	}
	return nil
}

// unitsHint says why the values seem to be in other units than the background, or is "".
func (e *Experiment) unitsHint(g *Group, rows []comparison) string {
	const cure = "convert them, as in values: {variable: NAME, %s}"
	far := 0
	for _, c := range rows {
		if c.deviations() > suspect {
			far++
		}
	}
	if 2*far <= len(rows) {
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
	case g.Interpolates && (g.Reject > 0 || !e.timed()):
		return fmt.Sprintf("%s, and most are over %d standard deviations from it; check their units, and the sigma of each covariance", evidence, suspect)
	}
	return ""
}

// timed reports whether any group has steps.
func (e *Experiment) timed() bool {
	return slices.ContainsFunc(e.Groups, func(g *Group) bool { return !g.Stepless })
}
