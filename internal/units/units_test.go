package units_test

import (
	"math"
	"testing"

	"github.com/trustvar/trustvar/internal/units"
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
	} {
		conversion, differ := units.Between(c.from, c.to)
		if got := conversion.Apply(c.x); differ != (c.want != 0) || math.Abs(got-c.want) > 1e-5*c.want {
			t.Errorf("%v %s in %s: got %v, %v", c.x, c.from, c.to, got, differ)
		}
	}
}
