package assimilation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trustvar/trustvar/assimilation"
)

// The grid is a square that stands on a corner, so it has no axes of latitude and longitude.
func ExampleMesh() {
	mesh, err := assimilation.NewMesh([]float64{-1, 0, 0, 1}, []float64{0, 1, -1, 0}, 2)
	if err != nil {
		log.Fatal(err)
	}
	h, err := mesh.Interpolate([]float64{0}, []float64{0})
	if err != nil {
		log.Fatal(err)
	}
	centre := make([]float64, 1)
	if err := h.Evaluate(context.Background(), centre, []float64{10, 20, 30, 40}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f %v\n", centre[0], mesh.Contains(0.9, 0.9))
	// Output: 25.0 false
}
