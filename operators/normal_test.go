package operators_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// stretched is a Jacobian that uses all the inaccuracy it is allowed, by scaling.
type stretched struct{ operators.Linear }

func stretch(dst []float64, acc operators.Accuracy, err error) (operators.Report, error) {
	floats.Scale(1-acc.Omega, dst)
	return operators.Report{Omega: acc.Omega}, err
}

func (s stretched) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	_, err := s.Linear.Apply(ctx, dst, x, acc)
	return stretch(dst, acc, err)
}

func (s stretched) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	_, err := s.Linear.ApplyTranspose(ctx, dst, y, acc)
	return stretch(dst, acc, err)
}

// threeTerms returns a Normal whose weights are solved by CG, by Cholesky and by
// CG again, after a shared model, and the same matrix by dense algebra.
func threeTerms(ctx context.Context, rng dt.Rand, wrap func(operators.Linear) operators.Linear) (*operators.Normal, *dt.Definite) {
	const n, width = 25, 35
	model := rng.Matrix(width, n)
	sum := mat.NewSymDense(n, nil)
	var terms []operators.Term
	for i, method := range []operators.Method{operators.CG, operators.Cholesky, operators.CG} {
		m := 10 + 15*i
		j, w := rng.Matrix(m, width), rng.SPD(m, 500)
		weight := dt.Must(operators.NewInverse(ctx, stored(w), operators.InverseSettings{Method: method, SmallestEigenvalue: 1}))
		terms = append(terms, operators.Term{Jacobian: wrap(stored(j)), Weight: weight})
		var whole mat.Dense
		whole.Mul(j, model)
		sum.AddSym(sum, dt.Factor(w).Normal(&whole))
	}
	return dt.Must(operators.NewNormal(wrap(stored(model)), terms...)), dt.Factor(sum)
}

func TestNormalProductIsAsAccurateAsReported(t *testing.T) {
	for name, wrap := range map[string]func(operators.Linear) operators.Linear{
		"exact":   func(l operators.Linear) operators.Linear { return l },
		"inexact": func(l operators.Linear) operators.Linear { return stretched{l} },
	} {
		for seed := range 10 {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				rng := dt.NewRand(seed)
				normal, a := threeTerms(t.Context(), rng, wrap)
				c := make([]float64, a.SymmetricDim())
				for _, p := range hardVectors(rng, a) {
					for _, omega := range []float64{0.3, 1e-2, 1e-5, 1e-9} {
						report := dt.Must(normal.Apply(t.Context(), c, p, operators.Accuracy{Omega: omega}))
						actual := a.DualNorm(a.Residual(p, c)) / a.Norm(p)
						if !(actual <= report.Omega) || report.Omega > omega*(1+1e-6) || report.Estimated != (name == "inexact") {
							t.Errorf("asked for ω = %g, erred by %g and reported %+v", omega, actual, report)
						}
					}
				}
			})
		}
	}
}

func TestNormalPassesALowerBoundOnTheNorm(t *testing.T) {
	rng := dt.NewRand(1)
	normal, a := threeTerms(t.Context(), rng, func(l operators.Linear) operators.Linear { return l })
	p := rng.Vector(a.SymmetricDim())
	largest := 0.0
	dt.Must(normal.Apply(t.Context(), make([]float64, len(p)), p, operators.Accuracy{Given: func(norm float64) float64 {
		largest = max(largest, norm)
		return 1e-2
	}}))
	if want := a.Norm(p); !(largest <= want) || largest < want*(1-1e-4) {
		t.Errorf("the norm passed reached %v, and ‖p‖_A is %v", largest, want)
	}
}

func TestTallyBoundsTheErrorOfACombination(t *testing.T) {
	for seed := range 10 {
		rng := dt.NewRand(seed)
		normal, a := threeTerms(t.Context(), rng, func(l operators.Linear) operators.Linear { return l })
		n := a.SymmetricDim()
		tally, c, p, sum := normal.Tally(), make([]float64, n), rng.Vector(n), make([]float64, n)
		for k := range 30 {
			if seed%2 == 0 { // otherwise the same error is made every time, and none cancels
				p = rng.Vector(n)
			}
			dt.Must(normal.Apply(t.Context(), c, p, operators.Accuracy{Omega: 1e-3}))
			alpha := rng.Float64()
			floats.AddScaled(sum, alpha, a.Residual(p, c))
			if bound, actual := tally(alpha), a.DualNorm(sum); !(actual <= bound) {
				t.Errorf("seed %d, product %d: the error is %g, above its bound %g", seed, k, actual, bound)
			}
		}
	}

	normal, a := threeTerms(t.Context(), dt.NewRand(1), func(l operators.Linear) operators.Linear { return stretched{l} })
	tally, p := normal.Tally(), dt.NewRand(2).Vector(a.SymmetricDim())
	dt.Must(normal.Apply(t.Context(), make([]float64, len(p)), p, operators.Accuracy{Omega: 1e-3}))
	if bound := tally(1); !math.IsInf(bound, 1) {
		t.Errorf("errors in the Jacobians leave no residual, yet the bound is %g", bound)
	}
}

func TestOverflowInAStoredJacobianNamesItsTerm(t *testing.T) {
	weight := dt.Must(operators.NewInverse(t.Context(), operators.Identity(1), operators.InverseSettings{}))
	term := func(name string, v float64) operators.Term {
		return operators.Term{Name: name, Jacobian: dt.Must(operators.NewSparse(1, 2, []int{0}, []int{1}, []float64{v})), Weight: weight}
	}
	for _, model := range []operators.Linear{nil, operators.Identity(2)} {
		normal := dt.Must(operators.NewNormal(model, term("buoys", 1), term("radar", 1e300), term("ships", 1)))
		_, err := normal.Apply(t.Context(), make([]float64, 2), []float64{0, 1e-200}, operators.Accuracy{})
		if !errors.Is(err, operators.ErrNotFinite) || !strings.HasPrefix(err.Error(), "radar: ") {
			t.Errorf("got %v", err)
		}
	}
}
