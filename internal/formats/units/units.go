// Package units converts between the usual units of weather and ocean data, as UDUNITS and GRIB spell them.
package units

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Quantity is what a unit measures.
type Quantity string

// The quantities whose units are known.
const (
	Temperature  Quantity = "temperature"
	Pressure     Quantity = "pressure"
	Speed        Quantity = "speed"
	Length       Quantity = "length"
	Angle        Quantity = "angle"
	Geopotential Quantity = "geopotential"
	MassRatio    Quantity = "mass ratio"
	Fraction     Quantity = "fraction"
)

// Of returns what a unit measures, or "" if the unit is not known.
func Of(name string) Quantity {
	if i := find(name); i >= 0 {
		return known[i].quantity
	}
	return ""
}

// unit is such that x of it are scale·x + offset of its quantity's SI unit.
type unit struct {
	quantity      Quantity
	scale, offset float64
	names         []string // the first is for messages

	// usual is the range of values, in this unit, from which it may be guessed.
	usual [2]float64
}

var known = []unit{
	{Temperature, 1, 0, spelt("kelvin kelvins k °k degk degsk degreek degreesk degreekelvin degreeskelvin"), [2]float64{170, 340}},
	{Temperature, 1, 273.15, spelt("Celsius c degc degsc °c ºc ℃ degreec degreesc degcelsius degreecelsius degreescelsius centigrade degreescentigrade"), [2]float64{-100, 65}},
	{Temperature, 5.0 / 9, 273.15 - 32*5.0/9, spelt("Fahrenheit f degf degsf °f ºf ℉ degreef degreesf degreefahrenheit degreesfahrenheit"), [2]float64{-100, 140}},
	{Pressure, 1, 0, spelt("Pa pascal pascals n/m2 nm-2"), [2]float64{5000, 110000}},
	{Pressure, 100, 0, spelt("hPa mb mbar mbars millibar millibars hectopascal hectopascals"), [2]float64{50, 1100}},
	{Pressure, 1000, 0, spelt("kPa kilopascal kilopascals cbar centibar centibars"), [2]float64{80, 110}},
	{Pressure, 3386.389, 0, spelt("inHg inchhg incheshg"), [2]float64{25, 33}},
	{quantity: Pressure, scale: 1e4, names: spelt("dbar dbars decibar decibars")},
	{quantity: Pressure, scale: 1e5, names: spelt("bar bars")},
	{quantity: Pressure, scale: 101325, names: spelt("atm atmosphere atmospheres")},
	{quantity: Pressure, scale: 133.322387415, names: spelt("mmHg")},
	{quantity: Speed, scale: 1, names: rate("m/s", metres, seconds)},
	{quantity: Speed, scale: 1e-2, names: rate("cm/s", centimetres, seconds)},
	{quantity: Speed, scale: 1852.0 / 3600, names: spelt("knots knot kt kts kn")},
	{quantity: Speed, scale: 1 / 3.6, names: rate("km/h", kilometres, hours)},
	{quantity: Speed, scale: 0.44704, names: rate("mph", "mi mile miles", hours)},
	{quantity: Length, scale: 1, names: spelt(metres + " gpm geopotentialmeter geopotentialmeters geopotentialmetre geopotentialmetres")},
	{quantity: Length, scale: 1e-3, names: spelt("mm millimeter millimeters millimetre millimetres")},
	{quantity: Length, scale: 1e-2, names: spelt(centimetres)},
	{quantity: Length, scale: 10, names: spelt("dam gpdam decameter decameters decametre decametres")},
	{quantity: Length, scale: 1000, names: spelt(kilometres)},
	{quantity: Length, scale: 0.3048, names: spelt("ft feet foot")},
	{quantity: Length, scale: 0.0254, names: spelt("in inch inches")},
	{quantity: Angle, scale: 1, names: spelt("radians radian rad")},
	{quantity: Angle, scale: math.Pi / 180, names: spelt("degrees degree deg ° arcdegree arcdegrees angulardegree angulardegrees degreetrue degreestrue degt " +
		"degreenorth degreesnorth degreen degreesn degreeeast degreeseast degreee degreese")},
	{quantity: Angle, scale: -math.Pi / 180, names: spelt("degreeswest degreewest degreesw degreew degreessouth degreesouth degreess")},
	{quantity: Geopotential, scale: 1, names: spelt("m2/s2 m2s-2 j/kg jkg-1")},
	{quantity: MassRatio, scale: 1, names: spelt("kg/kg kgkg-1 g/g gg-1")},
	{quantity: MassRatio, scale: 1e-3, names: spelt("g/kg gkg-1")},
	{quantity: Fraction, scale: 1, names: spelt("1 fraction (0-1) 0-1 proportion")},
	{quantity: Fraction, scale: 1e-2, names: spelt("% percent percentage")},
}

const (
	metres      = "m meter meters metre metres"
	centimetres = "cm centimeter centimeters centimetre centimetres"
	kilometres  = "km kilometer kilometers kilometre kilometres"
	seconds     = "s sec second"
	hours       = "h hr hour"
)

func spelt(names string) []string { return strings.Fields(names) }

// rate returns a name, and then the ways in which UDUNITS divides a length by a time.
func rate(name, lengths, times string) []string {
	names := []string{name}
	for _, l := range spelt(lengths) {
		for _, t := range spelt(times) {
			names = append(names, l+"/"+t, l+t+"-1", l+"per"+t)
		}
	}
	return names
}

var punctuation = strings.NewReplacer(" ", "", "_", "", "*", "", "^", "", ".", "", "·", "", "⁻", "-", "¹", "1", "²", "2")

// SpeltAlike reports whether two names differ only in case and punctuation.
func SpeltAlike(a, b string) bool {
	return strings.EqualFold(punctuation.Replace(a), punctuation.Replace(b))
}

func find(name string) int {
	if strings.EqualFold(name, "degree_S") { // which is not the plural
		name = "degree_south"
	}
	name = punctuation.Replace(name)
	return slices.IndexFunc(known, func(u unit) bool {
		return slices.ContainsFunc(u.names, func(s string) bool { return strings.EqualFold(s, name) })
	})
}

// Conversion takes values From one unit To another.
type Conversion struct {
	From, To      string
	scale, offset float64
}

func convert(from, to unit) Conversion {
	return Conversion{from.names[0], to.names[0], from.scale / to.scale, (from.offset - to.offset) / to.scale}
}

// Apply converts x.
func (c Conversion) Apply(x float64) float64 { return c.scale*x + c.offset }

// Keys writes the conversion as the keys of a vector in a run file.
func (c Conversion) Keys() string {
	var keys []string
	if c.scale != 1 {
		keys = append(keys, fmt.Sprintf("scale: %.7g", c.scale))
	}
	if c.offset != 0 {
		keys = append(keys, fmt.Sprintf("offset: %.7g", c.offset))
	}
	return strings.Join(keys, ", ")
}

// Scale converts a difference or a standard deviation, to which an offset does not apply.
func (c Conversion) Scale() float64 { return c.scale }

// Relation is how two units stand to each other.
type Relation int

// The relations.
const (
	Unknown      Relation = iota // one of them is empty or not known
	Same                         // two spellings of one unit
	Converts                     // different units of one quantity
	Incompatible                 // units of different quantities
)

// Convert relates two units. Unless they convert, the conversion changes nothing.
func Convert(from, to string) (Conversion, Relation) {
	i, j := find(from), find(to)
	none := Conversion{From: from, To: to, scale: 1}
	if i < 0 || j < 0 {
		return convertProducts(from, to)
	}
	// CF gives specific humidity the unit 1. A percentage is another kind of humidity.
	if known[i].quantity == MassRatio && j == find("1") {
		j = find("kg/kg")
	} else if known[j].quantity == MassRatio && i == find("1") {
		i = find("kg/kg")
	}
	switch {
	case i == j:
		return none, Same
	case known[i].quantity != known[j].quantity:
		return none, Incompatible
	}
	return convert(known[i], known[j]), Converts
}

// Between reports whether two names are known to be different units of one quantity.
func Between(from, to string) (Conversion, bool) {
	if c, relation := Convert(from, to); relation == Converts {
		return c, true
	}
	return Conversion{}, false
}

// Likely returns the conversions from a unit in which the first value is usual to
// another in which the second is.
func Likely(from, to float64) (conversions []Conversion) {
	usual := func(u unit, x float64) bool { return x > u.usual[0] && x < u.usual[1] }
	for i, a := range known {
		for j, b := range known {
			if i != j && a.quantity == b.quantity && usual(a, from) && usual(b, to) {
				conversions = append(conversions, convert(a, b))
			}
		}
	}
	return conversions
}
