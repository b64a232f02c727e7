package cf

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

func text(name, value string) dataio.Attribute { return dataio.Attribute{Name: name, Value: value} }

// fill is NetCDF's usual mark of a missing double.
const fill = 9.9692099683868690e+36

// Field is an analysed variable. Its values are at every cell in the order of the state, and NaN where missing.
type Field struct {
	Name, Units string
	Layered     bool    // it is on all the levels
	Masked      bool    // some cells are missing
	Layout      *Layout // nil unless it came from a file with a grid

	Analysis   func(record int) ([]float64, error)
	Companions []Companion
}

// Companion is a further field in a variable's units, such as its increment. Among several
// variables, its name follows the variable's. In a series it has no time axis.
type Companion struct {
	Name, LongName string
	Values         []float64
}

// Analysis is some fields on one grid.
type Analysis struct {
	Mesh   *globe.Mesh
	Grid   *assimilation.Grid // nil unless the mesh has axes of latitude and longitude
	Levels assimilation.Levels
	Fields []Field

	// Cycles is the number of records of a series, or 0 for a single analysis. Times are those
	// of the records, if the run knows them; a single analysis otherwise has its background's.
	Cycles   int
	Times    []float64
	Calendar calendar.Calendar

	Attributes []dataio.Attribute // of the file, after the one that names the conventions
}

// Write writes a NetCDF file with each field and its companions. A field that came
// from a file is laid out as it was there, after a time axis.
func (a Analysis) Write(w io.Writer) error {
	var out dataset
	axis, instant := a.timeAxis()
	blanks := make([]dataio.Variable, len(a.Fields))
	for k, f := range a.Fields { // coordinates have the first claim to their names
		h := a.headingOf(f)
		if axis.Data != nil {
			h = h.onAxis(axis, f.Layout != nil && f.Layout.Time != nil && math.Abs(f.Layout.Time.Instant-instant) <= SameTime)
		}
		blanks[k] = out.addHeading(h)
	}
	for k, f := range a.Fields {
		v := &blanks[k]
		if v.Name = f.Name; f.Name == "" || len(a.Fields) == 1 && (out.has(v.Name) || v.Name == "increment") {
			v.Name = "analysis"
		}
		if f.Units != "" {
			v.Attrs = append(v.Attrs, text("units", f.Units))
		}
		if f.Masked {
			v.Attrs = append(v.Attrs, dataio.Attribute{Name: "_FillValue", Value: fill})
		}
		longName := "analysis"
		if safe(v.Name) != v.Name {
			longName = v.Name
		}
		v.Name = out.free(v.Name)
		analysis := *v
		if f.Layout != nil {
			analysis.Attrs = slices.Concat(inherited(f.Layout.attrs, append(references, "units")...), v.Attrs)
		} else {
			analysis.Attrs = append(slices.Clip(v.Attrs), text("long_name", longName))
		}
		analysis.Record = func(k int) ([]float64, error) {
			values, err := f.Analysis(k)
			if err != nil {
				return nil, err
			}
			return f.arrange(values), nil
		}
		out.variables = append(out.variables, analysis)
	}
	a.addCompanions(&out, blanks)
	return dataio.WriteNetCDF(w, out.dims, append([]dataio.Attribute{text("Conventions", "CF-1.8")}, a.Attributes...), out.variables)
}

// addCompanions adds each field's companions. blanks has the dimensions and shared attributes of each field.
func (a Analysis) addCompanions(out *dataset, blanks []dataio.Variable) {
	for k, f := range a.Fields {
		for _, c := range f.Companions {
			v := blanks[k]
			if len(a.Fields) > 1 {
				c.Name = v.Name + "_" + c.Name
			}
			if a.Cycles > 0 {
				v.Dims = v.Dims[1:]
			}
			v.Name, v.Data, v.Attrs = out.free(c.Name), f.arrange(c.Values), append(slices.Clip(v.Attrs), text("long_name", c.LongName))
			out.variables = append(out.variables, v)
		}
	}
}

func (f Field) arrange(values []float64) []float64 {
	if f.Layout != nil {
		values = f.Layout.Arrange(values)
	}
	if f.Masked {
		values = slices.Clone(values)
		for i, x := range values {
			if math.IsNaN(x) {
				values[i] = fill
			}
		}
	}
	return values
}

// timeAxis returns the coordinate of the records, which has no data if a single analysis has no
// known time. The instant is that of a single analysis, and otherwise NaN.
func (a Analysis) timeAxis() (axis carried, instant float64) {
	own := &Time{Calendar: a.Calendar}
	if k := slices.IndexFunc(a.Fields, func(f Field) bool { return f.Layout != nil && f.Layout.Time != nil }); k >= 0 {
		if own = a.Fields[k].Layout.Time; a.Times == nil && a.Cycles == 0 {
			a.Times, a.Calendar = []float64{own.Instant}, own.Calendar
		}
	}
	axis, instant = own.axis, math.NaN()
	units, err := calendar.ParseUnits(attribute(axis.Attrs, "units"), attribute(axis.Attrs, "calendar"))
	if err != nil || units.Calendar != a.Calendar {
		const epoch = "seconds since 1970-01-01 00:00:00"
		axis.Name, axis.Attrs = "time", []dataio.Attribute{text("units", epoch), text("calendar", a.Calendar.String())}
		units, _ = calendar.ParseUnits(epoch, a.Calendar.String()) // which every calendar has
	}
	axis.Attrs = append(inherited(axis.Attrs, "standard_name", "axis"), text("standard_name", "time"), text("axis", "T"))
	for _, t := range a.Times {
		axis.Data = append(axis.Data, units.Value(t))
	}
	if a.Times == nil {
		axis.Name, axis.Attrs = "cycle", []dataio.Attribute{text("long_name", "cycle"), text("axis", "T")}
		for k := range a.Cycles {
			axis.Data = append(axis.Data, float64(k+1))
		}
	} else if a.Cycles == 0 {
		instant = a.Times[0]
	}
	axis.Dims, axis.shape, axis.coordinate = []string{axis.Name}, []int{len(axis.Data)}, true
	return axis, instant
}

// headingOf gives a field that has no layout of its own that of the state.
func (a Analysis) headingOf(f Field) (h heading) {
	if f.Layout != nil {
		return f.Layout.heading
	}
	coordinate := func(name string, dims []dataio.Dimension, values []float64, attrs ...dataio.Attribute) {
		c := carried{Variable: dataio.Variable{Name: name, Data: values, Attrs: attrs}, coordinate: true}
		for _, dim := range dims {
			if c.Dims, c.shape = append(c.Dims, dim.Name), append(c.shape, dim.Len); !slices.Contains(h.dims, dim) {
				h.dims = append(h.dims, dim)
			}
		}
		h.carried = append(h.carried, c)
	}
	axis := func(name, letter string, values []float64, attrs ...dataio.Attribute) {
		coordinate(name, []dataio.Dimension{{Name: name, Len: len(values)}}, values, append(attrs, text("axis", letter))...)
	}
	angle := func(name, units string) []dataio.Attribute {
		return []dataio.Attribute{text("standard_name", name), text("long_name", name), text("units", units)}
	}
	north, east := angle("latitude", "degrees_north"), angle("longitude", "degrees_east")
	if f.Layered {
		axis("level", "Z", a.Levels, text("long_name", "level"))
	}
	if a.Grid != nil {
		axis("lat", "Y", a.Grid.Lat, north...)
		axis("lon", "X", a.Grid.Lon, east...)
		return h
	}
	dims := []dataio.Dimension{{Name: "y", Len: a.Mesh.Rows}, {Name: "x", Len: a.Mesh.Cols}}
	if a.Mesh.Rows == 0 {
		dims = []dataio.Dimension{{Name: "cell", Len: a.Mesh.Len()}}
	}
	lat, lon := a.Mesh.Points()
	coordinate("lat", dims, lat, north...)
	coordinate("lon", dims, lon, east...)
	return h
}

// inherited drops the attributes that name variables which are not written, or describe the old values.
func inherited(attrs []dataio.Attribute, more ...string) []dataio.Attribute {
	stale := append(strings.Fields("coordinates cell_measures ancillary_variables actual_range unpacked_valid_range least_significant_digit"), more...)
	return slices.DeleteFunc(slices.Clone(attrs), func(a dataio.Attribute) bool { return slices.Contains(stale, a.Name) })
}
