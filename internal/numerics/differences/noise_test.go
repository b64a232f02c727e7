package differences

import (
	"context"
	"math"
	"testing"
)

func TestOnlyRoundingCountsAsNoise(t *testing.T) {
	const quantum = 0x1p-15 // of single precision near 300
	for name, c := range map[string]struct {
		f     func(x float64) float64
		span  float64
		level float64 // 0 for no noise
	}{
		"single precision":        {func(x float64) float64 { return single(300 + x) }, 1.23e-2, quantum / math.Sqrt(12)},
		"over too short a span":   {func(x float64) float64 { return single(300 + x) }, 1e-8, quantum / math.Sqrt(12)},
		"against a smooth trend":  {func(x float64) float64 { return single(300+x) - 5*x }, 1.23e-2, quantum / math.Sqrt(12)},
		"a fast wave":             {func(x float64) float64 { return math.Sin(1e3 * x) }, 1, 0},
		"a steep front":           {func(x float64) float64 { return math.Tanh(1e3*(x-0.4)) + x }, 1, 0},
		"a kink":                  {func(x float64) float64 { return math.Abs(x - 0.4) }, 1, 0},
		"an infinite slope":       {math.Sqrt, 1, 0},
		"one jump, by definition": {func(x float64) float64 { return x + math.Floor(x+0.6) }, 1, 0},
	} {
		f := Function{Weights: []float64{1}, Evaluate: func(_ context.Context, dst, x []float64) error {
			dst[0] = c.f(x[0])
			return nil
		}}
		level, err := f.MeasureNoise(t.Context(), []float64{0}, []float64{c.f(0)}, []float64{c.span}, 0)
		if err != nil || (level == nil) != (c.level == 0) || level != nil && (level[0] < c.level/4 || level[0] > 4*c.level) {
			t.Errorf("%s: the level is %v (%v), and should be %g", name, level, err, c.level)
		}
	}
}
