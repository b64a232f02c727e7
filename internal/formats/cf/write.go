package cf

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

func text(name, value string) dataio.Attribute { return dataio.Attribute{Name: name, Value: value} }

// Field is an analysed variable, in the order of the state.
type Field struct {
	Name, Units string
	Layered     bool    // it is on all the levels
	Layout      *Layout // nil unless it came from NetCDF
	Analysis    []float64
	Background  []float64 // nil if there is none
}

// Analysis is some fields on one grid.
type Analysis struct {
	Grid   assimilation.Grid
	Levels assimilation.Levels
	Fields []Field

	Attributes []dataio.Attribute // of the file, after the one that names the conventions
}

// Write writes a NetCDF file with each field and its increment. A field that came
// from NetCDF is laid out as it was there.
func (a Analysis) Write(w io.Writer) error {
	var out dataset
	headings := make([]dataio.Variable, len(a.Fields))
	for k, f := range a.Fields { // coordinates have the first claim to their names
		headings[k] = out.addCoordinates(a.layoutOf(f))
	}
	for k, f := range a.Fields {
		v := &headings[k]
		if v.Name = path.Base(f.Name); f.Name == "" || len(a.Fields) == 1 && (out.has(v.Name) || v.Name == "increment") {
			v.Name = "analysis"
		}
		v.Name = out.free(v.Name)
		if f.Units != "" {
			v.Attrs = append(v.Attrs, text("units", f.Units))
		}
		analysis := *v
		analysis.Attrs = slices.Concat(inherited(a.layoutOf(f).Attributes, "units"), v.Attrs)
		if f.Layout == nil {
			analysis.Attrs = append(analysis.Attrs, text("long_name", "analysis"))
		}
		analysis.Data = f.arrange(f.Analysis)
		out.variables = append(out.variables, analysis)
	}
	for k, f := range a.Fields {
		if f.Background == nil {
			continue
		}
		v, name := headings[k], "increment"
		if len(a.Fields) > 1 {
			name = v.Name + "_increment"
		}
		increment := floats.SubTo(make([]float64, len(f.Analysis)), f.Analysis, f.Background)
		v.Name, v.Data, v.Attrs = out.free(name), f.arrange(increment), append(v.Attrs, text("long_name", "analysis minus background"))
		out.variables = append(out.variables, v)
	}
	return dataio.WriteNetCDF(w, out.dims, append([]dataio.Attribute{text("Conventions", "CF-1.8")}, a.Attributes...), out.variables)
}

func (f Field) arrange(values []float64) []float64 {
	if f.Layout == nil {
		return values
	}
	return f.Layout.Arrange(values)
}

// WithoutTime returns the layout without any coordinate that gives its one time.
func (y *Layout) WithoutTime() *Layout {
	timeless := *y
	timeless.Coordinates = slices.DeleteFunc(slices.Clone(y.Coordinates), func(c dataio.Variable) bool {
		return len(c.Data) == 1 && slices.ContainsFunc(c.Attrs, func(a dataio.Attribute) bool {
			return a.Name == "units" && strings.Contains(fmt.Sprint(a.Value), " since ")
		})
	})
	return &timeless
}

// layoutOf gives a field that has no layout of its own that of the state.
func (a Analysis) layoutOf(f Field) *Layout {
	if f.Layout != nil {
		return f.Layout
	}
	var y Layout
	axis := func(name, letter string, values []float64, attrs ...dataio.Attribute) {
		y.Dims = append(y.Dims, dataio.Dimension{Name: name, Len: len(values)})
		y.Coordinates = append(y.Coordinates, dataio.Variable{Name: name, Dims: []string{name}, Data: values, Attrs: append(attrs, text("axis", letter))})
	}
	if f.Layered {
		axis("level", "Z", a.Levels, text("long_name", "level"))
	}
	axis("lat", "Y", a.Grid.Lat, text("standard_name", "latitude"), text("long_name", "latitude"), text("units", "degrees_north"))
	axis("lon", "X", a.Grid.Lon, text("standard_name", "longitude"), text("long_name", "longitude"), text("units", "degrees_east"))
	return &y
}

// inherited drops the attributes that name other variables, or describe the old values.
func inherited(attrs []dataio.Attribute, more ...string) []dataio.Attribute {
	stale := []string{"bounds", "climatology", "coordinates", "grid_mapping", "cell_measures", "ancillary_variables", "formula_terms", "actual_range"}
	stale = append(stale, more...)
	return slices.DeleteFunc(slices.Clone(attrs), func(a dataio.Attribute) bool { return slices.Contains(stale, a.Name) })
}

// dataset collects fields, which may have come from files that use a name differently.
type dataset struct {
	dims      []dataio.Dimension
	variables []dataio.Variable
}

func (d *dataset) variable(name string) int {
	return slices.IndexFunc(d.variables, func(v dataio.Variable) bool { return v.Name == name })
}

func (d *dataset) has(name string) bool {
	return d.variable(name) >= 0 || slices.ContainsFunc(d.dims, func(dim dataio.Dimension) bool { return dim.Name == name })
}

// free returns a name like the one given that NetCDF allows, and is not in use.
func (d *dataset) free(name string) string {
	name = strings.Map(func(r rune) rune {
		if r <= ' ' || r == '/' || r == 0x7f {
			return '_'
		}
		return r
	}, name)
	return firstOf(name, func(name string) bool { return !d.has(name) })
}

// firstOf returns the first of name, name_2, name_3, … that will do.
func firstOf(name string, ok func(string) bool) string {
	candidate := name
	for k := 2; !ok(candidate); k++ {
		candidate = fmt.Sprintf("%s_%d", name, k)
	}
	return candidate
}

// holds reports whether the named variable is there with the given values.
func (d *dataset) holds(name string, dims []string, data []float64) bool {
	i := d.variable(name)
	return i >= 0 && slices.Equal(d.variables[i].Dims, dims) && slices.Equal(d.variables[i].Data, data)
}

// addCoordinates adds those that are new, and returns a variable that lies along them.
func (d *dataset) addCoordinates(y *Layout) (v dataio.Variable) {
	renamed := map[string]string{}
	for _, dim := range y.Dims {
		own := slices.IndexFunc(y.Coordinates, func(c dataio.Variable) bool { return c.Name == dim.Name })
		name := firstOf(dim.Name, func(name string) bool {
			same := slices.Contains(d.dims, dataio.Dimension{Name: name, Len: dim.Len})
			return !d.has(name) || same && (own < 0 || d.holds(name, []string{name}, y.Coordinates[own].Data))
		})
		if !d.has(name) {
			d.dims = append(d.dims, dataio.Dimension{Name: name, Len: dim.Len})
		}
		renamed[dim.Name], v.Dims = name, append(v.Dims, name)
	}
	var auxiliary []string
	for _, c := range y.Coordinates {
		if c.Dims != nil {
			c.Dims = []string{renamed[c.Dims[0]]}
		}
		if name, isDimension := renamed[c.Name]; isDimension {
			c.Name = name
		} else {
			c.Name = firstOf(c.Name, func(name string) bool { return !d.has(name) || d.holds(name, c.Dims, c.Data) })
			auxiliary = append(auxiliary, c.Name)
		}
		if c.Attrs = inherited(c.Attrs); d.variable(c.Name) < 0 {
			d.variables = append(d.variables, c)
		}
	}
	if auxiliary != nil {
		v.Attrs = []dataio.Attribute{text("coordinates", strings.Join(auxiliary, " "))}
	}
	return v
}
