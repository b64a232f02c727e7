package assimilation_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
)

func ExampleLevels_Interpolate() {
	levels, grid := assimilation.Levels{1000, 850, 500}, assimilation.Grid{Lat: []float64{50}, Lon: []float64{0, 10}}
	h, err := levels.Interpolate(grid, []float64{925, 500}, []float64{50, 50}, []float64{5, 10})
	if err != nil {
		panic(err)
	}
	y := make([]float64, 2)
	if err := h.Evaluate(context.Background(), y, []float64{14, 16, 4, 6, -20, -22}); err != nil {
		panic(err)
	}
	fmt.Println(y, levels.Contains(1013))
	// Output: [10 -22] false
}

func TestLevelsRefuseWhatIsNoAxis(t *testing.T) {
	for _, levels := range []assimilation.Levels{nil, {1, 1}, {1, 3, 2}, {3, 1, 2}, {1, math.NaN()}, {math.Inf(1)}} {
		if levels.Validate() == nil {
			t.Errorf("%v is accepted", levels)
		}
	}
}

func TestEndLevelsMayBeInSinglePrecision(t *testing.T) {
	levels := assimilation.Levels{float64(float32(0.1)), float64(float32(0.7))}
	if !levels.Contains(0.1) || !levels.Contains(0.7) || levels.Contains(0.7001) || levels.Contains(math.NaN()) {
		t.Errorf("%v has the wrong ends", levels)
	}
}
