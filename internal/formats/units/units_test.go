package units_test

import (
	"math"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/units"
)

func TestBetween(t *testing.T) {
	for _, c := range []struct {
		from, to string
		x, want  float64 // want is 0 if there is nothing to convert
	}{
		{"degrees_Celsius", "K", 100, 373.15},
		{"deg F", "celsius", 212, 100},
		{"inHg", "mb", 29.9213, 1013.25},
		{"knots", "m s**-1", 3600, 1852},
		{"hPa", "millibars", 1, 0},
		{"K", "Pa", 1, 0},
		{"", "K", 1, 0},
		{"degrees_west", "degrees", -70, 70},
		{"degree_S", "degrees_north", -70, 70},
		{"µg/m³", "kg m**-3", 2e9, 2},
		{"mm/day", "m s-1", 86400, 1e-3},
		{"kg m-2 s-1", "g/m2/h", 1, 3.6e6},
		{"ppb", "mol mol-1", 1e9, 1},
		{"mg m-3", "mg/m^3", 1, 0},
		{"ppm", "kg kg-1", 1, 0},
		{"ms-1", "s-1", 1, 0},
		{"g/m2 s", "kg m-2 s-1", 1, 0},
	} {
		conversion, differ := units.Between(c.from, c.to)
		if got := conversion.Apply(c.x); differ != (c.want != 0) || math.Abs(got-c.want) > 1e-5*c.want {
			t.Errorf("%v %s in %s: got %v, %v", c.x, c.from, c.to, got, differ)
		}
	}
}

func FuzzBetween(f *testing.F) {
	for _, seed := range [][2]string{{"K", "deg_C"}, {"°F", "kelvin"}, {"m s**-1", "kt"}, {"hPa", "m"}, {"", "\xff"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, from, to string) {
		there, ok := units.Between(from, to)
		back, okBack := units.Between(to, from)
		if ok != okBack || ok && !(math.Abs(back.Apply(there.Apply(7))-7) < 1e-9) {
			t.Errorf("%+v does not undo %+v", back, there)
		}
	})
}

func TestConvert(t *testing.T) {
	for _, c := range []struct {
		from, to string
		relation units.Relation
		want     float64 // for 2 of the first
	}{
		{"degree_Celsius", "K", units.Converts, 275.15},
		{"dbar", "hPa", units.Converts, 200},
		{"bar", "kPa", units.Converts, 200},
		{"centimeters", "km", units.Converts, 2e-5},
		{"cm s-1", "meter second-1", units.Converts, 0.02},
		{"radian", "degrees_north", units.Converts, 360 / math.Pi},
		{"(0 - 1)", "%", units.Converts, 200},
		{"g kg**-1", "1", units.Converts, 0.002},
		{"m.s^-1", "metres per second", units.Same, 2},
		{"1", "kg/kg", units.Same, 2},
		{"m", "dbar", units.Incompatible, 2},
		{"%", "kg/kg", units.Incompatible, 2},
		{"m**2 s**-2", "gpm", units.Incompatible, 2},
		{"1e-3", "1", units.Unknown, 2}, // two ways to label the same salinity
		{"", "K", units.Unknown, 2},
	} {
		conversion, relation := units.Convert(c.from, c.to)
		if got := conversion.Apply(2); relation != c.relation || math.Abs(got-c.want) > 1e-12*c.want {
			t.Errorf("2 %s in %s: got %v, %v", c.from, c.to, got, relation)
		}
	}
}
