package runfile

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// arrays reads vectors and matrices, knowing nothing of what they are for.
type arrays struct {
	ledger  *ledger
	files   map[string]dataio.File // by absolute path
	skipped []experiment.Skipped

	table    *rowTable         // of the group being read, if it has one
	calendar calendar.Calendar // in which all times are counted
}

// open returns a data file, which it opens only once.
func (a *arrays) open(file spec.File) (dataio.File, error) {
	if a.table != nil && file.Key == a.table.key {
		return a.table.catalogue(), nil
	}
	key, err := a.ledger.input(file)
	if err != nil {
		return nil, err
	}
	if a.files[key] == nil {
		if a.files[key], err = dataio.Open(file.Path); err != nil {
			return nil, file.Wrap(err)
		}
		if lines := dataio.Skipped(a.files[key]); lines != (dataio.SkippedLines{}) {
			a.skipped = append(a.skipped, experiment.Skipped{Path: file.Path, Titles: lines.Titles, Comments: lines.Comments, Empty: lines.Empty})
		}
	}
	return a.files[key], nil
}

// readArray reads a vector of any shape. It returns nil for nil.
func (a *arrays) readArray(s *spec.Vector) (*vector, error) {
	if s == nil {
		return nil, nil
	}
	s, err := a.resolve(s)
	if err != nil {
		return nil, err
	}
	v := &vector{Vector: *s}
	switch {
	case s.Range != nil:
		if err := checkLength(s.Range.Len); err != nil {
			return nil, s.Wrap(err)
		}
		v.Data = s.Range.Values()
		return v, nil
	case s.Source == nil:
		v.Data = s.List
		return v, nil
	}

	if v.file, err = a.open(s.Source.File); err != nil {
		return nil, err
	}
	read := a.readSource
	if a.table.holds(s.Source) {
		read = a.table.readNumbers
	}
	if err := read(v); err != nil {
		return nil, err
	}
	return a.accept(v)
}

// resolve takes a quoted number for a column, if the group's file has one of that name.
func (a *arrays) resolve(s *spec.Vector) (*spec.Vector, error) {
	if s.Column == nil {
		return s, nil
	}
	file, err := a.open(s.Column.File)
	if err != nil || !slices.Contains(file.Names(), s.Column.Variable) {
		return s, err
	}
	return &spec.Vector{Place: s.Place, Source: s.Column}, nil
}

// accept checks and converts an array that has come from a file.
func (a *arrays) accept(v *vector) (*vector, error) {
	s := &v.Vector
	v.convert()
	v.stored = cf.Stored{File: v.file, Array: v.Array}
	v.stored.Data = nil
	if len(v.Data) == 0 {
		return nil, s.Errorf("%s holds no values", s.Source.File.Path)
	}
	if i := v.firstInfinite(); i >= 0 && !s.MayBeInfinite {
		return nil, v.errorAt(i, "the value is infinite")
	}
	if len(v.Shape) == 0 && len(v.Data) == 1 && !math.IsNaN(v.Data[0]) {
		v.Number, v.Data = v.Data[0], nil
	}
	v.squeeze()
	a.ledger.noteData(s.Place, s.Source, func(d *fingerprint.Digest) {
		d.Ints(v.Shape...)
		d.Floats(v.Data)
		d.Floats([]float64{v.Number})
	})
	return v, nil
}

// readVector reads a vector of one dimension. It returns nil for nil.
func (a *arrays) readVector(s *spec.Vector) (*vector, error) {
	v, err := a.readArray(s)
	if err != nil {
		return nil, err
	}
	return v, v.rank(1)
}

// readArrayOrTable is readArray, but takes all the columns of a table.
func (a *arrays) readArrayOrTable(s *spec.Vector) (*vector, error) {
	file, err := a.open(s.Source.File)
	if err != nil {
		return nil, err
	}
	if dataio.Line(file, 0) == 0 || s.Source.Variable != "" {
		return a.readArray(s)
	}
	m, err := dataio.MatrixOf(file, "")
	if err != nil {
		return nil, s.Wrap(err)
	}
	return a.accept(&vector{Vector: *s, file: file, Array: dataio.Array{Shape: []int{m.Rows, m.Cols}, Data: m.Dense}})
}
