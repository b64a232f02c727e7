package operators_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// TestAnalysisDoesNotDependOnUnits gives each variable and each observation units of its own.
func TestAnalysisDoesNotDependOnUnits(t *testing.T) {
	operators.RoundEagerly(t)
	const n, m = 24, 36
	rng := dt.NewRand(5)
	b, w, h, y := tapered(n), tapered(m), rng.Matrix(m, n), rng.Vector(m)
	var innovation mat.Dense
	innovation.Product(h, b, h.T())
	innovation.Add(&innovation, w)
	want := math.Pow(dt.Factor(dt.Symmetrized(&innovation)).DualNorm(y), 2) / 2

	for _, decades := range []float64{0, 4, 12} {
		states, observed := randomUnits(rng, n, decades), randomUnits(rng, m, decades)
		var operator mat.Dense
		operator.Apply(func(i, j int, v float64) float64 { return v * observed[i] / states[j] }, h)
		values, backgrounds := floats.MulTo(make([]float64, m), y, observed), inUnits(b, states)
		for form, w := range inUnits(w, observed) {
			for _, s := range []operators.InverseSettings{{}, {Method: operators.Cholesky}, {Method: operators.CG}, {Method: operators.CG, NoPreconditioner: true}} {
				for _, double := range []bool{false, true} {
					name := fmt.Sprintf("1e±%v, %s, %+v, double only %t", decades, form, s, double)
					r, err := trustregion.Minimize(t.Context(), trustregion.Problem{
						Background: &trustregion.Background{State: make([]float64, n), Covariance: backgrounds[form]},
						Terms:      []trustregion.Term{{Operator: stored(&operator), Values: values, Weight: dt.Must(operators.NewInverse(t.Context(), w, s))}},
					}, nil, trustregion.Settings{Tolerance: 1e-10, DoublePrecision: double})
					if err != nil || r.Status != trustregion.Converged || !(math.Abs(r.Cost/want-1) <= 2e-10) {
						t.Errorf("%s: %v at a cost of %v, not %v: %v", name, r.Status, r.Cost, want, err)
					}
				}
			}
		}
	}
}
