package assimilation_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// line interpolates along one axis, ascending or descending, with gonum.
func line(nodes, values []float64, x float64) float64 {
	if len(nodes) == 1 {
		return values[0]
	}
	nodes, values = slices.Clone(nodes), slices.Clone(values)
	if nodes[1] < nodes[0] {
		slices.Reverse(nodes)
		slices.Reverse(values)
	}
	var l interp.PiecewiseLinear
	if err := l.Fit(nodes, values); err != nil {
		panic(err)
	}
	return l.Predict(x)
}

func bilinear(lats, lons []float64, rows [][]float64, lat, lon float64) float64 {
	column := make([]float64, len(rows))
	for i, row := range rows {
		column[i] = line(lons, row, lon)
	}
	return line(lats, column, lat)
}

// field returns a random state on g, and its rows on the unrolled longitudes.
// Where those come full circle, a row ends as it began.
func field(rng *rand.Rand, g assimilation.Grid, unrolled []float64) (state []float64, rows [][]float64) {
	last := len(unrolled) - 1
	for range g.Lat {
		row := uniform(rng, len(unrolled), -1, 1)
		if math.Abs(unrolled[last]-unrolled[0]) == 360 {
			row[last] = row[0]
		}
		state, rows = append(state, row[:len(g.Lon)]...), append(rows, row)
	}
	return state, rows
}

func TestInterpolate(t *testing.T) {
	type list = []float64
	for _, c := range []struct {
		name     string
		lat, lon list
		unrolled list // lon without jumps, and with the first again if the grid is global
	}{
		{"regular", spaced(24, 50, 14), spaced(-125, -66, 60), spaced(-125, -66, 60)},
		{"counted from 0", spaced(24.1, 50.3, 7), spaced(234.7, 294.1, 9), spaced(234.7, 294.1, 9)},
		{"descending and uneven", list{60, 55, 41, -3}, list{30, 29, 10, -40}, list{30, 29, 10, -40}},
		{"date line", list{0, 5}, list{170, 178, -175, -160}, list{170, 178, 185, 200}},
		{"date line, two columns west", list{0, 5}, list{-170, 170}, list{190, 170}},
		{"Greenwich", list{0, 5}, list{350, 355, 0, 5}, list{-10, -5, 0, 5}},
		{"global", list{-90, 0, 90}, spaced(0, 330, 12), spaced(0, 360, 13)},
		{"global, west", list{-90, 0, 90}, spaced(165, -165, 12), spaced(165, -195, 13)},
		{"global, first column repeated", list{-90, 90}, spaced(-180, 180, 5), spaced(-180, 180, 5)},
		{"global, two columns", list{-90, 90}, list{0, 180}, list{0, 180, 360}},
		{"global, past 360", list{-9, 9}, spaced(80, 410, 12), spaced(80, 440, 13)},
		{"one row", list{45}, list{1, 2, 4}, list{1, 2, 4}},
		{"one column", list{1, 2, 4}, list{-45.3}, list{-45.3}},
		{"one node", list{3}, list{0}, list{0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			rng, g := rand.New(rand.NewPCG(1, 1)), assimilation.Grid{Lat: c.lat, Lon: c.lon}
			state, rows := field(rng, g, c.unrolled)
			var lats, lons, want list
			for _, lat := range append(uniform(rng, 5, slices.Min(c.lat), slices.Max(c.lat)), c.lat...) {
				for _, lon := range append(uniform(rng, 60, slices.Min(c.unrolled), slices.Max(c.unrolled)), c.unrolled...) {
					value := bilinear(c.lat, c.unrolled, rows, lat, lon)
					for _, turned := range (list{math.Mod(lon+360, 360), math.Remainder(lon, 360)}) {
						if !g.Contains(lat, turned) {
							t.Fatalf("(%v, %v) is outside", lat, turned)
						}
						lats, lons, want = append(lats, lat), append(lons, turned), append(want, value)
					}
				}
			}
			h := testkit.Must(assimilation.Interpolate(g, lats, lons))
			if d := dt.LargestDifference(evaluate(t, h, state), want); !(d <= 1e-12) {
				t.Errorf("the values are off by %g", d)
			}
			if mat.Min(h) < 0 {
				t.Errorf("a weight is %g", mat.Min(h))
			}
			checkAdjoint(t, h)
		})
	}
}

func TestContains(t *testing.T) {
	region := assimilation.Grid{Lat: spaced(24, 50, 53), Lon: spaced(-125, -66, 119)}
	global := assimilation.Grid{Lat: []float64{80, -80}, Lon: spaced(0, 359, 360)}
	nearly := assimilation.Grid{Lat: global.Lat, Lon: spaced(0, 358, 359)}
	pacific := assimilation.Grid{Lat: []float64{0}, Lon: []float64{170, -170}}
	rounded := assimilation.Grid{Lat: global.Lat, Lon: spaced(0, 359.9, 3600)}
	for j, lon := range rounded.Lon {
		rounded.Lon[j] = float64(float32(lon))
	}
	for _, c := range []struct {
		g        assimilation.Grid
		lat, lon float64
		want     bool
	}{
		{region, 50, -66, true}, {region, 24, 235, true},
		{region, 50.000001, -66, false}, {region, 23.999999, -100, false},
		{region, 30, -65.999999, false}, {region, 30, -125.000001, false}, {region, 30, 100, false},
		{region, 48.25, -790.2, false}, {region, 30, 620, false}, {region, 390, -100, false},
		{region, math.NaN(), -100, false}, {region, 30, math.NaN(), false}, {region, 30, math.Inf(1), false},
		{global, 0, 359.5, true}, {global, 0, -360, true}, {global, 0, 360, true}, {global, 0, -1e-300, true},
		{global, 0, 360.5, false}, {global, 81, 0, false}, {global, -81, 0, false},
		{nearly, 0, 359, false}, {nearly, 0, 358, true}, {rounded, 0, 359.95, true},
		{pacific, 0, 180, true}, {pacific, 0, -180, true}, {pacific, 0, 0, false}, {pacific, 0.1, 180, false},
		{assimilation.Grid{}, 0, 0, false},
	} {
		_, err := assimilation.Interpolate(c.g, []float64{c.lat}, []float64{c.lon})
		if got := c.g.Contains(c.lat, c.lon); got != c.want || (err == nil) != c.want {
			t.Errorf("(%v, %v) on %d columns: Contains is %v and Interpolate gave %v", c.lat, c.lon, len(c.g.Lon), got, err)
		}
	}
}

func TestBadGrid(t *testing.T) {
	type list = []float64
	good := list{1, 2}
	for _, c := range []struct {
		lat, lon list
		want     string
	}{
		{list{0, 91}, good, "latitude 1 "},
		{list{math.NaN(), 1}, good, "latitude 0 "},
		{list{0, 0}, good, "latitude 1 "},
		{list{3, 2, 2.5}, good, "latitude 2 "},
		{good, list{0, math.Inf(1)}, "longitude 1 "},
		{good, list{-999}, "longitude 0 "},
		{good, list{-180, 180}, "longitude 1 "},
		{good, list{0, 10, 10}, "longitude 2 "},
		{good, list{0, 10, 5}, "longitude 2 "},
		{good, list{0, 10, 20, 15}, "longitude 3 "},
		{good, spaced(0, 600, 7), "longitude 5 "},
	} {
		g := assimilation.Grid{Lat: c.lat, Lon: c.lon}
		wantError(t, g.Validate(), c.want, false)
		wantError(t, failure(assimilation.Interpolate(g, good, good)), c.want, false)
		g.Contains(1, 7) // whatever it answers, it must not panic
	}
	g := assimilation.Grid{Lat: good, Lon: good}
	wantError(t, assimilation.Grid{Lat: good}.Validate(), "0 longitudes", true)
	wantError(t, failure(assimilation.Interpolate(g, good, good[1:])), "2 latitudes and 1 longitudes", true)
	wantError(t, failure(assimilation.Interpolate(g, nil, nil)), "0 latitudes", true)
	wantError(t, failure(assimilation.Interpolate(g, good, list{1, 3})), "position 1 ", false)
}
