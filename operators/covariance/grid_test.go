package covariance_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func nodes(lat, lon []float64) [][]float64 {
	var lats, lons []float64
	for _, phi := range lat {
		for _, lambda := range lon {
			lats, lons = append(lats, phi), append(lons, lambda)
		}
	}
	return cartesian(lats, lons)
}

func TestOnGrid(t *testing.T) {
	for _, c := range []struct {
		name     string
		lat, lon []float64
		length   float64
	}{
		{"region", axis(24, 2, 9), axis(-125, 1.5, 23), 500},
		{"odd ring", axis(24, 2, 4), axis(-125, 1.5, 8), 500},
		{"both descending", axis(50, -2, 7), axis(30, -1.5, 12), 300},
		{"latitudes in no order", []float64{10, -80, 12.5, 89, 11, 10, -79}, axis(0, 2, 11), 200},
		{"most rows out of reach", axis(-88, 8, 23), axis(0, 0.5, 6), 80},
		{"date line", axis(-4, 2, 5), []float64{174, 177, -180, -177, -174}, 400},
		{"Greenwich, going west", axis(-4, 2, 5), []float64{3, 1, 359, 357}, 400},
		{"global with poles", axis(-90, 30, 7), axis(0, 15, 24), 2000},
		{"global, odd", axis(-60, 30, 5), axis(-180, 24, 15), 2000},
		{"global, prime", axis(-60, 30, 5), axis(0, 360.0/37, 37), 2000},
		{"global, first column repeated", axis(-60, 30, 5), axis(-180, 20, 19), 2000},
		{"most of the globe", axis(-60, 30, 5), axis(0, 20, 16), 3000},
		{"most of the globe, step not dividing it", axis(-60, 30, 5), axis(0, 17, 21), 3000},
		{"opposite meridians", axis(70, 5, 3), []float64{0, 180}, 3000},
		{"one row", []float64{45}, axis(0, 1, 31), 200},
		{"one column", axis(0, 1, 31), []float64{45}, 200},
		{"two columns", axis(0, 1, 3), []float64{45, 46}, 200},
		{"one node", []float64{1}, []float64{2}, 200},
	} {
		for correlation := range textbook {
			t.Run(fmt.Sprint(c.name, "/", correlation), func(t *testing.T) {
				m := covariance.Model{Correlation: correlation, Length: c.length, Nugget: 0.1}
				sigma := uniform(rand.New(rand.NewPCG(4, 4)), len(c.lat)*len(c.lon), 0, 2)
				got, err := covariance.OnGrid(m, sigma, c.lat, c.lon)
				if err != nil {
					t.Fatal(err)
				}
				compare(t, got, reference(m, sigma, nodes(c.lat, c.lon)...), m.Nugget, 1e-14)
			})
		}
	}
}

func TestOnGridWithFloat32Longitudes(t *testing.T) {
	m := covariance.Model{Correlation: covariance.SOAR, Length: 300}
	lat, sigma := []float64{40, 41}, []float64{3}
	for _, c := range []struct {
		name      string
		lon       []float64
		tolerance float64
	}{
		// The ends are each up to 1.5e-5 degrees out, in a span of 10.
		{"region", axis(300.1, 0.1, 101), 3e-6},
		// A global grid has its step restored exactly.
		{"global", axis(0.1, 1.2, 300), 1e-14},
	} {
		t.Run(c.name, func(t *testing.T) {
			rounded := make([]float64, len(c.lon))
			for a, v := range c.lon {
				rounded[a] = float64(float32(v))
			}
			got, err := covariance.OnGrid(m, sigma, lat, rounded)
			if err != nil {
				t.Fatal(err)
			}
			compare(t, got, reference(m, sigma, nodes(lat, c.lon)...), 0, c.tolerance)
		})
	}
}

// A grid too large to form still gives any one column of its matrix.
func TestOnLargeGrid(t *testing.T) {
	lat, lon := axis(-90, 2, 91), axis(0, 2, 180)
	c, err := covariance.OnGrid(covariance.Model{Correlation: covariance.SOAR, Length: 500}, []float64{1}, lat, lon)
	if err != nil {
		t.Fatal(err)
	}
	const node = 70*180 + 1
	p, x := nodes(lat, lon), make([]float64, len(lat)*len(lon))
	x[node] = 1
	for i, got := range product(t, c, x) {
		d := math.Hypot(math.Hypot(p[0][i]-p[0][node], p[1][i]-p[1][node]), p[2][i]-p[2][node])
		if want := textbook[covariance.SOAR](d / 500); !(math.Abs(got-want) <= 1e-14) {
			t.Fatalf("entry %d is %v, want %v", i, got, want)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Apply(ctx, p[0], x, operators.Accuracy{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled product gave %v", err)
	}
}
