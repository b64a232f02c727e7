package coast

import (
	"math"
	"testing"
)

// distance returns that from a position to the nearest corner of a line, in degrees.
func distance(to Point, tolerance float64) float64 {
	least := math.Inf(1)
	for line := range Lines(Box{to.Lat - 3, to.Lat + 3, to.Lon - 3, to.Lon + 3}, tolerance) {
		for _, p := range line {
			least = min(least, math.Hypot(p.Lat-to.Lat, p.Lon-to.Lon))
		}
	}
	return least
}

func TestCapesAreOnTheCoastAndTheOceanIsNot(t *testing.T) {
	for tolerance, within := range map[float64]float64{0.3: 0.6, 0.06: 0.2, 0: 0.05} {
		for name, cape := range map[string]Point{
			"Land's End": {50.07, -5.72}, "Land's End, a turn later": {50.07, 354.28}, "Cape Agulhas": {-34.83, 20}, "Cape Dezhnev": {66.08, 190.35},
		} {
			if d := distance(cape, tolerance); d > within {
				t.Errorf("to %g°, %s is %.2g° from the coast", tolerance, name, d)
			}
		}
		for _, away := range []Point{{30, -40}, {23, 10}, {-88, 180}} {
			if d := distance(away, tolerance); d < 2 {
				t.Errorf("to %g°, %v is %.2g° from a coast", tolerance, away, d)
			}
		}
	}
}

func TestNoLineJumpsAcrossTheMap(t *testing.T) {
	for line := range Lines(Box{-90, 90, -180, 180}, 1) {
		for i := 1; i < len(line); i++ {
			if math.Abs(line[i].Lon-line[i-1].Lon) > 30 {
				t.Fatalf("a line runs from %v to %v", line[i-1], line[i])
			}
		}
	}
}
