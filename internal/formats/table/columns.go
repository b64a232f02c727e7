package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/message"
)

// Names lists the columns that have one.
func (t *Table) Names() []string {
	return slices.DeleteFunc(slices.Clone(t.names), func(name string) bool { return name == "" })
}

// Read returns the named column, or for "" all of them.
func (t *Table) Read(name string, at map[string]int) (formats.Array, error) {
	return t.ReadCoded(name, at, nil)
}

// ReadCoded is Read, but takes a cell that is one of the codes as missing.
func (t *Table) ReadCoded(name string, at map[string]int, codes []string) (formats.Array, error) {
	if len(at) > 0 {
		return formats.Array{}, formats.ErrAt
	}
	if name != "" {
		column, err := t.find(name)
		if err != nil {
			return formats.Array{}, err
		}
		data, err := t.numbers(column, column+1, codes)
		a := formats.Array{Shape: []int{len(data)}, Data: data}
		if t.units != nil && units.Of(t.units[column]) != "" {
			a.SetAttr("units", t.units[column])
		}
		return a, err
	}
	m, err := t.matrix(codes)
	if m.Cols == 1 || m.Rows == 1 && t.names == nil {
		return formats.Array{Shape: []int{len(m.Dense)}, Data: m.Dense}, err
	}
	return formats.Array{Shape: []int{m.Rows, m.Cols}, Data: m.Dense}, err
}

// Matrix reads every column. No name then confirms that the header is one, so
// whatever was passed over must not look like data.
func (t *Table) Matrix() (formats.Matrix, error) { return t.matrix(nil) }

func (t *Table) matrix(codes []string) (formats.Matrix, error) {
	for _, r := range t.above {
		if decimal.StartsAsNumber(r.cells[0]) {
			return formats.Matrix{}, fmt.Errorf("line %d starts with a number but is not like the rows below it; correct it, or start it with # if it is a title", r.line)
		}
	}
	if t.pairs {
		return formats.Matrix{}, fmt.Errorf("line %d may be a title over two columns, or the name of one with decimal commas; start it with #, or name the column %s", t.namesLine, formats.Quote(t.names[0]))
	}
	if t.header != nil {
		if slices.ContainsFunc(t.names, decimal.StartsAsNumber) {
			return formats.Matrix{}, fmt.Errorf("line %d (%s) may be a header or a row with a mistake in it; name the column that is wanted, correct the row, or start the line with #", t.namesLine, formats.List(t.names))
		}
		if i := slices.Index(t.names, ""); i >= 0 {
			return formats.Matrix{}, fmt.Errorf("line %d, column %d has no name and may hold row labels; remove the column (in pandas, index=False), or name the one that is wanted", t.namesLine, i+1)
		}
	}
	data, err := t.numbers(0, t.columns, codes)
	if err != nil && len(t.Names()) > 1 {
		err = fmt.Errorf("%w; or name one of the columns %s", err, formats.List(t.Names()))
	}
	return formats.Matrix{Rows: len(t.rows), Cols: t.columns, Dense: data}, err
}

// find returns the column with this name, or else with this name but for case and spaces.
func (t *Table) find(name string) (int, error) {
	if t.names == nil {
		if n := len(t.above); n > 0 {
			r := t.above[n-1]
			return 0, fmt.Errorf("no column %q, because there is no header: line %d has %s and the rows have %d, separated by %v; give every column one name", name, r.line, message.Plural(len(r.cells), "cell"), t.width, t.sep)
		}
		return 0, fmt.Errorf("no column %q, because there is no header; add a first line of names, or leave the name out to read the whole file", name)
	}
	for _, key := range []func(string) string{strings.TrimSpace, looseName} {
		same := func(other string) bool { return key(other) == key(name) }
		i := slices.IndexFunc(t.names, same)
		if i < 0 {
			continue
		}
		if j := slices.IndexFunc(t.names[i+1:], same); j >= 0 {
			return 0, fmt.Errorf("line %d: columns %d and %d both match %q; rename one", t.namesLine, i+1, i+j+2, name)
		}
		// Rows under an earlier header must not pass for titles.
		for k, r := range t.above {
			if r.numbers == 0 && slices.ContainsFunc(r.cells, same) && k+1 < len(t.above) && t.above[k+1].numbers > 0 && len(t.above[k+1].cells) == len(r.cells) {
				return 0, fmt.Errorf("lines %d and %d both start a table with a column %q; keep one table in a file", r.line, t.namesLine, name)
			}
		}
		return i, nil
	}
	if i := slices.Index(t.otherNames, name); i >= 0 && !slices.Contains(t.otherNames[i+1:], name) {
		return i, nil
	}
	return 0, fmt.Errorf("%w (line %d is taken as the header; if it is a title, start it with #)", formats.Unknown("column", name, t.Names()), t.namesLine)
}

func looseName(name string) string {
	return strings.Join(strings.Fields(strings.ToLower(strings.ReplaceAll(name, "_", " "))), " ")
}

// numbers reads the columns from first up to end, row by row.
func (t *Table) numbers(first, end int, codes []string) ([]float64, error) {
	data, err := formats.Allocate([]int{len(t.rows), end - first})
	if err != nil {
		return nil, err
	}
	s, width := t.scanner(place{}), end-first
	for row, at := range t.rows {
		dst := data[row*width:][:width]
		if codes == nil && t.plainNumbers(dst, at.offset, first) {
			continue
		}
		s.place = at
		cells, err := s.split(end)
		if err == nil {
			err = t.parseCells(dst, cells, row, first, codes)
		}
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// parseCells fills dst from a row's cells from first on.
func (t *Table) parseCells(dst []float64, cells []string, row, first int, codes []string) error {
	for column := first; column < first+len(dst); column++ {
		v, kind := decimal.Parse(cells[column])
		problem := ""
		switch {
		case slices.Contains(codes, cells[column]):
			v = math.NaN()
		case kind == decimal.Text:
			problem = notNumber(cells[column], row)
		case t.marks != nil:
			problem = t.doubtMark(cells[column], kind, column)
		}
		if problem != "" {
			return fmt.Errorf("line %d, column %s: %s %s", t.rows[row].line, t.label(column), formats.Quote(cells[column]), problem)
		}
		dst[column-first] = v
	}
	return nil
}

func (t *Table) label(column int) string {
	if t.names == nil || t.names[column] == "" {
		return strconv.Itoa(column + 1)
	}
	return fmt.Sprintf("%d (%s)", column+1, formats.Quote(t.names[column]))
}

// notNumber finishes the sentence about a text cell where a number is wanted.
func notNumber(cell string, row int) string {
	switch {
	case decimal.StartsAsNumber(cell):
		return "is not a number; write it like -1234.5 or 1.2e3, below 1e308, without units or thousands separators"
	case row < 2:
		return "is not a number; correct it or write NaN, or put # before a line of units or a title"
	}
	return "is not a number; correct it, write NaN if the value is missing, or start the line with # if it is not data"
}
