package differences

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

func single(v float64) float64 { return float64(float32(v)) }

func TestStepsSuitTheFunction(t *testing.T) {
	for _, c := range []struct {
		name          string
		f, derivative func(x, t float64) float64
		x             float64
		bounds        bounds.Box
		tolerance     float64
	}{
		{name: "plain", x: 0.7, tolerance: 1e-9,
			f: func(x, t float64) float64 { return math.Exp(x * t) }, derivative: func(x, t float64) float64 { return t * math.Exp(x*t) }},
		{name: "near zero", x: 1e-30, tolerance: 1e-9,
			f: func(x, t float64) float64 { return 3 + math.Sin(x+t) }, derivative: func(x, t float64) float64 { return math.Cos(x + t) }},
		{name: "at zero, on a tiny scale", x: 0, tolerance: 1e-9,
			f: func(x, t float64) float64 { return math.Sin(1e12*x + t) }, derivative: func(x, t float64) float64 { return 1e12 * math.Cos(1e12*x+t) }},
		{name: "odd, near zero", x: 1e-10, tolerance: 1e-9,
			f: func(x, t float64) float64 { return 1 + math.Sin(x*t) }, derivative: func(x, t float64) float64 { return t * math.Cos(x*t) }},
		{name: "at zero, on a huge scale", x: 0, tolerance: 1e-9,
			f: func(x, t float64) float64 { return math.Exp(-1e-19 * x * t) }, derivative: func(_, t float64) float64 { return -1e-19 * t }},
		{name: "a wave against Unix time", x: 1.7e9, tolerance: 1e-8,
			f:          func(x, t float64) float64 { return math.Sin((x-1.7e9)/60 + t) },
			derivative: func(_, t float64) float64 { return math.Cos(t) / 60 }},
		{name: "narrow peak far from zero", x: 1e9, tolerance: 1e-8,
			f:          func(x, t float64) float64 { return math.Exp(-(x - 1e9 - t) * (x - 1e9 - t)) },
			derivative: func(_, t float64) float64 { return 2 * t * math.Exp(-t*t) }},
		{name: "cancellation", x: 1, tolerance: 1e-4,
			f: func(x, t float64) float64 { return 1e8 + math.Sin(x*t) - 1e8 }, derivative: func(x, t float64) float64 { return t * math.Cos(x*t) }},
		{name: "single precision", x: 0.7, tolerance: 1e-3,
			f: func(x, t float64) float64 { return single(math.Exp(single(x) * t)) }, derivative: func(x, t float64) float64 { return t * math.Exp(x*t) }},
		{name: "single precision with an offset", x: 1e-3, tolerance: 1e-2,
			f: func(x, t float64) float64 { return single(300 + math.Sin(x+t)) }, derivative: func(x, t float64) float64 { return math.Cos(x + t) }},
		{name: "on a bound", x: 1, bounds: bounds.Box{Lower: []float64{0}, Upper: []float64{1}}, tolerance: 1e-8,
			f: func(x, t float64) float64 { return math.Exp(x * t) }, derivative: func(x, t float64) float64 { return t * math.Exp(x*t) }},
		{name: "beside the edge of the domain", x: 1e-12, tolerance: 1e-5,
			f: func(x, t float64) float64 { return t + math.Sqrt(x) }, derivative: func(x, _ float64) float64 { return 0.5 / math.Sqrt(x) }},
		{name: "no effect", x: 2, f: func(_, t float64) float64 { return t }, derivative: func(_, _ float64) float64 { return 0 }},
	} {
		t.Run(c.name, func(t *testing.T) {
			times := floats.Span(make([]float64, 12), 0.1, 2)
			apply := func(f func(x, t float64) float64, x float64) []float64 {
				v := make([]float64, len(times))
				for i := range v {
					v[i] = f(x, times[i])
				}
				return v
			}
			f := Function{Box: c.bounds, Weights: slices.Repeat([]float64{1}, len(times)), Evaluate: func(_ context.Context, dst, x []float64) error {
				if down, up := c.bounds.Room(0, x[0]); down < 0 || up < 0 {
					t.Errorf("evaluated at %v", x[0])
				}
				copy(dst, apply(c.f, x[0]))
				return nil
			}}
			j, err := f.Jacobian(t.Context(), []float64{c.x}, apply(c.f, c.x), &State{})
			want := apply(c.derivative, c.x)
			actual, size := floats.Distance(j.Data, want, 2), floats.Norm(want, 2)
			if err != nil || !(actual <= c.tolerance*size) || actual > 10*j.Errors[0]*size {
				t.Errorf("the relative error is %g, estimated as %g (%v)", actual/size, j.Errors[0], err)
			}
		})
	}
}

func TestValuesAreFiniteEvenIfTheirSumIsNot(t *testing.T) {
	if !finite([]float64{math.MaxFloat64, math.MaxFloat64}) || finite([]float64{1, math.Inf(-1)}) {
		t.Error("finite judges by the sum")
	}
}
