package operators_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// nugget is a Dense, with all its methods, that knows its floor.
type nugget struct {
	*operators.Dense
	floor []float64
}

func (w nugget) Diagonal() (diagonal, floor []float64) {
	diagonal, _ = w.Dense.Diagonal()
	return diagonal, w.floor
}

// roundedProblem is a Normal that may round, and its parts by dense algebra.
type roundedProblem struct {
	normal    *operators.Normal
	a, whole  *dt.Definite // without and with the background
	estimated bool
}

func newRoundedProblem(t *testing.T, rng dt.Rand, kappa, variance float64, settings operators.InverseSettings) roundedProblem {
	t.Helper()
	const m, n = 50, 20
	w, floor := unevenCovariance(rng, m, kappa)
	j := rng.Matrix(m, n)
	weight := dt.Must(operators.NewInverse(t.Context(), nugget{stored(w).(*operators.Dense), floor}, settings))
	p := roundedProblem{normal: dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: stored(j), Weight: weight}))}
	p.a = dt.Factor(dt.Factor(w).Normal(j))
	if p.whole = p.a; variance == 0 {
		p.normal.AllowRounding(nil)
		return p
	}
	p.normal.AllowRounding(dt.Must(operators.NewDiagonal(slices.Repeat([]float64{variance}, n))))
	var sum mat.Dense
	sum.Scale(1/variance, operators.Identity(n))
	sum.Add(&sum, p.a)
	p.whole = dt.Factor(&sum)
	return p
}

func TestRoundedProductsAreAsAccurateAsReported(t *testing.T) {
	operators.RoundEagerly(t)
	for _, variance := range []float64{0, 1e-2, 10} {
		for name, settings := range map[string]operators.InverseSettings{
			"scaled": {Method: operators.CG}, "unscaled": {Method: operators.CG, NoPreconditioner: true}, "direct": {Method: operators.Cholesky},
		} {
			t.Run(fmt.Sprintf("%s/B=%g", name, variance), func(t *testing.T) {
				var cost operators.Cost
				for seed, kappa := range []float64{1.5, 30, 1e3} {
					rng := dt.NewRand(seed)
					cost = cost.Add(newRoundedProblem(t, rng, kappa, variance, settings).check(t, rng))
				}
				if cost.Single == 0 || name == "scaled" && cost.Half == 0 {
					t.Errorf("too few products were rounded: %+v", cost)
				}
			})
		}
	}
}

// check tests single products, and the tally of their sum.
func (r roundedProblem) check(t *testing.T, rng dt.Rand) (cost operators.Cost) {
	t.Helper()
	const doubt = 1e-12 // the reference is itself formed in double precision
	n := r.a.SymmetricDim()
	for _, omega := range []float64{0.3, 1e-2, 1e-4, 1e-7} {
		tally, c, sum := r.normal.Tally(), make([]float64, n), make([]float64, n)
		for _, p := range hardVectors(rng, r.a) {
			report := dt.Must(r.normal.Apply(t.Context(), c, p, operators.Accuracy{Omega: omega}))
			cost = cost.Add(report.Cost)
			e, norm := r.a.Residual(p, c), r.a.Norm(p)
			actual := max(r.whole.DualNorm(e)/norm, math.Abs(floats.Dot(p, e))/(norm*norm))
			if !(actual <= report.Omega+doubt) || report.Omega > omega || report.Estimated != r.estimated {
				t.Errorf("asked for ω = %g, erred by %g and reported %+v", omega, actual, report)
			}
			floats.AddScaled(sum, 1/norm, e)
			if bound, actual := tally(1/norm), r.whole.DualNorm(sum); !(actual <= bound+doubt) || math.IsInf(bound, 0) {
				t.Errorf("ω = %g: the errors add up to %g, with a bound of %g", omega, actual, bound)
			}
		}
	}
	return cost
}

func TestDoublePrecisionStepsInWhenTheRequestTightens(t *testing.T) {
	operators.RoundEagerly(t)
	rng := dt.NewRand(1)
	r := newRoundedProblem(t, rng, 30, 1, operators.InverseSettings{Method: operators.CG})
	p, c := rng.Vector(20), make([]float64, 20)
	for range 2 {
		report := dt.Must(r.normal.Apply(t.Context(), c, p, operators.Accuracy{Omega: 0.1, Given: func(float64) float64 { return 1e-10 }}))
		if actual := r.a.DualNorm(r.a.Residual(p, c)) / r.a.Norm(p); !(actual <= report.Omega) || report.Omega > 1e-10 || report.Cost.Single+report.Cost.Half == 0 {
			t.Errorf("erred by %g and reported %+v", actual, report)
		}
	}
}

func TestCopiesAreBuiltOnlyWhereTheyPay(t *testing.T) {
	for _, c := range []struct {
		name           string
		rows, products int
		acc            operators.Accuracy
		rounded        bool
	}{
		{"large and long", 3000, 100, operators.Accuracy{Omega: 0.01}, true},
		{"few products", 3000, 20, operators.Accuracy{Omega: 0.01}, false},
		{"small", 100, 300, operators.Accuracy{Omega: 0.01}, false},
		{"full accuracy", 3000, 100, operators.Accuracy{}, false},
		{"fixed residual", 3000, 100, operators.Accuracy{Omega: 0.01, Residual: 0.01}, false},
	} {
		rng := dt.NewRand(1)
		weight := dt.Must(operators.NewInverse(t.Context(), operators.Identity(c.rows), operators.InverseSettings{}))
		normal := dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: stored(rng.Matrix(c.rows, 100)), Weight: weight}))
		normal.AllowRounding(operators.Identity(100))
		var last operators.Cost
		for range c.products {
			last = dt.Must(normal.Apply(t.Context(), make([]float64, 100), rng.Vector(100), c.acc)).Cost
		}
		if want := map[bool]int{true: 2}[c.rounded]; last.Single != want {
			t.Errorf("%s: the last product cost %+v", c.name, last)
		}
	}
}
