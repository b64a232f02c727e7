// Package cf turns the arrays of a NetCDF file into fields on a grid, and fields back into
// a file, by the CF conventions.
package cf

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// Layout is how a NetCDF file stores a field that the state holds by level,
// latitude and longitude.
type Layout struct {
	Dims        []dataio.Dimension // in the file's order, with those of length one
	Coordinates []dataio.Variable  // of those that have any; then, as scalars, of those picked
	Attributes  []dataio.Attribute

	Level, Lat, Lon Axis
}

// Axis is one dimension of an array.
type Axis struct {
	Values  []float64 // its coordinates, or nil
	Units   string
	Offsets []int // where each of the state's indices along it lies in the array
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

// Gather returns the field that starts at data[0], in the order of the state.
func (y *Layout) Gather(data []float64) (field []float64) {
	y.each(func(_, stored int) { field = append(field, data[stored]) })
	return field
}

// role says how the CF conventions, and files that ignore them, mark a coordinate.
type role struct {
	letter       string
	names, units []string
}

var (
	latitude  = role{"", []string{"lat", "latitude"}, []string{"degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen"}}
	longitude = role{"", []string{"lon", "longitude"}, []string{"degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee"}}
	vertical  = role{
		"z",
		[]string{"level", "levels", "lev", "plev", "layer", "z", "height", "altitude", "depth", "pressure", "air_pressure", "pressure_level", "isobaric", "sigma"},
		[]string{"pa", "hpa", "mb", "mbar", "millibar", "millibars", "level", "layer", "sigma_level"},
	}
	member = role{"e", []string{"member", "members", "ensemble", "ens", "realization", "realisation", "number"}, nil}
)

func (r role) named(name string) bool {
	return slices.Contains(r.names, strings.ToLower(path.Base(name)))
}

func (r role) marks(c dataio.Array) bool {
	return r.named(c.Name) || r.named(c.Attrs["standard_name"]) || slices.Contains(r.units, strings.ToLower(c.Attrs["units"])) ||
		r.letter != "" && strings.EqualFold(c.Attrs["axis"], r.letter) || r.letter == "z" && c.Attrs["positive"] != ""
}

// Stored is an array as its file has it. Its data are not needed.
type Stored struct {
	File dataio.File
	dataio.Array
}

// coordinates returns the coordinate variable of each dimension of the
// array, which is zero where there is none.
func (v Stored) coordinates() ([]dataio.Array, error) {
	dims := v.Dims
	found := make([]dataio.Array, len(dims))
	for _, name := range v.File.Names() {
		declared := slices.Contains(v.Coordinates, name)
		if !declared && !latitude.named(name) && !longitude.named(name) {
			continue
		}
		c, err := v.File.Read(name, nil)
		if err != nil {
			return nil, fmt.Errorf("its coordinates: %w", err)
		}
		if len(c.Dims) != 1 {
			continue
		}
		// A latitude is preferred to a row number.
		if d := slices.Index(dims, c.Dims[0]); d >= 0 && (found[d].Data == nil || latitude.marks(c) || longitude.marks(c)) {
			found[d] = c
		}
	}
	return found, nil
}

// Layout returns that of a NetCDF array along latitude, longitude and perhaps
// level, or nil for any other array. With ofMembers, one more dimension counts
// the members of an ensemble, and is returned.
func (v Stored) Layout(ofMembers bool) (y *Layout, members Axis, err error) {
	dims, shape := v.Dims, v.Shape
	if len(dims) < 2 {
		return nil, members, nil
	}
	coordinates, err := v.coordinates()
	if err != nil {
		return nil, members, err
	}
	taken := make([]bool, len(dims))
	take := func(wanted func(d int) bool) Axis {
		for d := range dims {
			if !taken[d] && wanted(d) {
				taken[d] = true
				return Axis{coordinates[d].Data, coordinates[d].Attrs["units"], offsetsAlong(shape, d)}
			}
		}
		return Axis{}
	}
	is := func(r role) func(int) bool {
		return func(d int) bool { return r.named(dims[d]) || r.marks(coordinates[d]) }
	}
	y = &Layout{Attributes: v.Attributes}
	y.Lat, y.Lon = take(is(latitude)), take(is(longitude))
	y.Level = take(func(d int) bool { return shape[d] > 1 && is(vertical)(d) })
	if ofMembers {
		if members = take(is(member)); members.Offsets == nil {
			members = take(func(d int) bool { return shape[d] > 1 })
		}
	}
	if other := take(func(d int) bool { return shape[d] > 1 }); other.Offsets != nil || y.Lat.Offsets == nil || y.Lon.Offsets == nil {
		return nil, members, nil
	}
	if y.Level.Offsets == nil {
		y.Level = take(is(vertical)) // of length one, if there is any
		y.Level.Offsets = []int{0}
	}
	return y, members, v.describe(y, coordinates)
}

func offsetsAlong(shape []int, d int) []int {
	stride := 1
	for _, length := range shape[d+1:] {
		stride *= length
	}
	offsets := make([]int, shape[d])
	for i := range offsets {
		offsets[i] = i * stride
	}
	return offsets
}

// describe fills in what it takes to write a field like the one read.
func (v Stored) describe(y *Layout, coordinates []dataio.Array) error {
	for d, c := range coordinates {
		dim := path.Base(v.Dims[d])
		y.Dims = append(y.Dims, dataio.Dimension{Name: dim, Len: v.Shape[d]})
		if c.Data != nil {
			y.Coordinates = append(y.Coordinates, dataio.Variable{Name: path.Base(cmp.Or(c.Name, dim)), Dims: []string{dim}, Attrs: c.Attributes, Data: c.Data})
		}
	}
	for _, pick := range v.Picked {
		if pick.Coordinate == "" {
			continue
		}
		c, err := v.File.Read(pick.Coordinate, map[string]int{pick.Dim: pick.Index})
		if err != nil {
			return fmt.Errorf("its coordinates: %w", err)
		}
		y.Coordinates = append(y.Coordinates, dataio.Variable{Name: path.Base(pick.Coordinate), Attrs: c.Attributes, Data: c.Data})
	}
	return nil
}
