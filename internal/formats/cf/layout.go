// Package cf turns the arrays of a NetCDF or GRIB file into fields with a geometry and a time,
// and fields back into a file, by the CF conventions.
package cf

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// Layout is how a file stores a field that the state holds by level, row and column.
type Layout struct {
	// Lat and Lon are the rows and the columns. They have values only on a latitude–longitude
	// grid; on any other there is a Mesh. An unstructured one has a single row.
	Level, Lat, Lon Axis
	Mesh            *globe.Mesh

	// Borrowed says that the file gives no positions, and only the names of the dimensions place the field.
	Borrowed bool

	Time *Time // nil unless the field is valid at one known time

	unplaced []int // the points that the file gives no position
	column   column
	heading
}

// Axis is one dimension of an array.
type Axis struct {
	Values   []float64 // its coordinates, or nil
	Units    string
	Positive string // "up", "down" or ""
	Offsets  []int  // where each of the state's indices along it lies in the array

	dim    string
	stride int
}

// each calls f with every index of the field in the state, and that in the file.
func (y *Layout) each(f func(state, stored int)) {
	s := 0
	for _, k := range y.Level.Offsets {
		for _, i := range y.Lat.Offsets {
			for _, j := range y.Lon.Offsets {
				f(s, k+i+j)
				s++
			}
		}
	}
}

// Arrange returns a field of the state in the order of the file.
func (y *Layout) Arrange(field []float64) []float64 {
	data := make([]float64, len(field))
	y.each(func(state, stored int) { data[stored] = field[state] })
	return data
}

// Gather returns the field that starts at data[0], in the order of the state. It is
// missing wherever it has no position.
func (y *Layout) Gather(data []float64) []float64 {
	points := len(y.Lat.Offsets) * len(y.Lon.Offsets)
	field := make([]float64, len(y.Level.Offsets)*points)
	y.each(func(state, stored int) { field[state] = data[stored] })
	for level := range slices.Chunk(field, points) {
		for _, i := range y.unplaced {
			level[i] = math.NaN()
		}
	}
	return field
}

// Harmless reports whether the layout keeps every value at its index in the file, and any axes that it has are valid.
func (y *Layout) Harmless() bool {
	grid, onAxes := y.Grid()
	harmless := y.unplaced == nil && (!onAxes || grid.Validate() == nil)
	y.each(func(state, stored int) { harmless = harmless && state == stored })
	return harmless
}

// IsSeries reports whether the array varies only with time or only with height.
func (v Stored) IsSeries() bool {
	dims := v.spans()
	if len(dims) != 1 {
		return false
	}
	marks := func(c dataio.Array) bool { return vertical.marks(c) || calendar.IsUnits(c.Attr("units")) }
	own := func(c dataio.Array) bool { return path.Base(c.Name) == path.Base(dims[0]) && marks(c) }
	return timing.named(dims[0]) || vertical.named(dims[0]) || along(v.coordinates(), dims[0], own).File != nil
}

// Scatter says when values along one dimension are a field on an unstructured mesh.
// The same file could as well be a list of stations.
type Scatter int

// The choices.
const (
	Never      Scatter = iota
	IfDeclared         // the array names its latitude and longitude, and the file is not of discrete samples
	IfPlaced           // the file has a latitude and a longitude along the dimension
)

// Reading is what an array is taken for.
type Reading struct {
	Members bool // one more dimension counts the members of an ensemble
	Scatter Scatter
	Like    *Layout // of the field that gave the grid, or nil

	// AxesOnly ignores every geometry but dimensions of latitude and longitude, and perhaps levels.
	// An array with any other dimension then has no layout, and that is no error.
	AxesOnly bool
}

// Layout returns that of an array along the horizontal and perhaps levels, and its members' dimension
// if it is to have one. It is nil if nothing in the file places the array on the Earth.
func (v Stored) Layout(r Reading) (y *Layout, members Axis, err error) {
	if len(v.Dims) == 0 || len(v.Dims) == 1 && r.Scatter == Never {
		return nil, members, nil
	}
	coordinates := v.coordinates()
	y = &Layout{}
	used, err := v.horizontal(y, coordinates, r)
	if err != nil || y.Lon.Offsets == nil {
		return nil, members, err
	}
	free := slices.DeleteFunc(slices.Clone(v.Dims), func(dim string) bool { return dim == y.Lat.dim || dim == y.Lon.dim })
	take := func(wanted func(dim string) bool) (dim string) {
		if d := slices.IndexFunc(free, wanted); d >= 0 {
			dim = free[d]
			free = slices.Delete(free, d, d+1)
		}
		return dim
	}
	isLevel := func(c dataio.Array) bool {
		return vertical.marks(c) || !r.AxesOnly && units.Of(c.Attr("units")) == units.Length
	}
	is := func(r role, marks func(dataio.Array) bool) func(string) bool {
		return func(dim string) bool { return r.named(dim) || along(coordinates, dim, marks).File != nil }
	}
	long := func(dim string) bool { return v.length(dim) > 1 }

	level := take(func(dim string) bool { return long(dim) && is(vertical, isLevel)(dim) })
	if r.Members {
		dim := take(is(member, member.marks))
		if dim == "" {
			dim = take(long)
		}
		members = v.axis(dim)
	}
	if other := take(long); other != "" && r.AxesOnly {
		return nil, members, nil
	} else if other != "" {
		return nil, members, v.unpicked(other)
	}
	if level == "" {
		level = take(is(vertical, isLevel)) // of length one, if there is any
	}
	c := along(coordinates, level, isLevel)
	if c.File == nil {
		c = along(coordinates, level, func(c dataio.Array) bool { return path.Base(c.Name) == path.Base(level) })
	}
	if err := v.levels(y, level, c); err != nil {
		return nil, members, err
	}
	return y, members, v.describe(y, slices.DeleteFunc(coordinates, func(c related) bool { return !c.declared && !slices.Contains(used, c.Name) }))
}

// unpicked refuses a field that has a dimension too many.
func (v Stored) unpicked(dim string) error {
	name := path.Base(dim)
	fault := fmt.Sprintf("it has the shape %v along (%s), and %s is neither horizontal nor vertical; pick an index, as in {variable: %s, at: {%s: 0}}",
		v.Shape, formats.List(v.Dims), formats.Quote(name), bare(v.Name), bare(name))
	if t, err := v.Times(); err == nil && t != nil && slices.Contains(t.Dims, dim) {
		return fmt.Errorf("%s, or a time, as in sel: {time: %q}, or give the run time.analysis; the times are %s", fault, t.Calendar.Format(t.Values[0]), t)
	}
	return fmt.Errorf("%s, or a value, with sel", fault)
}

// bare quotes a name only if a run file would have to.
func bare(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return r != '_' && r != '/' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		return formats.Quote(name)
	}
	return name
}

// axis returns a dimension without coordinates. That of "" has no offsets.
func (v Stored) axis(dim string) Axis {
	d := slices.Index(v.Dims, dim)
	if d < 0 {
		return Axis{}
	}
	a := Axis{dim: dim, stride: stride(v.Shape, d), Offsets: make([]int, v.Shape[d])}
	for i := range a.Offsets {
		a.Offsets[i] = i * a.stride
	}
	return a
}

func stride(shape []int, d int) int {
	n := 1
	for _, length := range shape[d+1:] {
		n *= length
	}
	return n
}
