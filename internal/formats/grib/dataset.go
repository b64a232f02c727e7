package grib

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/grib/eccodes"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// variable is a quantity, or one of the coordinates that are made for it.
type variable struct {
	formats.Array // its name, dimensions and attributes
	// values returns the whole of a coordinate, which the caller must not change.
	values func() ([]float64, error)

	cube      *cube    // nil unless it is a quantity
	spellings []string // by which a quantity may be asked for
	exponent  bool     // the fields hold its logarithm
}

// dataset is a file's fields as variables.
type dataset struct {
	src        *source.Source
	attrs      []formats.Attribute
	quantities []*variable
	names      []string
	byName     map[string]*variable
	byContent  map[string]*variable
	roles      map[string]string // for each name, the one that it would have had if that were free
}

func newDataset(src *source.Source, fields []*field) *dataset {
	d := &dataset{
		src: src, attrs: attributes("institution", fields[0].Texts["centreDescription"]),
		byName: map[string]*variable{}, byContent: map[string]*variable{}, roles: map[string]string{},
	}
	for _, s := range sortIntoSeries(fields) {
		first := s.fields[0]
		cf := cmp.Or(first.Texts["cfVarName"], first.short)
		v := d.add(cf+s.suffix, &variable{cube: &cube{series: s}})
		for _, name := range []string{first.short, cf} {
			v.spellings = append(v.spellings, name+s.suffix, name, name+"_"+first.levelType)
		}
		d.quantities = append(d.quantities, v)
	}
	// The quantities with most fields get the plain names for their axes.
	for _, v := range slices.SortedStableFunc(slices.Values(d.quantities), func(a, b *variable) int { return len(b.cube.fields) - len(a.cube.fields) }) {
		d.layOut(v)
	}
	return d
}

// reserve returns a name that is free: role, or else role_1 and so on.
func (d *dataset) reserve(role string) string {
	name := role
	for n := 1; d.roles[name] != ""; n++ {
		name = fmt.Sprint(role, "_", n)
	}
	d.roles[name] = role
	return name
}

func (d *dataset) add(role string, v *variable) *variable {
	v.Name = d.reserve(role)
	d.names, d.byName[v.Name] = append(d.names, v.Name), v
	return v
}

// shared returns the coordinate with this role and content, which it adds if there is none.
func (d *dataset) shared(role, content string, attrs []formats.Attribute, values func() ([]float64, error)) *variable {
	key := role + " " + content
	if d.byContent[key] == nil {
		d.byContent[key] = d.add(role, &variable{Array: formats.Array{Attributes: attrs}, values: values})
	}
	return d.byContent[key]
}

// along returns a coordinate with the dimensions of some others.
func (d *dataset) along(role string, values []float64, attrs []formats.Attribute, others ...*variable) *variable {
	var dims []string
	var shape []int
	for _, other := range others {
		dims, shape = append(dims, other.Dims...), append(shape, other.Shape...)
	}
	v := d.shared(role, fmt.Sprint(dims, values), attrs, constant(values))
	v.Dims, v.Shape = dims, shape
	return v
}

func constant(values []float64) func() ([]float64, error) {
	return func() ([]float64, error) { return values, nil }
}

// layOut gives a quantity its dimensions, coordinates and attributes.
func (d *dataset) layOut(v *variable) {
	c, first := v.cube, v.cube.fields[0]
	if len(c.distinct(member)) > 1 || first.member != 0 {
		d.addAxis(c, "number", member, attributes("standard_name", "realization", "long_name", "ensemble member", "units", "1"), "")
	}
	d.addTimes(c)
	v.Attributes = first.attributes()
	switch {
	case v.exponent:
		v.Attributes = attributes("long_name", "Surface pressure", "units", "Pa", "standard_name", "surface_air_pressure")
	case first.levelType == "hybrid" && first.short != "lnsp":
		d.addLevels(c, d.surfacePressure(first.grid))
	default:
		d.addLevels(c, "")
	}
	for _, a := range c.axes {
		v.Dims, v.Shape = append(v.Dims, a.Name), append(v.Shape, len(a.values))
	}
	g := first.grid
	if g.dims == nil {
		d.addGrid(g)
	}
	v.Dims, v.Shape = append(v.Dims, g.dims...), append(v.Shape, g.shape...)
	v.Attributes = append(v.Attributes, attributes("coordinates", strings.Join(slices.Concat(c.auxiliary, g.auxiliary), " "), "grid_mapping", g.mappingName)...)
}

// surfacePressure returns the name of that quantity on a grid, or "". ECMWF's model
// levels come with its logarithm, from which it is then made.
func (d *dataset) surfacePressure(g *grid) string {
	var logarithm *variable
	for _, v := range d.quantities {
		switch f := v.cube.fields[0]; {
		case f.grid != g:
		case v.exponent || f.levelType == "surface" && (f.short == "sp" || f.short == "pres"):
			return v.Name
		case f.short == "lnsp":
			logarithm = v
		}
	}
	if logarithm == nil || len(logarithm.cube.distinct(level)) > 1 {
		return ""
	}
	v := d.add("sp", &variable{cube: &cube{series: logarithm.cube.series}, exponent: true})
	v.spellings, d.quantities = []string{v.Name}, append(d.quantities, v)
	d.layOut(v)
	return v.Name
}

// decode fills dst with an array of each field.
func (d *dataset) decode(dst []float64, fields []*field, key string) error {
	places := make([]eccodes.Field, len(fields))
	for i, f := range fields {
		places[i] = f.Field
	}
	return d.src.OnDisk(func(file *os.File) error { return eccodes.Decode(dst, file, places, key) })
}

// readFields returns a quantity at the indices picked along its axes, which are -1 for
// all, and at every point. It decodes only those fields.
func (d *dataset) readFields(v *variable, picks []int) ([]float64, error) {
	fields, err := v.cube.choose(picks)
	if err != nil {
		return nil, err
	}
	g := fields[0].grid
	data, err := formats.Allocate(append([]int{len(fields)}, g.shape...))
	if err != nil {
		return nil, fmt.Errorf(`%w; pick a part of it with "sel"`, err)
	}
	if err := d.decode(data, fields, "values"); err != nil {
		return nil, err
	}
	for values := range slices.Chunk(data, len(data)/len(fields)) {
		g.intoRows(values)
	}
	if v.exponent {
		for i, x := range data {
			data[i] = math.Exp(x)
		}
	}
	return data, nil
}

// choose returns the fields at the picked indices in row-major order. A gap is an
// error, since a field of missing values would pass for a mask.
func (c *cube) choose(picks []int) ([]*field, error) {
	type index [4]int // member, start, step and level, at most
	placed := map[index]*field{}
	for _, f := range c.fields {
		var at index
		for k, a := range c.axes {
			at[k], _ = slices.BinarySearch(a.values, a.of(f))
		}
		placed[at] = f
	}
	var fields []*field
	var visit func(at index, k int) error
	visit = func(at index, k int) error {
		if k == len(c.axes) {
			if fields = append(fields, placed[at]); placed[at] == nil {
				return c.gap(at[:k])
			}
			return nil
		}
		for at[k] = range c.axes[k].values {
			if picks[k] >= 0 && picks[k] != at[k] {
				continue
			}
			if err := visit(at, k+1); err != nil {
				return err
			}
		}
		return nil
	}
	err := visit(index{}, 0)
	return fields, err
}

func (c *cube) gap(at []int) error {
	var where []string
	for k, a := range c.axes {
		value := fmt.Sprint(a.values[at[k]])
		if slices.Contains(a.Attributes, formats.Attribute{Name: "units", Value: epoch}) {
			value = time.Unix(int64(a.values[at[k]]), 0).UTC().Format("2006-01-02T15:04")
		}
		where = append(where, a.Name+" "+value)
	}
	return fmt.Errorf(`the file has no message for %s; pick a part that it has with "sel"`, strings.Join(where, ", "))
}
