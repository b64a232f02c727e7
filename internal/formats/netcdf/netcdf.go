// Package netcdf reads the classic NetCDF formats by itself and NetCDF-4 through libnetcdf,
// and writes the 64-bit offset format.
package netcdf

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
)

// netCDF is a NetCDF file of any format. Its data stay on disk until read.
type netCDF struct {
	vars []*cdfVariable
	// fetch fills dst with the unpacked values of a block of v, which starts at
	// start and has the given lengths.
	fetch func(dst []float64, v *cdfVariable, p *packing, start, lengths []int) error
	// fetchText returns a block of a variable of strings, or of characters as one string.
	fetchText func(v *cdfVariable, start, lengths []int) ([]string, error)
	attrs     map[string]cdfAttribute // of the file itself
}

func (f *netCDF) Names() []string {
	names := make([]string, len(f.vars))
	for i, v := range f.vars {
		names[i] = v.name
	}
	return names
}

func (f *netCDF) Read(name string, at map[string]int) (formats.Array, error) {
	v, err := f.find(name)
	if err != nil {
		return formats.Array{}, err
	}
	a, err := f.read(v, at)
	if err != nil {
		return formats.Array{}, fmt.Errorf("variable %s: %w", formats.Quote(v.name), err)
	}
	return a, nil
}

// find returns the named variable, or for "" the only one apart from coordinates and text.
func (f *netCDF) find(name string) (*cdfVariable, error) {
	if name != "" {
		if v := f.lookup(name); v != nil {
			return v, nil
		}
		return nil, formats.Unknown("variable", name, f.Names())
	}
	data := slices.DeleteFunc(slices.Clone(f.vars), func(v *cdfVariable) bool {
		return len(f.vars) > 1 && (!v.numeric() || v.isCoordinate())
	})
	switch {
	case len(data) == 1:
		return data[0], nil
	case len(f.vars) == 0:
		return nil, errors.New("the file has no variables")
	}
	return nil, fmt.Errorf("name the variable that is wanted; the variables are %s", formats.List(f.Names()))
}

// lookup returns the variable with this name, or nil. Group/name and IODA's older
// name@Group stand for each other.
func (f *netCDF) lookup(name string) *cdfVariable {
	bare, other := strings.TrimPrefix(name, "/"), ""
	if base, group, ok := strings.Cut(bare, "@"); ok {
		other = group + "/" + base
	} else if group, base := path.Split(bare); group != "" {
		other = base + "@" + strings.TrimSuffix(group, "/")
	}
	names := f.Names()
	for _, spelling := range []string{name, bare, other} {
		if i := slices.Index(names, spelling); i >= 0 && spelling != "" {
			return f.vars[i]
		}
	}
	return nil
}

// isCoordinate reports whether v is named after its only dimension.
func (v *cdfVariable) isCoordinate() bool {
	return len(v.dims) == 1 && path.Base(v.dims[0]) == path.Base(v.name)
}

// coordinate returns the name of the numeric coordinate variable along a dimension
// of v, or "". As in CF, the nearest in v's group or above is preferred to one aside.
func (f *netCDF) coordinate(v *cdfVariable, dim string) string {
	name, best := "", -1
	for _, c := range f.vars {
		if !c.isCoordinate() || c.dims[0] != dim || !c.numeric() {
			continue
		}
		nearness := 0
		if group, _ := path.Split(c.name); strings.HasPrefix(v.name, group) {
			nearness = 1 + len(group)
		}
		if nearness > best {
			name, best = c.name, nearness
		}
	}
	return name
}

// picks returns the index that at gives for each of v's dimensions that it names,
// with or without the group.
func (v *cdfVariable) picks(at map[string]int) (map[string]int, error) {
	picks := map[string]int{}
	for _, key := range slices.Sorted(maps.Keys(at)) {
		dim := key
		if !slices.Contains(v.dims, key) {
			dims := slices.Compact(slices.DeleteFunc(slices.Clone(v.dims), func(dim string) bool { return path.Base(dim) != key }))
			if len(dims) != 1 {
				return nil, formats.Unknown("dimension", key, v.dims)
			}
			dim = dims[0]
		}
		if _, twice := picks[dim]; twice {
			return nil, fmt.Errorf("dimension %s is picked twice; remove one", formats.Quote(dim))
		}
		picks[dim] = at[key]
	}
	return picks, nil
}

func (f *netCDF) read(v *cdfVariable, at map[string]int) (formats.Array, error) {
	if !v.numeric() {
		what := map[byte]string{'c': "text (char)", 's': "text (strings)", 'x': "a compound, variable-length or opaque type"}[v.Kind]
		return formats.Array{}, fmt.Errorf("it holds %s, not numbers; name a numeric variable", what)
	}
	a, start, lengths, err := f.block(v, at)
	if err != nil {
		return formats.Array{}, err
	}
	p, err := v.packing()
	if err != nil {
		return formats.Array{}, err
	}
	a.Rounding = p.rounding
	if a.Data, err = formats.Allocate(a.Shape); err != nil {
		return formats.Array{}, fmt.Errorf(`%w; pick a part of it with "at"`, err)
	}
	if len(a.Data) > 0 {
		err = f.fetch(a.Data, v, p, start, lengths)
	}
	return a, err
}

// block describes the part of v that at picks, and returns where it starts and its lengths.
func (f *netCDF) block(v *cdfVariable, at map[string]int) (a formats.Array, start, lengths []int, err error) {
	picks, err := v.picks(at)
	if err != nil {
		return a, nil, nil, err
	}
	a = formats.Array{Name: v.name, Attributes: v.description()}
	start, lengths = make([]int, len(v.shape)), slices.Clone(v.shape)
	for k, dim := range v.dims {
		i, picked := picks[dim]
		if !picked {
			a.Shape, a.Dims, a.Coordinates = append(a.Shape, v.shape[k]), append(a.Dims, dim), append(a.Coordinates, f.coordinate(v, dim))
			continue
		}
		if err := formats.CheckIndex(dim, i, v.shape[k]); err != nil {
			return a, nil, nil, err
		}
		start[k], lengths[k] = i, 1
		a.Picked = append(a.Picked, formats.Pick{Dim: dim, Index: i, Coordinate: f.coordinate(v, dim)})
	}
	return a, start, lengths, nil
}

// Describe returns a variable of any type without its values.
func (f *netCDF) Describe(name string) (formats.Array, error) {
	v, err := f.find(name)
	if err != nil {
		return formats.Array{}, err
	}
	a, _, _, err := f.block(f.asText(v), nil)
	return a, err
}

// Attributes returns those of the file itself.
func (f *netCDF) Attributes() []formats.Attribute {
	return (&cdfVariable{attrs: f.attrs}).description()
}
