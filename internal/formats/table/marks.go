package table

import (
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
)

// marks records which decimal marks a column is sure to use: those in numbers
// such as 1,5 or 0.125, where they cannot group thousands.
type marks struct {
	comma, point bool
	// The same for the other columns, which speak for one that is silent.
	tableComma, tablePoint bool
	// The column has a whole number of at least two digits; and one of at least four, without a separator.
	whole, ungrouped bool
}

func hasDecimalComma(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		if !decimal.StartsAsNumber(cell) || strings.IndexByte(cell, ',') < 0 {
			return false
		}
		_, kind := decimal.Parse(cell)
		return kind == decimal.Comma
	})
}

func (t *Table) findMarks() error {
	t.marks = make([]marks, t.columns)
	var comma, point bool
	s := t.scanner(place{})
	for _, s.place = range t.rows {
		cells, err := s.split(t.columns)
		if err != nil {
			return err
		}
		for i, cell := range cells {
			switch x, kind := decimal.Parse(cell); {
			case !kind.Numeric() || maybeThousands(cell):
			case !strings.ContainsAny(cell, ".,"):
				t.marks[i].whole = t.marks[i].whole || math.Abs(x) >= 10
				t.marks[i].ungrouped = t.marks[i].ungrouped || math.Abs(x) >= 1000
			case kind == decimal.Comma:
				t.marks[i].comma, comma = true, true
			case strings.Contains(cell, "."):
				t.marks[i].point, point = true, true
			}
		}
	}
	for i := range t.marks {
		t.marks[i].tableComma, t.marks[i].tablePoint = comma, point
	}
	return nil
}

// doubtMark finishes a sentence about a number whose mark may be misread, or returns "".
func (t *Table) doubtMark(cell string, kind decimal.Kind, column int) string {
	const cure = "; use one decimal mark throughout, and no thousands separators"
	m := t.marks[column]
	switch {
	case kind == decimal.Comma && m.point:
		return "has a comma, but this column has decimal points" + cure
	case kind == decimal.Comma && !m.comma && (!m.tableComma || m.tablePoint):
		return "may have a decimal comma or a thousands separator; write a decimal point, or no separator"
	case kind == decimal.Point && !m.point && (m.comma || m.tableComma && !m.tablePoint) && maybeThousands(cell):
		return "may have a decimal point or a thousands separator, since the file has decimal commas" + cure
	case kind == decimal.Point && t.sep == ';' && !m.tablePoint && m.whole && !m.ungrouped && maybeThousands(cell):
		return "may have a decimal point or a thousands separator, since the column's other numbers are whole; remove the separators, or add a zero to the decimals"
	}
	return ""
}

// maybeThousands reports whether the mark in a number could group thousands as
// well as start the decimals, as in 1,234 or 12.500.
func maybeThousands(s string) bool {
	s, _ = decimal.CutSign(s)
	i := strings.IndexAny(s, ".,")
	return 1 <= i && i <= 3 && s[0] != '0' && len(s) == i+4 && decimal.IsDigit(s[i+1]) && decimal.IsDigit(s[i+2]) && decimal.IsDigit(s[i+3])
}
