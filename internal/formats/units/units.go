// Package units knows the units that weather data are most often confused between.
package units

import (
	"fmt"
	"slices"
	"strings"
)

// unit is such that x of it are scale·x + offset of its quantity's SI unit.
type unit struct {
	quantity      string
	scale, offset float64
	names         []string // the first is for messages

	// usual is the range of values, in this unit, from which it may be guessed.
	usual [2]float64
}

var known = []unit{
	{"temperature", 1, 0, []string{"kelvin", "k", "degk", "degreek", "degreesk", "degreeskelvin"}, [2]float64{170, 340}},
	{"temperature", 1, 273.15, []string{"Celsius", "c", "degc", "°c", "degreec", "degreesc", "degreecelsius", "degreescelsius"}, [2]float64{-100, 65}},
	{"temperature", 5.0 / 9, 273.15 - 32*5.0/9, []string{"Fahrenheit", "f", "degf", "°f", "degreef", "degreesf", "degreesfahrenheit"}, [2]float64{-100, 140}},
	{"pressure", 1, 0, []string{"Pa", "pascal", "pascals"}, [2]float64{5000, 110000}},
	{"pressure", 100, 0, []string{"hPa", "mb", "mbar", "millibar", "millibars", "hectopascal", "hectopascals"}, [2]float64{50, 1100}},
	{"pressure", 1000, 0, []string{"kPa"}, [2]float64{80, 110}},
	{"pressure", 3386.389, 0, []string{"inHg"}, [2]float64{25, 33}},
	{quantity: "speed", scale: 1, names: []string{"m/s", "ms-1", "meters/second", "metres/second"}},
	{quantity: "speed", scale: 1852.0 / 3600, names: []string{"knots", "knot", "kt", "kts"}},
	{quantity: "speed", scale: 1 / 3.6, names: []string{"km/h", "kmh-1"}},
	{quantity: "length", scale: 1, names: []string{"m", "gpm", "meter", "meters", "metre", "metres"}},
	{quantity: "length", scale: 1e-3, names: []string{"mm"}},
	{quantity: "length", scale: 10, names: []string{"dam"}},
	{quantity: "length", scale: 1000, names: []string{"km"}},
	{quantity: "length", scale: 0.3048, names: []string{"ft", "feet"}},
	{quantity: "ratio", scale: 1, names: []string{"kg/kg", "kgkg-1"}},
	{quantity: "ratio", scale: 1e-3, names: []string{"g/kg", "gkg-1"}},
}

var punctuation = strings.NewReplacer(" ", "", "_", "", "*", "", "^", "", ".", "")

func find(name string) int {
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

// Between reports whether two names are known to be different units of one quantity.
func Between(from, to string) (Conversion, bool) {
	i, j := find(from), find(to)
	if i < 0 || j < 0 || i == j || known[i].quantity != known[j].quantity {
		return Conversion{}, false
	}
	return convert(known[i], known[j]), true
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
