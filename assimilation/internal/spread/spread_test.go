package spread_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/assimilation/internal/spread"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

type underived struct{ operators.Map }

func (underived) Linearize(context.Context, []float64) (operators.Linear, error) {
	return nil, errors.ErrUnsupported
}

// Each row mixes two neighbours, whose variance is known in closed form.
func TestEveryMethodAgainstTheClosedForm(t *testing.T) {
	for _, c := range []struct {
		name                string
		m, n                int
		model, noDerivative bool
		tolerance           float64 // of the RMS relative error
	}{
		{name: "rows of a matrix", m: 300, n: 200, tolerance: 1e-12},
		// A correlation ρ from K draws errs by (1 − ρ²)/√K, and σ by at most (1 − ρ)/2√K.
		{name: "ratio", m: 120_000, n: 200, tolerance: (1 - math.Exp(-0.25)) / 16},
		{name: "rows through a model", m: 50, n: 200, model: true, tolerance: 1e-12},
		{name: "columns through a model", m: 500, n: 40, model: true, tolerance: 1e-12},
		{name: "draws through a model", m: 400, n: 300, model: true, tolerance: 0.06},
		{name: "no derivatives", m: 400, n: 300, model: true, noDerivative: true, tolerance: 0.06},
	} {
		t.Run(c.name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			x, sigma, growth := make([]float64, c.n), make([]float64, c.n), make([]float64, c.n)
			for k := range x {
				x[k], sigma[k], growth[k] = float64(k), 1+rng.Float64(), 1
				if c.model {
					growth[k] += rng.Float64()
				}
			}
			var is, js []int
			var vs, want []float64
			for i := range c.m {
				k, w := rng.IntN(c.n-1), rng.Float64()
				is, js, vs = append(is, i, i), append(js, k, k+1), append(vs, w, 1-w)
				a, b := w*sigma[k]*growth[k], (1-w)*sigma[k+1]*growth[k+1]
				want = append(want, math.Sqrt(a*a+b*b+2*a*b*math.Exp(-0.25)))
			}
			var h operators.Map = testkit.Must(operators.NewSparse(c.m, c.n, is, js, vs))
			if c.noDerivative {
				h = underived{h}
			}
			b := testkit.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.Exponential, Length: 4}, sigma, x))
			p := trustregion.Problem{Background: &trustregion.Background{State: x, Covariance: b}}
			if c.model {
				p.Model = testkit.Must(operators.NewDiagonal(growth))
			}
			sum := 0.0
			for i, got := range testkit.Must(spread.Of(t.Context(), p, h, x)) {
				sum += (got/want[i] - 1) * (got/want[i] - 1)
			}
			if e := math.Sqrt(sum / float64(c.m)); !(e <= c.tolerance) {
				t.Errorf("the relative error is %g", e)
			}
		})
	}
}

func TestSelectionReadsTheDiagonal(t *testing.T) {
	b := testkit.Must(covariance.MaternOnRing(covariance.Matern{Length: 2}, []float64{1, 2, 3, 4}, 4))
	p := trustregion.Problem{Background: &trustregion.Background{Covariance: b}}
	if got := testkit.Must(spread.Of(t.Context(), p, testkit.Must(assimilation.Select(4, []int{2, 0})), make([]float64, 4))); got[0] != 3 || got[1] != 1 {
		t.Errorf("got %v", got)
	}
}

func TestDifferencesKeepWithinABoundOnOneSide(t *testing.T) {
	for sign, p := range map[float64]trustregion.Problem{1: {Lower: []float64{0}}, -1: {Upper: []float64{0}}} {
		h := operators.Functions{Inputs: 1, Outputs: 1, Apply: func(dst, x []float64) error {
			if dst[0] = x[0]; sign*x[0] < 0 {
				return errors.New("evaluated beyond the bound")
			}
			return nil
		}}
		p.Background = &trustregion.Background{Covariance: operators.Identity(1)}
		// Half of the draws are clipped to the bound, so half of the variance is left.
		if got, err := spread.Of(t.Context(), p, h, []float64{0}); err != nil || !(math.Abs(got[0]-math.Sqrt(0.5)) <= 0.15) {
			t.Errorf("got %v, %v", got, err)
		}
	}
}
