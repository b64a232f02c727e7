package runfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// vector is a [spec.Vector] with its numbers. Its array has no dimensions of
// length one, and no data if it stands for a repeated number.
type vector struct {
	spec.Vector
	dataio.Array
	file dataio.File // nil unless it came from one

	stored dataio.Array // as the file has it, but without the data
	layout *Layout      // nil unless it lies along latitudes and longitudes
}

// at returns entry i, or NaN if there is no vector.
func (v *vector) at(i int) float64 {
	switch {
	case v == nil:
		return math.NaN()
	case v.Data == nil:
		return v.Number
	}
	return v.Data[i]
}

// lacks reports whether there is a vector and its entry i is missing.
func (v *vector) lacks(i int) bool { return v != nil && math.IsNaN(v.at(i)) }

// pick returns the entries with the given indices.
func (v *vector) pick(indices []int) []float64 {
	picked := make([]float64, len(indices))
	for k, i := range indices {
		picked[k] = v.at(i)
	}
	return picked
}

// first returns a copy of the first n entries.
func (v *vector) first(n int) []float64 {
	if v.Data == nil {
		return slices.Repeat([]float64{v.Number}, n)
	}
	return slices.Clone(v.Data[:n])
}

// count returns how many entries were given.
func (v *vector) count() int { return max(len(v.Data), 1) }

// errorAt reports a fault in entry i, by its line in the data file if it has one.
func (v *vector) errorAt(i int, format string, args ...any) error {
	fault := fmt.Errorf(format, args...)
	switch {
	case v.Data == nil:
		return v.Wrap(fault)
	case v.file == nil:
		return v.Errorf("index %d: %w", i, fault)
	}
	if line := dataio.Line(v.file, i); line > 0 && len(v.Shape) < 2 {
		return v.Errorf("%s:%d (index %d): %w", v.Source.File.Path, line, i, fault)
	}
	return v.Errorf("%s, index %d: %w", v.Source.File.Path, i, fault)
}

// complete checks that no entry is missing.
func (v *vector) complete() error {
	if v == nil {
		return nil
	}
	if i := slices.IndexFunc(v.Data, math.IsNaN); i >= 0 {
		return v.errorAt(i, "the value is missing, and only an observation can be left out")
	}
	return nil
}

// whole returns entry i, which must be a whole number from 0 to most.
func (v *vector) whole(i, most int, what string) (int, error) {
	x := v.at(i)
	if x != math.Trunc(x) || x < 0 || x > float64(most) {
		return 0, v.errorAt(i, "%v is not %s, which is a whole number from 0 to %d", x, what, most)
	}
	return int(x), nil
}

// fixes makes the length of the vector the size e, unless it is a repeated number.
func (v *vector) fixes(e *extent) error {
	if v == nil || v.Data == nil {
		return nil
	}
	return e.fix(len(v.Data), v.Place, "has %d values")
}

// rank checks that the array has at most so many dimensions.
func (v *vector) rank(most int) error {
	if v == nil || len(v.Shape) <= most {
		return nil
	}
	if v.Dims == nil {
		return v.Errorf("%s holds an array of shape %v, and this key takes at most %d dimension(s)", v.Source.File.Path, v.Shape, most)
	}
	return v.Errorf("%s holds an array of shape %v along (%s), and this key takes at most %d dimension(s); pick an index, as in {variable: %s, at: {%s: 0}}",
		v.Source.File.Path, v.Shape, strings.Join(v.Dims, ", "), most, v.name(), v.Dims[0])
}

// name returns the name of the variable or column, if it has one.
func (v *vector) name() string {
	switch {
	case v.file == nil:
		return ""
	case v.Source.Variable == "" && v.Dims != nil && len(v.file.Names()) == 1:
		return v.file.Names()[0]
	}
	return v.Source.Variable
}

// readArray reads a vector of any shape. It returns nil for nil.
func (l *loader) readArray(s *spec.Vector) (*vector, error) {
	if s == nil {
		return nil, nil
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

	var err error
	if v.file, err = l.open(s.Source.File); err != nil {
		return nil, err
	}
	if v.Array, err = v.file.Read(s.Source.Variable, s.Source.At); err != nil {
		return nil, s.Wrap(err)
	}
	return l.accept(v)
}

// accept checks and converts an array that has come from a file.
func (l *loader) accept(v *vector) (*vector, error) {
	s := &v.Vector
	v.stored = dataio.Array{Shape: v.Shape, Dims: v.Dims, Coordinates: v.Coordinates}
	v.convert()
	if len(v.Data) == 0 {
		return nil, s.Errorf("%s holds no values", s.Source.File.Path)
	}
	if i := slices.IndexFunc(v.Data, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 && !s.MayBeInfinite {
		return nil, v.errorAt(i, "the value is infinite")
	}
	if len(v.Shape) == 0 && len(v.Data) == 1 && !math.IsNaN(v.Data[0]) {
		v.Number, v.Data = v.Data[0], nil
	}
	v.squeeze()
	l.noteData(s.Place, s.Source, func(d *checkpoint.Digest) {
		d.Ints(v.Shape...)
		d.Floats(v.Data)
		d.Floats([]float64{v.Number})
	})
	return v, nil
}

// convert applies the keys that say what the stored numbers mean.
func (v *vector) convert() {
	s := v.Source
	if s.Converted() || s.Missing != nil {
		v.Data = slices.Clone(v.Data) // the file may keep its own
		for i, x := range v.Data {
			// A fill is written in decimal, and often stored in single precision.
			if slices.ContainsFunc(s.Missing, func(fill float64) bool { return x == fill || x == float64(float32(fill)) }) {
				v.Data[i] = math.NaN()
			} else if s.Converted() {
				v.Data[i] = s.Scale*x + s.Offset
			}
		}
	}
	if s.Converted() || s.Units != "" {
		v.Attrs = map[string]string{"units": s.Units}
		v.Attributes = slices.DeleteFunc(slices.Clone(v.Attributes), func(a dataio.Attribute) bool { return a.Name == "units" })
	}
}

// squeeze drops the dimensions of length one.
func (v *vector) squeeze() {
	var shape []int
	var dims []string
	for d, length := range v.Shape {
		if length == 1 {
			continue
		}
		shape = append(shape, length)
		if v.Dims != nil {
			dims = append(dims, v.Dims[d])
		}
	}
	v.Shape, v.Dims = shape, dims
}

// readVector reads a vector of one dimension. It returns nil for nil.
func (l *loader) readVector(s *spec.Vector) (*vector, error) {
	v, err := l.readArray(s)
	if err != nil {
		return nil, err
	}
	return v, v.rank(1)
}

// readFor reads a vector that has one entry for each of e: a field if that is
// the state, and otherwise a plain vector.
func (l *loader) readFor(e *extent, s *spec.Vector) (*vector, error) {
	if s != nil && s.Parts != nil {
		return l.readParts(s, func(v *variable, part *spec.Vector) (*vector, error) { return l.readFor(v.size, part) })
	}
	read := l.readVector
	if e.field || e == &l.size && (!l.named() || len(l.variables) == 1) {
		read = l.readField
	}
	v, err := read(s)
	if err != nil {
		return nil, err
	}
	return v, v.fixes(e)
}

// readPositions reads the coordinates in the order of [spec.Positions.Vectors].
func (l *loader) readPositions(e *extent, s spec.Positions) ([]*vector, error) {
	var positions []*vector
	for _, coordinate := range s.Vectors() {
		v, err := l.readFor(e, coordinate)
		if err != nil {
			return nil, err
		}
		positions = append(positions, v)
	}
	return positions, nil
}
