package table

import (
	"errors"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// ReadText returns the cells of a column as they are written, without padding or quotes.
func (t *Table) ReadText(name string, at map[string]int) (formats.Text, error) {
	if len(at) > 0 {
		return formats.Text{}, formats.ErrAt
	}
	column, err := t.textColumn(name)
	if err != nil {
		return formats.Text{}, err
	}
	if err := memory.Check("a column of text", 16*float64(len(t.rows))); err != nil {
		return formats.Text{}, err
	}
	values, s := make([]string, len(t.rows)), t.scanner(place{})
	for row, at := range t.rows {
		s.place = at
		cells, err := s.split(column + 1)
		if err != nil {
			return formats.Text{}, err
		}
		values[row] = strings.ReplaceAll(cells[column], `""`, `"`)
	}
	return formats.Text{Array: formats.Array{Shape: []int{len(values)}}, Values: values}, nil
}

func (t *Table) textColumn(name string) (int, error) {
	switch {
	case name != "":
		return t.find(name)
	case t.columns > 1:
		return 0, errors.New("name the column that is wanted; the columns are " + formats.List(t.Names()))
	}
	return 0, nil
}

// IsText reports whether a column has a cell that is neither a number nor missing.
func (t *Table) IsText(name string) bool {
	text, _ := t.ReadText(name, nil) // a column that cannot be read has no such cell
	for _, cell := range text.Values {
		if _, kind := decimal.Parse(cell); kind == decimal.Text {
			return true
		}
	}
	return false
}
