package directional_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/directional"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// derivative differentiates the map that applies f to each x, in the given units.
func derivative(t *testing.T, f, slope func(float64) float64, x, dx, units []float64) (got []float64, _ operators.Report, _ error) {
	product := func(dst, x, v []float64) error {
		for i := range x {
			dst[i] = slope(x[i]/units[i]) * v[i]
		}
		return nil
	}
	m := operators.Functions{Inputs: len(x), Outputs: len(x), Tangent: product, Adjoint: product, Apply: func(dst, x []float64) error {
		for i := range x {
			dst[i] = units[i] * f(x[i]/units[i])
		}
		return nil
	}}
	got = make([]float64, len(x))
	x, dx = floats.MulTo(make([]float64, len(x)), x, units), floats.MulTo(make([]float64, len(x)), dx, units)
	at := directional.Point{Map: m, X: x, Adjoint: testkit.Must(m.Linearize(t.Context(), x)).ApplyTranspose}
	report, err := at.Derivative(t.Context(), got, dx, 0)
	floats.Div(got, units)
	return got, report, err
}

func ramp(x float64) float64 { return max(x, 0) }

func TestDerivative(t *testing.T) {
	single := func(x float64) float64 { return float64(float32(math.Exp(x))) }
	for name, c := range map[string]struct {
		f, slope  func(float64) float64
		x, dx     []float64
		tolerance float64
	}{
		"plain":            {math.Exp, math.Exp, []float64{1, -2}, []float64{3e9, 1e9}, 1e-9},
		"odd, at zero":     {math.Sin, math.Cos, []float64{0, 0}, []float64{1, 2}, 1e-8},
		"even, at zero":    {math.Exp, math.Exp, []float64{0, 0}, []float64{1, 2}, 1e-8},
		"one x near zero":  {math.Exp, math.Exp, []float64{1e-17, 1}, []float64{1, 1}, 1e-8},
		"narrow feature":   {math.Sin, math.Cos, []float64{1e4, 2e4}, []float64{1, 1}, 1e-6},
		"single precision": {single, math.Exp, []float64{1, 0.5}, []float64{1, -1}, 1e-3},
		"near the edge":    {func(x float64) float64 { return math.Log(x - 1) }, func(x float64) float64 { return 1 / (x - 1) }, []float64{1 + 1e-6, 2}, []float64{1, 1}, 1e-5},
		"flat":             {ramp, func(x float64) float64 { return ramp(x) / x }, []float64{-1, -2}, []float64{1, 1}, 0},
	} {
		want := []float64{c.slope(c.x[0]) * c.dx[0], c.slope(c.x[1]) * c.dx[1]}
		for _, units := range [][]float64{{1, 1}, {1e-12, 1e-12}, {1e12, 1e12}, {1e-3, 1e3}} {
			got, report, err := derivative(t, c.f, c.slope, c.x, c.dx, units)
			if off := floats.Distance(got, want, 2); err != nil || !(off <= c.tolerance*floats.Norm(want, 2)) || report.Omega > 10*c.tolerance {
				t.Errorf("%s in units of %v: got %v, %+v, %v; want %v", name, units, got, report, err, want)
			}
		}
	}
}

func TestNoDerivativeOnTheEdgeOfTheDomain(t *testing.T) {
	_, _, err := derivative(t, math.Sqrt, math.Sqrt, []float64{0}, []float64{1}, []float64{1})
	if !errors.Is(err, operators.ErrNotFinite) {
		t.Errorf("got %v", err)
	}
}
