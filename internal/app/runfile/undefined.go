package runfile

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// hugeDeparture is where the solver takes a departure to be infinite.
const hugeDeparture = 1e120

// origin is what it takes to name a group's row as its author knows it.
type origin struct {
	operator yamldoc.Place
	rows     int // in one reading

	file    string // "" if the rows are written out
	lines   []int  // nil unless the file is a table
	columns map[string][]float64
	labels  []string
}

func (g *group) findOrigin() origin {
	o := origin{operator: g.operator.Place, rows: g.rows.n, columns: map[string][]float64{}}
	candidates := []*vector{g.values}
	for _, c := range g.operator.columns {
		o.labels, o.columns[c.label] = append(o.labels, c.label), c.first(o.rows)
		candidates = append(candidates, c.vector)
	}
	for _, v := range append(candidates, g.step, g.operator.index) {
		if v == nil || v.file == nil || len(v.Data) != o.rows || len(v.Shape) > 1 {
			continue
		}
		o.file = v.Source.File.Path
		if dataio.Line(v.file, o.rows-1) > 0 {
			for i := range o.rows {
				o.lines = append(o.lines, dataio.Line(v.file, i))
			}
		}
		break
	}
	return o
}

// row names row i of one reading.
func (o origin) row(i int) string {
	text := fmt.Sprintf("row %d (counting from 0)", i)
	if o.lines != nil {
		text = fmt.Sprintf("the row at %s:%d (index %d)", o.file, o.lines[i], i)
	} else if o.file != "" {
		text += " of " + o.file
	}
	return text
}

// describe names row k of the group's table.
func (g Group) describe(k int) string {
	o := g.origin
	i := k % o.rows
	text := o.row(i)
	if step := g.Rows[k].Step; step > 0 {
		text += fmt.Sprintf(" at step %d", step)
	}
	var values []string
	for _, label := range o.labels {
		values = append(values, fmt.Sprintf("%s = %v", label, o.columns[label][i]))
	}
	if values != nil {
		text += ", where " + strings.Join(values, ", ")
	}
	return text
}

// Undefined names the first observation whose operator has no usable value at the
// start. It returns nil if there is none, or if an operator fails, which whatever
// uses that operator next will report.
func (r *Run) Undefined(ctx context.Context) error {
	states, ok := r.StartInBounds(), true
	if r.Problem.Model != nil {
		var err error
		states, err = evaluate(ctx, r.Problem.Model, states)
		ok = err == nil
	}
	for _, g := range r.Groups {
		var outputs []float64
		for _, i := range g.Terms {
			t := r.Problem.Terms[i]
			h := make([]float64, len(t.Values))
			ok = ok && t.Operator.Evaluate(ctx, h, states) == nil
			outputs = append(outputs, h...)
		}
		if !ok {
			return nil
		}
		if err := g.undefined(outputs); err != nil {
			return err
		}
	}
	return nil
}

// undefined looks through the operator's outputs for the rows that are used.
func (g Group) undefined(outputs []float64) error {
	first, value, count, used := 0, 0.0, 0, 0
	for k, row := range g.Rows {
		if row.LeftOut != "" {
			continue
		}
		if h := outputs[used]; !(math.Abs(h) < hugeDeparture) {
			if count++; count == 1 {
				first, value = k, h
			}
		}
		used++
	}
	if count == 0 {
		return nil
	}
	others := ""
	if count > 1 {
		others = fmt.Sprintf(", and nothing usable for %d more of the %d rows", count-1, used)
	}
	return g.origin.operator.Errorf("at the start it gives %v for %s%s; start where it is defined, or correct the data", value, g.describe(first), others)
}
