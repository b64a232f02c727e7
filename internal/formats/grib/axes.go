package grib

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/formats"
)

// axis is a dimension along which the fields of a variable differ.
type axis struct {
	*variable // its coordinate
	values    []float64
	of        func(*field) float64
}

// cube lays out the fields of a variable.
type cube struct {
	series
	axes      []axis   // those with more than one value
	auxiliary []string // the names of its other coordinates
}

const epoch = "seconds since 1970-01-01 00:00:00"

var (
	validAttributes     = attributes("standard_name", "time", "long_name", "valid time", "units", epoch, "calendar", "proleptic_gregorian")
	referenceAttributes = attributes("standard_name", "forecast_reference_time", "units", epoch, "calendar", "proleptic_gregorian")
	stepAttributes      = attributes("standard_name", "forecast_period", "units", "hours")

	levelAttributes = map[string][]formats.Attribute{
		"isobaricInhPa":     attributes("standard_name", "air_pressure", "units", "hPa", "positive", "down"),
		"heightAboveGround": attributes("standard_name", "height", "units", "m", "positive", "up"),
		"heightAboveSea":    attributes("standard_name", "altitude", "units", "m", "positive", "up"),
		"depthBelowSea":     attributes("standard_name", "depth", "units", "m", "positive", "down"),
		"depthBelowLand":    attributes("standard_name", "depth", "units", "m", "positive", "down"),
		"theta":             attributes("standard_name", "air_potential_temperature", "units", "K", "positive", "up"),
		"hybrid":            attributes("standard_name", "model_level_number", "units", "1"),

		"depthBelowLandLayer": attributes("long_name", "top of the layer", "units", "m", "positive", "down"),
	}
)

func validTime(f *field) float64     { return f.valid }
func referenceTime(f *field) float64 { return f.reference }
func step(f *field) float64          { return (f.valid - f.reference) / 3600 }
func level(f *field) float64         { return f.level }
func member(f *field) float64        { return f.member }

// addAxis gives c a dimension, or a scalar coordinate if its fields all have one value.
// Coordinates are shared among variables unless their values or their notes differ.
func (d *dataset) addAxis(c *cube, name string, of func(*field) float64, attrs []formats.Attribute, note string) *variable {
	values := c.distinct(of)
	v := d.shared(name, fmt.Sprint(values, note), attrs, constant(values))
	if len(values) == 1 {
		c.auxiliary = append(c.auxiliary, v.Name)
		return v
	}
	v.Dims, v.Shape = []string{v.Name}, []int{len(values)}
	c.axes = append(c.axes, axis{v, values, of})
	return v
}

// addAuxiliary gives c a coordinate with a value for each entry along some axes.
func (d *dataset) addAuxiliary(c *cube, name string, values []float64, attrs []formats.Attribute, along ...*variable) {
	v := d.along(name, values, attrs, along...)
	c.auxiliary = append(c.auxiliary, v.Name)
}

// addTimes lays the fields along their valid times or, if forecasts overlap, along the
// forecasts' starts and steps.
func (d *dataset) addTimes(c *cube) {
	startOf, overlap := map[float64]float64{}, false
	for _, f := range c.fields {
		start, seen := startOf[f.valid]
		startOf[f.valid], overlap = f.reference, overlap || seen && start != f.reference
	}
	if overlap {
		var valid []float64
		hours := c.distinct(step)
		for _, start := range c.distinct(referenceTime) {
			for _, h := range hours {
				valid = append(valid, start+math.Round(3600*h))
			}
		}
		starts := d.addAxis(c, "reftime", referenceTime, referenceAttributes, "")
		d.addAuxiliary(c, "time", valid, validAttributes, starts, d.addAxis(c, "step", step, stepAttributes, ""))
		return
	}
	times := d.addAxis(c, "time", validTime, validAttributes, "")
	var starts, steps []float64
	for _, t := range c.distinct(validTime) {
		starts, steps = append(starts, startOf[t]), append(steps, (t-startOf[t])/3600)
	}
	if slices.Max(steps) != 0 { // an analysis has only one time
		d.addAuxiliary(c, "reftime", starts, referenceAttributes, times)
		d.addAuxiliary(c, "step", steps, stepAttributes, times)
	}
}

// addLevels gives c its vertical coordinate, unless it lies on a surface such as the ground.
// Hybrid levels get their coefficients if there is a surface pressure to go with them.
func (d *dataset) addLevels(c *cube, surfacePressure string) {
	first, levels := c.fields[0], c.distinct(level)
	attrs, known := levelAttributes[first.levelType]
	if !known && len(levels) == 1 && levels[0] == 0 {
		return
	}
	attrs = slices.Concat(attrs, attributes("axis", "Z"))
	ap, b := hybridCoefficients(first, levels)
	if ap == nil || surfacePressure == "" {
		d.addAxis(c, first.levelType, level, attrs, "")
		return
	}
	v := d.addAxis(c, first.levelType, level, nil, fmt.Sprint(ap, b, surfacePressure))
	terms := fmt.Sprintf("ap: %s b: %s ps: %s", d.along("ap", ap, attributes("units", "Pa"), v).Name, d.along("b", b, attributes("units", "1"), v).Name, surfacePressure)
	v.Attributes = attributes("standard_name", "atmosphere_hybrid_sigma_pressure_coordinate", "long_name", "hybrid level",
		"units", "1", "positive", "down", "axis", "Z", "formula_terms", terms)
}

// hybridCoefficients returns those of full levels, or nil. A message lists ap for each half
// level from the top down, and then b. Full level k lies between half levels k-1 and k.
func hybridCoefficients(f *field, levels []float64) (ap, b []float64) {
	pv := f.Arrays["pv"]
	n := len(pv) / 2
	if f.levelType != "hybrid" || len(pv)%2 != 0 || levels[0] < 1 || levels[len(levels)-1] >= float64(n) {
		return nil, nil
	}
	for _, level := range levels {
		k := int(level)
		ap, b = append(ap, (pv[k-1]+pv[k])/2), append(b, (pv[n+k-1]+pv[n+k])/2)
	}
	return ap, b
}
