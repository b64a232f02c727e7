package operators_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// randomUnits returns n factors from 10^-decades to 10^decades.
func randomUnits(rng dt.Rand, n int, decades float64) []float64 {
	units := make([]float64, n)
	for i := range units {
		units[i] = math.Pow(10, decades*(2*rng.Float64()-1))
	}
	units[0], units[n-1] = math.Pow(10, decades), math.Pow(10, -decades)
	return units
}

// inUnits returns U·c·U in each form that a covariance can take.
func inUnits(c mat.Matrix, units []float64) map[string]operators.Operator {
	n := len(units)
	w := mat.NewDense(n, n, nil)
	w.Apply(func(i, j int, v float64) float64 { return v * (units[i] * units[j]) }, c)
	var rows, cols []int
	var values []float64
	stored(w).DoNonZero(func(i, j int, v float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, v) })
	return map[string]operators.Operator{
		"dense": stored(w), "sparse": dt.Must(operators.NewSparse(n, n, rows, cols, values)), "products": &blackBox{Operator: stored(w)},
	}
}

// tapered is a banded correlation matrix that is not diagonally dominant.
func tapered(n int) *mat.SymDense {
	c := mat.NewSymDense(n, nil)
	for i := range n {
		c.SetSym(i, i, 1)
		for j := i + 1; j < min(i+6, n); j++ {
			c.SetSym(i, j, 0.9*(1-float64(j-i)/6))
		}
	}
	return c
}

func TestInverseDoesNotDependOnUnits(t *testing.T) {
	operators.RoundEagerly(t)
	for _, n := range []int{3, 40, 210} {
		rng, c := dt.NewRand(n), dt.Factor(tapered(n))
		v := rng.Vector(n)
		for _, decades := range []float64{0.9, 3, 12} {
			units := randomUnits(rng, n, decades)
			least := 0.05 * math.Pow(10, -2*decades)
			for form, w := range inUnits(c, units) {
				for _, s := range []operators.InverseSettings{
					{}, {Method: operators.Cholesky}, {Method: operators.CG}, {NoPreconditioner: true},
					{Method: operators.CG, NoPreconditioner: true}, {Method: operators.CG, SmallestEigenvalue: least},
				} {
					name := fmt.Sprintf("order %d, 1e±%v, %s, %+v", n, decades, form, s)
					inverse, err := operators.NewInverse(t.Context(), w, s)
					if err != nil {
						t.Errorf("%s: %v", name, err)
						continue
					}
					checkInUnits(t, name, inverse, c, v, units)
				}
			}
		}
	}
}

// checkInUnits compares solves with U·c·U against dense solves with c.
func checkInUnits(t *testing.T, name string, inverse *operators.Inverse, c *dt.Definite, v, units []float64) {
	t.Helper()
	n := len(v)
	rhs := floats.MulTo(make([]float64, n), v, units)
	// The Gauss–Newton matrix of an identity is W⁻¹, and its products may use rounded copies.
	normal := dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: operators.Identity(n), Weight: inverse}))
	normal.AllowRounding(nil)
	for _, op := range []operators.Operator{inverse, normal} {
		for _, omega := range []float64{1e-2, 1e-9} {
			y := make([]float64, n)
			report, err := op.Apply(t.Context(), y, rhs, operators.Accuracy{Omega: omega})
			floats.Mul(y, units)
			if actual := c.DualNorm(c.Residual(y, v)) / c.DualNorm(v); err != nil || !(actual <= report.Omega && report.Omega <= omega) {
				t.Errorf("%s: asked for %g, reported %g, reached %g: %v", name, omega, report.Omega, actual, err)
			}
		}
	}
}

func TestCovarianceTestsDoNotDependOnUnits(t *testing.T) {
	const n = 30
	spoilt := func(lower, upper float64) mat.Matrix { // among the variables with the smallest units
		c := mat.DenseCopyOf(tapered(n))
		c.Set(n-1, n-2, lower*c.At(n-1, n-2))
		c.Set(n-2, n-1, upper*c.At(n-2, n-1))
		return c
	}
	var singular mat.SymDense
	singular.SymOuterK(1, dt.NewRand(1).Matrix(n, 4))
	for name, c := range map[string]struct {
		c    mat.Matrix
		want error
	}{
		"sound":                 {tapered(n), nil},
		"singular":              {&singular, nil},
		"symmetric to rounding": {spoilt(1, 1+1e-9), nil},
		"asymmetric":            {spoilt(1, 0.99), operators.ErrNotSymmetric},
		"indefinite":            {spoilt(1.5, 1.5), operators.ErrNotPositiveDefinite},
	} {
		for _, decades := range []float64{0, 3, 12} {
			units := randomUnits(dt.NewRand(2), n, decades)
			units[n-2] = units[n-1]
			for form, w := range inUnits(c.c, units) {
				if err := operators.CheckCovariance(t.Context(), w); !errors.Is(err, c.want) {
					t.Errorf("%s, 1e±%v, %s, as a background: got %v, want %v", name, decades, form, err, c.want)
				}
				if _, err := operators.NewInverse(t.Context(), w, operators.InverseSettings{Method: operators.CG}); name != "singular" && !errors.Is(err, c.want) {
					t.Errorf("%s, 1e±%v, %s, inverted: got %v, want %v", name, decades, form, err, c.want)
				}
			}
		}
	}
}
