package cf

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// column is a parametric vertical coordinate (CF conventions, appendix D).
type column struct {
	names map[string]string  // of the variable for each term of its formula; empty if it has none
	terms map[string]related // those that the file holds

	declared    bool // the coordinate's names say that it is parametric, with or without terms
	logarithmic bool // the term ps is the logarithm of the pressure in Pa
}

var parametricName = regexp.MustCompile(`(?i)^(atmosphere|ocean)_\w+_coordinate|hybrid`)

// levels gives y its vertical axis. The dimension is "" if it has none, and c is zero if that has no coordinate.
func (v Stored) levels(y *Layout, dim string, c related) (err error) {
	if y.Level = v.axis(dim); dim == "" {
		y.Level.Offsets = []int{0}
	}
	y.Level.Units, y.Level.Positive = c.Attr("units"), Positive(c.Array)
	y.column = column{names: terms(c.Attr("formula_terms")), terms: map[string]related{}}
	y.column.declared = parametricName.MatchString(c.Attr("standard_name") + " " + c.Attr("long_name"))
	if c.Attr("A_var") != "" && len(y.column.names) == 0 { // as NCAR's models wrote it before CF
		y.column.names = map[string]string{"a": c.Attr("A_var"), "b": c.Attr("B_var"), "p0": c.Attr("P0_var"), "ps": c.Attr("PS_var")}
	}
	for term, name := range y.column.names {
		if variable, found := v.find(name); found {
			y.column.terms[term] = variable
		}
	}
	if _, held := y.column.terms["ps"]; !held && y.FollowsPressure() { // CDO names it aps even beside ECMWF's lnsp
		if lnsp, found := v.find("lnsp"); found {
			y.column.terms["ps"], y.column.logarithmic = lnsp, true
		}
	}
	y.Level.Values, err = c.values()
	return err
}

// Positive returns the direction in which a vertical coordinate grows: "up", "down" or "".
func Positive(c dataio.Array) string {
	return cmp.Or(strings.ToLower(c.Attr("positive")), map[string]string{"depth": "down", "height": "up", "altitude": "up"}[c.Attr("standard_name")])
}

// FollowsPressure reports whether the levels are sigma or hybrid sigma-pressure levels.
func (y *Layout) FollowsPressure() bool { return y.column.names["ps"] != "" }

// Parametric reports whether the levels are the parameter of a formula, and so not where their units say.
func (y *Layout) Parametric() bool { return y.column.declared || len(y.column.names) > 0 }

// Abstract reports whether the levels are only numbered, or are neither pressures nor lengths.
func (y *Layout) Abstract() bool {
	quantity := units.Of(y.Level.Units)
	return quantity != units.Pressure && quantity != units.Length &&
		(y.Level.Values == nil || quantity != "" || slices.Contains(vertical.units, y.Level.Units))
}

// Hybrid returns the pressures of such levels in Pa, in the order of the state.
func (y *Layout) Hybrid() (*globe.Hybrid, error) {
	f := formula{Layout: y}
	h := &globe.Hybrid{Surface: f.surface()}
	switch names := y.column.names; {
	case names["sigma"] != "": // p = ptop + σ·(ps − ptop)
		h.A, h.B = f.pressures("ptop"), f.profile("sigma")
		for k := range h.A {
			h.A[k] *= 1 - h.B[k]
		}
	case names["a"] != "": // p = a·p0 + b·ps
		h.A, h.B = f.profile("a"), f.profile("b")
		p0 := slices.Repeat([]float64{1e5}, len(h.A)) // NCAR's files often leave out this usual value
		if _, held := y.column.terms["p0"]; held {
			p0 = f.pressures("p0")
		}
		for k := range h.A {
			h.A[k] *= p0[k]
		}
	default: // p = ap + b·ps
		h.A, h.B = f.pressures("ap"), f.profile("b")
	}
	return h, f.err
}

// formula reads the terms of a column, and keeps the first error.
type formula struct {
	*Layout
	err error
}

func (f *formula) fail(term, format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf("the term %s of the levels' formula is %s, %s", term, formats.Quote(f.column.names[term]), fmt.Sprintf(format, args...))
	}
}

// data returns the values as the heading has them, since those may have been interpolated in time.
func (f *formula) data(term string) []float64 {
	name := path.Base(f.column.terms[term].Name)
	if k := slices.IndexFunc(f.carried, func(c carried) bool { return c.Name == name }); k >= 0 {
		return f.carried[k].Data
	}
	f.fail(term, "which the file lacks")
	return nil
}

// profile returns a term at each level. One that the formula leaves out is 0.
func (f *formula) profile(term string) []float64 {
	profile := make([]float64, len(f.Level.Offsets))
	if f.column.names[term] == "" {
		return profile
	}
	data := f.data(term)
	own := slices.Contains(f.column.terms[term].Dims, f.Level.dim)
	for k, offset := range f.Level.Offsets {
		i := offset / f.Level.stride
		switch number := f.Level.Values[i]; {
		case len(data) == 1:
			profile[k] = data[0]
		case !own && number == math.Trunc(number) && number >= 1 && int(number) <= len(data): // CDO lists all the model's levels apart
			profile[k] = data[int(number)-1]
		case len(data) == len(profile):
			profile[k] = data[i]
		default:
			f.fail(term, "which has %d values for %d levels", len(data), len(profile))
		}
		if math.IsNaN(profile[k]) {
			f.fail(term, "which has missing values")
		}
	}
	return profile
}

// inPascals converts in place. A term without units has those of the surface pressure.
func (f *formula) inPascals(term string, values []float64) []float64 {
	unit := cmp.Or(f.column.terms[term].Attr("units"), f.column.terms["ps"].Attr("units"))
	if units.Of(unit) != units.Pressure {
		f.fail(term, "whose units are %s, and not a pressure", formats.Quote(unit))
	}
	conversion, _ := units.Convert(unit, "Pa")
	for i, x := range values {
		values[i] = conversion.Apply(x)
	}
	return values
}

func (f *formula) pressures(term string) []float64 { return f.inPascals(term, f.profile(term)) }

func (f *formula) surface() (surface []float64) {
	ps, data := f.column.terms["ps"], f.data("ps")
	if len(data) != len(f.Lat.Offsets)*len(f.Lon.Offsets) || slices.ContainsFunc(ps.spans(), func(dim string) bool { return dim != f.Lat.dim && dim != f.Lon.dim }) {
		f.fail("ps", "which lies along (%s), and not on the field's grid", formats.List(ps.Dims))
		return nil
	}
	rows, columns := ps.axis(f.Lat.dim).stride, ps.axis(f.Lon.dim).stride
	for _, i := range f.Lat.Offsets {
		for _, j := range f.Lon.Offsets {
			surface = append(surface, data[i/max(f.Lat.stride, 1)*rows+j/f.Lon.stride*columns])
		}
	}
	if !f.column.logarithmic {
		return f.inPascals("ps", surface)
	}
	for i, x := range surface {
		surface[i] = math.Exp(x)
	}
	return surface
}
