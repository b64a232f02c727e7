package differences_test

import (
	"context"
	"math"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/differences"
)

func TestForwardDifferencesOnTheEdgeOfTheDomain(t *testing.T) {
	f := differences.Function{Weights: []float64{1}, Evaluate: func(_ context.Context, dst, x []float64) error {
		if dst[0] = math.Round(1e5*x[0]*math.Exp(x[1]/3)) / 1e5; x[1] > 3 {
			dst[0] = math.NaN()
		}
		return nil
	}}
	x, value := []float64{1, 3}, []float64{2.71828}
	var s differences.State
	j, err := f.Forward(t.Context(), x, value, &s, 0)
	if err != nil {
		t.Fatal(err)
	}
	// Rounding to five decimals has a standard deviation of 2.9e-6.
	if s.Noise[0] < 5e-7 || !(s.Noise[0] <= 1e-5) || !(math.Abs(j.Data[0]/math.E-1) <= 0.02) || !(math.Abs(j.Data[1]*3/math.E-1) <= 0.02) {
		t.Errorf("the noise is %v, and the derivatives %v", s.Noise, j.Data)
	}
}
