package operators_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Points in order get the factor in blocks, and shuffled ones another.
func TestALargeSparseCovarianceIsPreconditionedInAnyOrder(t *testing.T) {
	testenv.Slow(t)
	const side, n = 70, 70 * 70
	for _, shuffled := range []bool{false, true} {
		rng, x, y, sigma := dt.NewRand(1), make([]float64, n), make([]float64, n), make([]float64, n)
		for i, at := range rng.Perm(n) {
			if !shuffled {
				at = i
			}
			x[i], y[i], sigma[i] = float64(at/side)+rng.Float64(), float64(at%side)+rng.Float64(), math.Exp(20*rng.NormFloat64())
		}
		w := dt.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.GaspariCohn, Length: 1.3, Nugget: 0.01}, sigma, x, y))
		times := func(x []float64) []float64 {
			wx := make([]float64, n)
			dt.Must(w.Apply(t.Context(), wx, x, operators.Accuracy{}))
			return wx
		}
		inverse, want, got := dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{})), rng.Vector(n), make([]float64, n)
		floats.Div(want, sigma)
		for _, omega := range []float64{0.1, 1e-4, 1e-8} {
			report := dt.Must(inverse.Apply(t.Context(), got, times(want), operators.Accuracy{Omega: omega}))
			e := dt.Sub(got, want)
			reached := math.Sqrt(floats.Dot(e, times(e)) / floats.Dot(want, times(want)))
			if !(reached <= report.Omega && report.Omega <= omega) || report.Estimated || report.Cost.Inner > 20 { // scaling alone takes 200
				t.Errorf("shuffled %v: asked for %g and reached %g, with the report %+v", shuffled, omega, reached, report)
			}
		}
		// The products of a Normal get a better factor, and leave that of other solves as it was.
		products := func(op operators.Operator) int {
			return dt.Must(op.Apply(t.Context(), got, times(want), operators.Accuracy{Omega: 1e-8})).Cost.Inner
		}
		before, normal := products(inverse), dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: operators.Identity(n), Weight: inverse}))
		products(normal) // this one carries the set-up
		if with, after := products(normal), products(inverse); after != before || (with < before) == shuffled {
			t.Errorf("shuffled %v: %d products with W in a Normal, against %d before and %d after", shuffled, with, before, after)
		}
	}
}
