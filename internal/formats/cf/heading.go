package cf

import (
	"path"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// heading is what it takes to write a field like the one that was read.
type heading struct {
	dims     []dataio.Dimension // in the file's order, with those of length one
	timeDims []string           // those of them that a time axis is to replace
	attrs    []dataio.Attribute
	carried  []carried
}

// carried is a variable that goes with a field: a coordinate, its bounds, a term of its
// formula, or a grid mapping.
type carried struct {
	dataio.Variable
	shape []int

	coordinate bool
	dated      bool // it holds only at the field's own time
	recorded   bool // it has a value in each record, as the surface pressure has
}

// references are the attributes whose values name variables that go with a field.
var references = []string{"bounds", "climatology", "formula_terms", "grid_mapping", "A_var", "B_var", "P0_var", "PS_var"}

// referents yields each word of such an attribute, as the name of a variable or else as "".
func referents(a dataio.Attribute, yield func(word, name string)) {
	value, _ := a.Value.(string)
	for word := range strings.FieldsSeq(strings.ReplaceAll(value, ":", ": ")) {
		name, labels := strings.CutSuffix(word, ":")
		if labels && a.Name != "grid_mapping" {
			name = ""
		}
		yield(word, name)
	}
}

// describe fills in the heading, given the field's coordinates.
func (v Stored) describe(y *Layout, coordinates []related) error {
	y.attrs = v.Attributes
	for d, dim := range v.Dims {
		y.dims = append(y.dims, dataio.Dimension{Name: path.Base(dim), Len: v.Shape[d]})
	}
	times, err := v.Times()
	if err != nil {
		return err
	}
	var source related
	if times != nil && len(times.Values) == 1 {
		y.Time, source = &Time{Calendar: times.Calendar, Instant: times.Values[0]}, times.source
		for _, dim := range source.Dims {
			y.timeDims = append(y.timeDims, path.Base(dim))
		}
	}
	for _, c := range coordinates {
		dated := calendar.IsUnits(c.Attr("units")) || isPeriod(c.Array)
		if dated && len(c.Dims) == 1 && c.Shape[0] == 1 {
			y.timeDims = append(y.timeDims, path.Base(c.Dims[0]))
		}
		if c.Name == source.Name || y.Time != nil && !dated && strings.EqualFold(c.Attr("axis"), "t") {
			continue
		}
		if err := v.carry(y, c, carried{coordinate: true, dated: dated}); err != nil {
			return err
		}
	}
	if _, err := calendar.ParseUnits(source.Attr("units"), source.Attr("calendar")); err == nil {
		y.Time.axis.Name, y.Time.axis.Attrs = "time", source.Attributes
		if slices.Contains(v.Coordinates, source.Name) || slices.ContainsFunc(v.Picked, func(p formats.Pick) bool { return p.Coordinate == source.Name }) {
			y.Time.axis.Name = path.Base(source.Name)
		}
		if err := v.carryReferents(y, source.Attributes, carried{dated: true, recorded: true}); err != nil {
			return err
		}
	}
	if y.column.logarithmic {
		if err := v.carry(y, y.column.terms["ps"], carried{}); err != nil {
			return err
		}
	}
	return v.carryReferents(y, v.Attributes, carried{})
}

// carry adds a variable, of the kind given, and those that it names. Of text, only a grid mapping is kept.
func (v Stored) carry(y *Layout, c related, kind carried) (err error) {
	name, isMapping := path.Base(c.Name), c.Attr("grid_mapping_name") != ""
	if c.Name == v.Name || c.isText() && !isMapping || slices.ContainsFunc(y.carried, func(other carried) bool { return other.Name == name }) {
		return nil
	}
	kind.Variable = dataio.Variable{Name: name, Attrs: c.Attributes, Data: []float64{0}}
	if !isMapping {
		for _, dim := range c.Dims {
			kind.Dims = append(kind.Dims, path.Base(dim))
		}
		kind.shape = c.Shape
		if kind.Data, err = c.values(); err != nil {
			return err
		}
	}
	kind.recorded = kind.recorded || c.Name == y.column.terms["ps"].Name || c.Name == y.column.terms["eta"].Name
	y.carried = append(y.carried, kind)
	return v.carryReferents(y, c.Attributes, carried{dated: kind.dated})
}

func (v Stored) carryReferents(y *Layout, attrs []dataio.Attribute, kind carried) (err error) {
	for _, a := range attrs {
		if !slices.Contains(references, a.Name) {
			continue
		}
		referents(a, func(_, name string) {
			if c, found := v.find(name); found && err == nil {
				err = v.carry(y, c, kind)
			}
		})
	}
	return err
}

// Between makes y the layout of a field that is the given fraction of the way to the time of next.
func (y *Layout) Between(next *Layout, fraction float64) {
	y.Time.Instant += fraction * (next.Time.Instant - y.Time.Instant)
	for k, c := range y.carried {
		if c.recorded {
			y.carried[k].Data = floats.ScaleTo(make([]float64, len(c.Data)), 1-fraction, c.Data)
			floats.AddScaled(y.carried[k].Data, fraction, next.carried[k].Data)
		}
	}
	y.carried = slices.DeleteFunc(y.carried, func(c carried) bool { return c.dated })
}

// onAxis returns the heading with a time axis first. own says that the axis has the field's own time.
// If it does not, variables that are valid only at that time are left out.
func (h heading) onAxis(axis carried, own bool) heading {
	timed := heading{dims: []dataio.Dimension{{Name: axis.Name, Len: len(axis.Data), Unlimited: true}}, attrs: h.attrs, carried: []carried{axis}}
	replaced := func(dim string, length int) bool {
		return length == 1 && (dim == axis.Name || slices.Contains(h.timeDims, dim))
	}
	for _, dim := range h.dims {
		if !replaced(dim.Name, dim.Len) {
			timed.dims = append(timed.dims, dim)
		}
	}
	for _, c := range h.carried {
		if c.dated && !own || c.Name == axis.Name && !c.dated {
			continue
		}
		if c.Name == axis.Name {
			c.Name = "forecast_reference_time"
		}
		dims, shape := c.Dims, c.shape
		if c.Dims, c.shape = nil, nil; c.recorded {
			c.Dims, c.shape = axis.Dims, axis.shape
			c.Record = func(int) ([]float64, error) { return c.Data, nil }
		}
		for d, dim := range dims {
			if !replaced(dim, shape[d]) {
				c.Dims, c.shape = append(slices.Clip(c.Dims), dim), append(slices.Clip(c.shape), shape[d])
			}
		}
		timed.carried = append(timed.carried, c)
	}
	return timed
}
