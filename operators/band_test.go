package operators_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// triangularBand returns the correlation 1 − d/(width + 1), with a shifted diagonal, in the given units.
func triangularBand(units []float64, width int, shift float64) *operators.Sparse {
	var t linalg.Triplets
	for i, unit := range units {
		t.Add(i, i, shift*unit*unit)
		for j := max(0, i-width); j <= min(len(units)-1, i+width); j++ {
			t.Add(i, j, unit*units[j]*(1-math.Abs(float64(i-j))/float64(width+1)))
		}
	}
	return dt.Must(operators.NewSparse(len(units), len(units), t.I, t.J, t.V))
}

func TestABandIsSolvedDirectly(t *testing.T) {
	const n = 3000
	units, rng := floats.LogSpan(make([]float64, n), 1e-9, 1e9), dt.NewRand(1)
	for _, width := range []int{1, 2, 4, 7} {
		for _, shift := range []float64{0, 0.3, 20} {
			w, want := triangularBand(units, width, shift), rng.Vector(n)
			v, got := make([]float64, n), make([]float64, n)
			floats.Div(want, units)
			dt.Must(w.Apply(t.Context(), v, want, operators.Accuracy{}))
			inverse := dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{}))
			report := dt.Must(inverse.Apply(t.Context(), got, v, operators.Accuracy{Omega: 0.1}))

			e, we := dt.Sub(got, want), make([]float64, n)
			dt.Must(w.Apply(t.Context(), we, e, operators.Accuracy{}))
			if omega := math.Sqrt(floats.Dot(e, we) / floats.Dot(want, v)); !(omega <= report.Omega) || report.Omega > 1e-9 || report.Cost.Inner > 0 || report.Estimated {
				t.Errorf("width %d, shift %v: ω is %g, and the report %+v", width, shift, omega, report)
			}
		}
	}
	if _, err := operators.NewInverse(t.Context(), triangularBand(units, 3, -0.1), operators.InverseSettings{}); !errors.Is(err, operators.ErrNotPositiveDefinite) {
		t.Errorf("an indefinite band gave %v", err)
	}
}
