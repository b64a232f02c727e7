package runfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/operators"
)

// rowTable shows a group's files as one table: the rows of each in turn, flattened, with
// the columns of any joined table beside them.
type rowTable struct {
	arrays *arrays
	key    string // in the run file, which names the files
	parts  []*filePart
	rows   int
	join   *joinedTable

	ignored func(row int) bool // the rows whose cells need not be numbers; may be nil
}

// filePart is one file of a rowTable.
type filePart struct {
	spec.File
	file dataio.File
	frame
	first int // its first row in the table
}

// openTable opens the files, and returns errNoRows if all are empty. candidates are the variables that
// the group names. A file has a row for each entry of the first candidate or, if that is a single
// value, of the largest. If the files hold none of the candidates, the table is nil.
func (a *arrays) openTable(key string, files []spec.File, candidates []*spec.Vector) (*rowTable, error) {
	t := &rowTable{arrays: a, key: key}
	var empty []string
	for _, file := range files {
		p, err := a.openPart(file, candidates)
		switch {
		case errors.Is(err, dataio.ErrEmpty), err == nil && p != nil && p.rows == 0:
			empty = append(empty, file.Path)
		case err != nil:
			return nil, err
		case p == nil && len(files) > 1:
			return nil, file.Errorf("%s has none of the columns or variables that the group names", file.Path)
		case p == nil:
			return nil, nil
		default:
			p.first, t.parts, t.rows = t.rows, append(t.parts, p), t.rows+p.rows
		}
	}
	if t.parts == nil {
		return nil, files[0].Errorf("there are %w of data in %s", errNoRows, listed(empty))
	}
	if empty != nil {
		a.ledger.warn("%v: there are no rows of data in %s", files[0].Place, listed(empty))
	}
	return t, files[0].Wrap(checkLength(t.rows))
}

func (a *arrays) openPart(file spec.File, candidates []*spec.Vector) (*filePart, error) {
	f, err := a.open(file)
	if err != nil {
		return nil, err
	}
	if dataio.Line(f, 0) > 0 {
		rows := sort.Search(math.MaxInt32, func(row int) bool { return dataio.Line(f, row) == 0 })
		return &filePart{File: file, file: f, frame: newFrame(dataio.Array{Shape: []int{rows}})}, nil
	}
	var p *filePart
	for k, s := range candidates {
		if s.Source.Variable != "" && !slices.Contains(f.Names(), s.Source.Variable) {
			if _, err := dataio.Describe(f, s.Source.Variable); err != nil {
				continue // it is in a joined table, or else reading it will say what is wrong
			}
		}
		array, err := a.shapeOf(f, s)
		if err != nil {
			return nil, err
		}
		if shape := newFrame(array); p == nil || shape.rows > p.rows {
			p = &filePart{File: file, file: f, frame: shape}
		}
		if k == 0 && p.rows != 1 {
			break
		}
	}
	return p, nil
}

func (a *arrays) shapeOf(f dataio.File, s *spec.Vector) (dataio.Array, error) {
	if dataio.IsText(f, s.Source.Variable) {
		text, err := dataio.ReadText(f, s.Source.Variable, s.Source.At)
		return text.Array, s.Wrap(err)
	}
	v := &vector{Vector: *s, file: f}
	err := a.readSource(v)
	return v.Array, err
}

// holds reports whether the table is where a source is to be read.
func (t *rowTable) holds(s *spec.Source) bool {
	return t != nil && (s.File.Key == t.key || len(t.parts) == 1 && s.File.Path == t.parts[0].Path && s.Variable != "")
}

// catalogue returns a file that has the names of all the table's columns.
func (t *rowTable) catalogue() dataio.File {
	if t.join != nil {
		return joinedFile{t.parts[0].file, t.join.file}
	}
	return t.parts[0].file
}

// isList reports whether row i of the table is simply entry i of one file.
func (t *rowTable) isList() bool { return len(t.parts) == 1 && rank(t.parts[0].shape) <= 1 }

func (t *rowTable) places() *rowPlaces {
	var places rowPlaces
	for _, p := range t.parts {
		lines := (&vector{file: p.file}).lines(p.rows)
		places = append(places, filePlaces{path: p.Path, first: p.first, lines: lines, dims: p.dims, shape: p.shape})
	}
	return &places
}

// cells reads one column or variable of one file.
type cells[T any] func(p *filePart) (dataio.Array, []T, error)

// gather returns a column for all the rows of a table. absent stands where a row has no cell.
func gather[T any](t *rowTable, name string, absent T, read cells[T]) (column []T, err error) {
	if t.join.adds(name) {
		return gatherJoined(t.join, name, absent, read)
	}
	column = make([]T, 0, t.rows)
	for _, p := range t.parts {
		array, values, err := read(p)
		if err != nil {
			return nil, err
		}
		entries, err := p.spread(p.file, array)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", p.Path, err)
		case entries != nil:
			values = take(values, entries, absent)
		case array.Dims == nil && rank(array.Shape) > 1:
			return nil, fmt.Errorf("%s: %q is an array of shape %v, and only NetCDF's named dimensions are flattened; save it as a vector", p.Path, name, array.Shape)
		case len(values) != p.rows:
			return nil, fmt.Errorf("%w: %s: %q has %d values, but %q has %d", operators.ErrSize, p.Path, name, len(values), p.name, p.rows)
		}
		column = append(column, values...)
	}
	return column, nil
}

// take returns the values at some indices, and absent for a negative one.
func take[T any](values []T, indices []int, absent T) []T {
	taken := make([]T, len(indices))
	for k, i := range indices {
		if taken[k] = absent; i >= 0 {
			taken[k] = values[i]
		}
	}
	return taken
}

// readNumbers gives v its file and its array. A list or a single number that one file
// holds for all the rows is left as it is stored.
func (t *rowTable) readNumbers(v *vector) error {
	name := v.Source.Variable
	var first *vector
	var unread error // which already names the key
	read := func(p *filePart) (dataio.Array, []float64, error) {
		if first != nil && first.file == p.file {
			return first.Array, first.Data, nil
		}
		part, err := t.readPart(p, v.Vector)
		if unread = err; err != nil {
			return dataio.Array{}, nil, err
		}
		first = cmp.Or(first, part)
		first.Rounding = first.Rounding.Or(part.Rounding)
		if _, differ := units.Between(part.Attr("units"), first.Attr("units")); differ {
			err = fmt.Errorf("the units of %q are %q in %s, but %q in %s; give those files a group each",
				name, first.Attr("units"), first.Source.File.Path, part.Attr("units"), p.Path)
		}
		return part.Array, part.Data, err
	}
	if p := t.parts[0]; t.isList() && !t.join.adds(name) {
		array, _, err := read(p)
		if err != nil {
			return err
		}
		entries, err := p.spread(p.file, array)
		if err == nil && entries == nil || array.Shape == nil && len(array.Data) == 1 && !math.IsNaN(array.Data[0]) {
			*v = *first
			return nil
		}
	}
	data, err := gather(t, name, math.NaN(), read)
	if err != nil {
		return cmp.Or(unread, v.Wrap(err))
	}
	*v = *first
	v.Array = dataio.Array{Shape: []int{len(data)}, Data: data, Name: v.Name, Rounding: v.Rounding, Attributes: v.Attributes}
	v.places = t.places()
	return nil
}

// readPart reads a vector from one file. Text that occurs only in ignored rows counts as missing,
// since a table may hold other elements, such as weather codes, in the same column.
func (t *rowTable) readPart(p *filePart, s spec.Vector) (*vector, error) {
	source := *s.Source
	source.File.Path, s.Source = p.Path, &source
	v := &vector{Vector: s, file: p.file}
	fault := t.arrays.readSource(v)
	if fault == nil || t.ignored == nil || !slices.Contains(t.parts, p) {
		return v, fault
	}
	text, err := dataio.ReadText(p.file, source.Variable, source.At)
	if err != nil || len(text.Values) != p.rows {
		return nil, fault
	}
	onlyIgnored := map[string]bool{}
	for i, cell := range text.Values {
		if _, err := strconv.ParseFloat(cell, 64); err != nil {
			so, seen := onlyIgnored[cell]
			onlyIgnored[cell] = (so || !seen) && t.ignored(p.first+i)
		}
	}
	source.Codes = slices.Clone(source.Codes)
	for cell, so := range onlyIgnored {
		if so {
			source.Codes = append(source.Codes, cell)
		}
	}
	return v, t.arrays.readSource(v)
}

// readText returns a column as text, in which "" is missing.
func (t *rowTable) readText(s *spec.Source) ([]string, error) {
	copies := map[string]string{} // a cell would keep its whole file in memory
	return gather(t, s.Variable, "", func(p *filePart) (dataio.Array, []string, error) {
		text, err := dataio.ReadText(p.file, s.Variable, s.At)
		for i, cell := range text.Values {
			if _, seen := copies[cell]; !seen {
				own := strings.Clone(cell)
				copies[own] = own
			}
			if text.Values[i] = copies[cell]; slices.Contains(s.Codes, cell) {
				text.Values[i] = ""
			}
		}
		return text.Array, text.Values, err
	})
}
