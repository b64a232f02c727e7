package page

import (
	"math"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/testkit"
)

// The mesh is a square on its corner, across the date line, and the field is its latitude.
func TestARasterPutsAMeshInItsPlace(t *testing.T) {
	lat := []float64{-1, 0, 0, 1}
	r := NewRaster(testkit.Must(globe.Curvilinear(lat, []float64{180, -179, 179, 180}, 2)))
	if west, east := r.lon[0], r.lon[len(r.lon)-1]; west != 179 || math.Abs(east-181) > 1e-9 {
		t.Fatalf("it runs from %v to %v", west, east)
	}
	for k, v := range r.sample(lat) {
		y, x := r.lat[k/len(r.lon)], r.lon[k%len(r.lon)]-180
		if d := math.Abs(x) + math.Abs(y); d < 0.98 && !(math.Abs(v-y) < 1e-3) || d > 1.02 && !math.IsNaN(v) {
			t.Fatalf("at %v, %v it has %v", y, x, v)
		}
	}
}
