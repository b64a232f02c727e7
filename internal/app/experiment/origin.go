package experiment

import (
	"fmt"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/formula"
)

// Origin is what it takes to name a group, and its rows, as their author knows them.
type Origin struct {
	Group, Operator, Covariance, Loss, Reject, BuddyCheck Place // of the keys that it has

	File  string // "" if the rows are written out
	Lines []int  // of the rows of one reading; nil unless the file is a table

	Locate func(row int) string // names a row of several files or dimensions; nil for any other

	Formula *formula.Expression // nil unless its operator is one
	Columns []Column            // that its formula reads

	// Value puts in front of a fault where the value of one of the Rows was given.
	Value func(row int, fault error) error
}

// Column is a number for each row of one reading.
type Column struct {
	Label  string
	Values []float64
}

// row names row i of one reading.
func (o *Origin) row(i int) string {
	if o.Locate != nil {
		return "the row at " + o.Locate(i)
	}
	text := fmt.Sprintf("row %d (counting from 0)", i)
	if o.Lines != nil {
		text = fmt.Sprintf("the row at %s:%d (index %d)", o.File, o.Lines[i], i)
	} else if o.File != "" {
		text += " of " + o.File
	}
	return text
}

// describe names one of the group's Rows.
func (g *Group) describe(index int) string {
	i := index % g.Size
	text := g.Origin.row(i)
	if step := g.Rows[index].Step; step > 0 {
		text += fmt.Sprintf(" at step %d", step)
	}
	var values []string
	for _, c := range g.Origin.Columns {
		values = append(values, fmt.Sprintf("%s = %v", c.Label, c.Values[i]))
	}
	if values != nil {
		text += ", where " + strings.Join(values, ", ")
	}
	return text
}
