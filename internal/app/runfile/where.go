package runfile

import (
	"cmp"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/formula"
)

// readWhere finds the rows that meet the group's condition.
func (r *groupReader) readWhere(g *group) error {
	if g.Where == nil {
		return nil
	}
	columns := map[string]*vector{}
	for _, name := range g.Where.Numbers() {
		s := g.Columns[name]
		if s == nil {
			s = &spec.Vector{Place: g.Where.Place, Source: g.storedAs(name)}
		}
		v, err := r.state.readFor(g.rows, s)
		if err != nil {
			return err
		}
		columns[name] = v
	}
	n, numbers := max(g.rows.n, 1), map[string][]float64{}
	for name, v := range columns {
		numbers[name] = asWritten(v.first(n), v.Rounding, g.Where.Constants())
	}
	holds, err := g.Where.Evaluate(numbers, func(c formula.Comparison) ([]float64, error) { return r.order(g, c) }, n)
	if err != nil {
		return g.Where.Wrap(err)
	}
	g.excluded = make([]bool, n)
	for i, x := range holds {
		if g.excluded[i] = x != 1; g.excluded[i] {
			holds[i] = 0
		}
	}
	r.arrays.ledger.noteDigest("the rows that meet "+g.Where.Key, "", func(d *fingerprint.Digest) { d.Floats(holds) })
	if t := r.arrays.table; t != nil {
		t.ignored = g.excludes
	}
	return nil
}

// asWritten replaces each value by a constant of the condition, if the file's rounding explains the
// difference. So 36.84 in single precision equals the constant 36.84.
func asWritten(values []float64, rounding dataio.Rounding, constants []float64) []float64 {
	for i, x := range values {
		nearest := math.Inf(1)
		for _, c := range constants {
			if gap := math.Abs(x - c); gap < nearest && rounding.Explains(x, c) {
				values[i], nearest = c, gap
			}
		}
	}
	return values
}

// excludes reports whether row i fails the group's condition. A condition on single numbers has one result for all rows.
func (g *group) excludes(i int) bool { return g.excluded != nil && g.excluded[i%len(g.excluded)] }

// storedAs returns a column of the group's file in the file's own units, with whatever the group's
// other keys say marks its missing values.
func (g *group) storedAs(name string) *spec.Source {
	s := &spec.Source{File: *g.File, Variable: name}
	for _, v := range g.vectors() {
		if other := v.Source; other.Variable == name && other.File.Key == s.File.Key && (other.Missing != nil || other.Codes != nil) {
			s.Missing, s.Codes = other.Missing, other.Codes
			break
		}
	}
	return s
}

// order returns for each row the sign of its cell minus a text: as times if both are, and otherwise as text.
func (r *groupReader) order(g *group, c formula.Comparison) ([]float64, error) {
	signs, err := r.orderTimes(g, c)
	if err == nil {
		return signs, nil
	} else if c.Ordered {
		return nil, fmt.Errorf("only times in quotes can be compared by < and >: %w", err)
	}
	texts, err := r.arrays.table.readText(g.storedAs(c.Column))
	signs = make([]float64, len(texts))
	for i, text := range texts {
		signs[i] = float64(cmp.Compare(text, c.Text))
	}
	return signs, err
}

func (r *groupReader) orderTimes(g *group, c formula.Comparison) ([]float64, error) {
	limit, err := r.arrays.calendar.Parse(c.Text)
	if err != nil {
		return nil, err
	}
	s := &spec.RowTime{Sources: []*spec.Source{g.storedAs(c.Column)}}
	if own := g.Time; own != nil && len(own.Sources) == 1 && own.Sources[0].Variable == c.Column && r.arrays.table.holds(own.Sources[0]) {
		s = own // which may give the units
	}
	stamps, err := r.arrays.table.readTimes(s)
	if err != nil {
		return nil, err
	}
	signs := make([]float64, len(stamps))
	for i, stamp := range stamps {
		if stamp.fault != nil {
			return nil, fmt.Errorf("%s: %w", r.arrays.table.places().describe(i), stamp.fault)
		}
		if signs[i] = math.NaN(); !math.IsNaN(stamp.time) {
			signs[i] = float64(cmp.Compare(stamp.time, limit))
		}
	}
	return signs, nil
}
