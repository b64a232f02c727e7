package runfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// vector is a [spec.Vector] with its numbers. Its array has no dimensions of
// length one, and no data if it stands for a repeated number.
type vector struct {
	spec.Vector
	dataio.Array
	file dataio.File // nil unless it came from one

	places *rowPlaces // where each entry was given, if it is not entry i of one file

	stored   cf.Stored  // as the file has it, but without the data
	layout   *cf.Layout // nil unless it lies on a grid
	timeline *timeline  // nil unless it has been interpolated in time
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
	return v.locator(func(i int) int { return dataio.Line(v.file, i) })(i, fmt.Errorf(format, args...))
}

// locator returns a function that prefixes a fault with the place of an entry. That function keeps
// neither the data nor their file in memory. line gives the line of an entry of a table, or else 0.
func (v *vector) locator(line func(i int) int) func(i int, fault error) error {
	at := v.Place
	switch {
	case v.Data == nil:
		return func(_ int, fault error) error { return at.Wrap(fault) }
	case v.places != nil:
		places := v.places
		return func(i int, fault error) error { return at.Errorf("%s: %w", places.describe(i), fault) }
	case v.file == nil:
		return func(i int, fault error) error { return at.Errorf("index %d: %w", i, fault) }
	}
	path, flat := v.Source.File.Path, len(v.Shape) < 2
	return func(i int, fault error) error {
		if flat && line(i) > 0 {
			return at.Errorf("%s:%d (index %d): %w", path, line(i), i, fault)
		}
		return at.Errorf("%s, index %d: %w", path, i, fault)
	}
}

// lines returns those of the first n entries, or nil unless they came from a table.
func (v *vector) lines(n int) (lines []int) {
	if v.file == nil || n == 0 || dataio.Line(v.file, n-1) == 0 {
		return nil
	}
	lines = make([]int, n)
	for i := range lines {
		lines[i] = dataio.Line(v.file, i)
	}
	return lines
}

// numbers returns the vector without the file that it came from.
func (v *vector) numbers() *vector {
	if v == nil {
		return nil
	}
	return &vector{Vector: spec.Vector{Number: v.Number}, Array: dataio.Array{Data: v.Data}}
}

// firstMissing returns the index of the first NaN, or -1.
func (v *vector) firstMissing() int { return v.firstNotFinite(math.IsNaN) }

// firstInfinite returns the index of the first infinite value, or -1.
func (v *vector) firstInfinite() int {
	return v.firstNotFinite(func(x float64) bool { return math.IsInf(x, 0) })
}

// firstNotFinite looks for a kind of value that is not finite. Most vectors have none, which is far quicker to show.
func (v *vector) firstNotFinite(kind func(float64) bool) int {
	if kernels.FirstNotFinite(v.Data) < 0 {
		return -1
	}
	return slices.IndexFunc(v.Data, kind)
}

// complete checks that no entry is missing.
func (v *vector) complete() error {
	if v == nil {
		return nil
	}
	if i := v.firstMissing(); i >= 0 {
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
// It drops the cells that are missing from e.
func (v *vector) fixes(e *extent) error {
	if v == nil || v.Data == nil {
		return nil
	}
	v.Data = e.cut(v.Data)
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
		v.SetAttr("units", s.Units)
	}
	if !s.Converted() {
		return
	}
	v.Rounding = v.Rounding.Converted(s.Scale, s.Offset, dataio.Rounding{})
	if s.Scale < 0 { // as when depths are made heights
		v.SetAttr("positive", "")
		v.SetAttr("standard_name", "")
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
