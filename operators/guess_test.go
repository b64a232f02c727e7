package operators_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/private"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

func TestAGuessSavesProductsAndKeepsTheBounds(t *testing.T) {
	const n = 60
	rng := dt.NewRand(1)
	w, v := rng.SPD(n, 300), rng.Vector(n)
	dense, work := dt.Factor(w), map[float64]int{}
	inverse := dt.Must(operators.NewInverse(t.Context(), dt.Must(operators.FromMatrix(w)), operators.InverseSettings{Method: operators.CG, SmallestEigenvalue: 1}))
	s := dt.Must(operators.NewSolve(operators.Term{Weight: inverse}))
	dt.Must(s.Refine(t.Context(), operators.Accuracy{})) // which reports the work of setting up
	exact := dense.Solve(v)
	for _, off := range []float64{1e-7, 1e-3, 1e9} {
		dt.Must(private.Of(s).ResetNear(t.Context(), 0, v, floats.AddScaledTo(make([]float64, n), exact, off, rng.Vector(n))))
		for _, omega := range []float64{0.9, 1e-6} {
			work[off] += dt.Must(s.Refine(t.Context(), operators.Accuracy{Omega: omega})).Cost.Inner
			got, value := s.Solution(0), floats.Dot(v, exact)
			if e := dense.DualNorm(dt.Sub(dt.Mul(w, got.Y), v)); !(e <= got.Error) || e > omega*math.Sqrt(value) ||
				value < got.Value-got.Slack || value > got.Value+got.Error*got.Error+got.Slack {
				t.Errorf("off by %g, ω = %g: the error is %g and the value %v, against %+v", off, omega, e, value, got)
			}
		}
	}
	if !(work[1e-7] < work[1e-3] && work[1e-3] < work[1e9]) {
		t.Errorf("the products by the error of the guess are %v", work)
	}
}
