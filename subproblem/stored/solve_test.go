package stored_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/systemtest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/subproblem/stored"
)

type solver func(context.Context, operators.Matrix, []float64, stored.Settings) (stored.Result, error)

// bothSizes runs fn as for a matrix that can be factorised, and as for one that cannot.
func bothSizes(t *testing.T, fn func(t *testing.T, solve solver)) {
	for name, solve := range map[string]solver{"small": stored.Solve, "large": stored.SolveLarge} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			fn(t, solve)
		})
	}
}

func dense(m mat.Matrix) operators.Matrix { return dt.Must(operators.FromMatrix(m)) }

// mustConverge checks a result's claim against the truth.
func mustConverge(t *testing.T, solve solver, s *systemtest.System, b []float64, settings stored.Settings) stored.Result {
	t.Helper()
	r, err := solve(t.Context(), s.A, b, settings)
	if err != nil {
		t.Fatalf("%s, %+v: %v", s.Name, settings, err)
	}
	if e := s.Error(r.X, b); r.Status != subproblem.Converged || !(e <= r.RelativeError) || r.RelativeError > settings.Epsilon {
		t.Errorf("%s, %+v: %v with an error of %.3g, said to be at most %.3g", s.Name, settings, r.Status, e, r.RelativeError)
	}
	return r
}

func checkEpsilon(t *testing.T, systems []*systemtest.System) {
	for _, s := range systems {
		up, down := s.Scaled(1e12), s.Scaled(1e-12)
		bothSizes(t, func(t *testing.T, solve solver) {
			sides := s.RightHandSides()
			for i, eps := range []float64{1e-2, 1e-5, 1e-8} {
				for _, scaled := range []*systemtest.System{s, up, down} {
					mustConverge(t, solve, scaled, sides["ones"], stored.Settings{Epsilon: eps})
				}
				mustConverge(t, solve, s, sides["random"], stored.Settings{Epsilon: eps, Jacobi: i != 1})
				mustConverge(t, solve, s, sides["A·1"], stored.Settings{Epsilon: eps, Jacobi: i == 1})
			}
		})
	}
}

func TestEpsilonHoldsOnThePapersMatrices(t *testing.T) {
	testenv.Slow(t)
	checkEpsilon(t, systemtest.Published(t))
}

func TestEpsilonHoldsOnRandomMatrices(t *testing.T) {
	checkEpsilon(t, systemtest.Random(100, 2, 1e2, 1e4, 1e6, 1e8))
}

func TestOtherSettingsAreCheckedAlike(t *testing.T) {
	bothSizes(t, func(t *testing.T, solve solver) {
		for _, s := range systemtest.Random(60, 3, 1e3, 1e6) {
			for _, settings := range []stored.Settings{
				{Paper: true}, {Paper: true, Jacobi: true}, {Paper: true, Double: true}, {Paper: true, NoReorthogonalize: true},
				{Double: true}, {NoReorthogonalize: true}, {Memory: 5000}, {SmallestEigenvalue: 0.5}, {SmallestEigenvalue: 0.5, Jacobi: true},
			} {
				for _, settings.Epsilon = range []float64{0.5, 1e-5, 1e-14} {
					r := mustConverge(t, solve, s, s.RightHandSides()["random"], settings)
					if settings.Double && r.Cost.Single+r.Cost.Half > 0 {
						t.Errorf("%+v made the products %+v", settings, r.Cost)
					}
				}
			}
		}
	})
}

func checkMostlyBelowDouble(t *testing.T, systems []*systemtest.System) {
	bothSizes(t, func(t *testing.T, solve solver) {
		for _, s := range systems {
			for name, b := range s.RightHandSides() {
				c := mustConverge(t, solve, s, b, stored.Settings{Epsilon: 1e-5}).Cost
				if 4*(c.Single+c.Half) < 3*c.Products {
					t.Errorf("%s, b %s: the products are %+v", s.Name, name, c)
				}
			}
		}
	})
}

func TestMostProductsAreBelowDouble(t *testing.T) {
	checkMostlyBelowDouble(t, systemtest.Random(150, 2, 10, 1e2, 1e3, 1e4))
	t.Run("published", func(t *testing.T) { checkMostlyBelowDouble(t, systemtest.Published(t)[:5]) })
}

func TestTheProbeStaysInSinglePrecisionWhereThatIsExact(t *testing.T) {
	const n = 100
	a := mat.NewSymDense(n, nil)
	for i := range n {
		if a.SetSym(i, i, 2); i > 0 {
			a.SetSym(i-1, i, -1)
		}
	}
	s := systemtest.New("second differences", dense(a))
	r := mustConverge(t, stored.SolveLarge, s, s.RightHandSides()["ones"], stored.Settings{Epsilon: 1e-5})
	if 4*r.Cost.Single < 3*r.Cost.Products {
		t.Errorf("the products were %+v", r.Cost)
	}
}

// The solution is concentrated on two of many variables, so its rounding does not average out.
func TestOneNearlySingularBlockInALargeMatrix(t *testing.T) {
	testenv.Slow(t)
	const n, eps = 100_000, 2e-8
	rng := dt.NewRand(1)
	for range 6 {
		p, q := 1+rng.Float64(), 1+rng.Float64()
		off := -math.Sqrt(p*q) * (1 - 2e-13)
		i, j, v := []int{0, 0, 1, 1}, []int{0, 1, 0, 1}, []float64{p, off, off, q}
		for k := 2; k < n; k++ {
			i, j, v = append(i, k), append(j, k), append(v, 1)
		}
		r := dt.Must(stored.Solve(t.Context(), dt.Must(operators.NewSparse(n, n, i, j, v)), slices.Repeat([]float64{1}, n), stored.Settings{Epsilon: eps}))
		block, ones := dt.Factor(mat.NewSymDense(2, v[:4])), []float64{1, 1}
		if e := math.Pow(block.DualNorm(block.Residual(r.X[:2], ones))/block.DualNorm(ones), 2); !(e <= r.RelativeError) {
			t.Errorf("%v with an error of %g, said to be at most %g", r.Status, e, r.RelativeError)
		}
	}
}

// hiding returns a matrix with one eigenvalue apart from the rest, and a b that has
// the given part along its eigenvector.
func hiding(eigenvalue, part float64) (operators.Matrix, []float64) {
	const n = 100
	values := floats.LogSpan(make([]float64, n), 0.1, 1)
	values[0] = eigenvalue
	a := dt.NewRand(1).Symmetric(values)
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(a, true)
	eigen.VectorsTo(&vectors)
	parts := slices.Repeat([]float64{1}, n)
	parts[0] = part
	return dense(a), dt.Mul(&vectors, parts)
}

func TestHiddenEigenvaluesAreFound(t *testing.T) {
	bothSizes(t, func(t *testing.T, solve solver) {
		for _, tiny := range []float64{1e-4, 1e-7, 1e-11} {
			a, b := hiding(tiny, math.Sqrt(tiny)) // a thousandth of the decrease
			mustConverge(t, solve, systemtest.New(fmt.Sprint(tiny), a), b, stored.Settings{Epsilon: 1e-5})
		}
		for _, negative := range []float64{-0.3, -1e-4, -1e-11, 0} {
			a, b := hiding(negative, 0)
			for _, b := range [][]float64{b, make([]float64, len(b))} {
				if r, err := solve(t.Context(), a, b, stored.Settings{}); !errors.Is(err, operators.ErrNotPositiveDefinite) {
					t.Errorf("an eigenvalue of %g gave %v and %v", negative, r.Status, err)
				}
			}
		}
	})
}

func TestExtremeMagnitudes(t *testing.T) {
	s := systemtest.Random(30, 100)[0]
	b := s.RightHandSides()["random"]
	bothSizes(t, func(t *testing.T, solve solver) {
		for _, e := range [][2]int{{1010, 1010}, {-1010, -1010}, {0, 1000}, {0, -1000}, {900, 0}, {-900, 0}} {
			var a mat.Dense
			a.Scale(math.Ldexp(1, e[0]), s.A)
			for _, settings := range []stored.Settings{{}, {Jacobi: true}, {Paper: true}} {
				r, err := solve(t.Context(), dense(&a), floats.ScaleTo(make([]float64, len(b)), math.Ldexp(1, e[1]), b), settings)
				if err != nil {
					t.Fatalf("2^%v: %v", e, err)
				}
				floats.Scale(math.Ldexp(1, e[0]-e[1]), r.X)
				if got := s.Error(r.X, b); r.Status != subproblem.Converged || !(got <= 1e-5) || r.Cost.Single+r.Cost.Half == 0 {
					t.Errorf("2^%v, %+v: %v with an error of %g, by %+v", e, settings, r.Status, got, r.Cost)
				}
			}
		}
	})
}

func TestLimitsAreNotCalledConvergence(t *testing.T) {
	s := systemtest.Random(60, 1e8)[0]
	b := s.RightHandSides()["random"]
	bothSizes(t, func(t *testing.T, solve solver) {
		for want, settings := range map[subproblem.Status]stored.Settings{
			subproblem.IterationLimit: {MaxIterations: 5},
			subproblem.AccuracyLimit:  {Epsilon: 1e-30},
		} {
			r := dt.Must(solve(t.Context(), s.A, b, settings))
			if e := s.Error(r.X, b); r.Status != want || e >= 1 || !(e <= r.RelativeError) {
				t.Errorf("got %v with an error of %g, said to be at most %g; want %v", r.Status, e, r.RelativeError, want)
			}
		}
	})
}

func TestCancellationKeepsTheLastIterate(t *testing.T) {
	s := systemtest.Random(60, 100)[0]
	b := s.RightHandSides()["ones"]
	bothSizes(t, func(t *testing.T, solve solver) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		r, err := solve(ctx, s.A, b, stored.Settings{Observer: func(p stored.Progress) {
			if p.Pass == 1 && p.Iteration == 8 {
				cancel()
			}
		}})
		if !errors.Is(err, context.Canceled) || r.Status != subproblem.Failed || r.Iterations != 8 || !(s.Error(r.X, b) <= 0.5) {
			t.Errorf("got %v and %v after %d iterations", r.Status, err, r.Iterations)
		}
	})
}

func TestTrianglesMayDifferByRounding(t *testing.T) {
	s := systemtest.Random(20, 100)[0]
	a := mat.DenseCopyOf(s.A)
	a.Set(3, 7, a.At(3, 7)*(1+1e-15))
	b := s.RightHandSides()["ones"]
	if r := dt.Must(stored.Solve(t.Context(), dense(a), b, stored.Settings{})); !(s.Error(r.X, b) <= 1e-5) {
		t.Errorf("the error is %g", s.Error(r.X, b))
	}
}

func TestErrors(t *testing.T) {
	two := func(v ...float64) operators.Matrix { return dt.Must(operators.NewDense(2, len(v)/2, v)) }
	hidden, hiddenB := hiding(1e-3, 1)
	a, b := two(2, 1, 1, 2), []float64{1, 1}
	for want, c := range map[string]struct {
		a operators.Matrix
		b []float64
		s stored.Settings
	}{
		"no matrix":                 {b: b},
		"must be square":            {a: two(1, 0, 0, 0, 1, 0), b: b},
		"but b has 1":               {a: a, b: b[:1]},
		"value 1 of b":              {a: a, b: []float64{1, math.NaN()}},
		"entry (0, 1) is 1 but":     {a: two(2, 1, 0, 2), b: b},
		"diagonal entry 1":          {a: two(2, 0, 0, 0), b: b},
		"too large or too small":    {a: two(1e-200, 0, 0, 1e-200), b: []float64{1e200, 1}},
		"small for double":          {a: two(1e200, 0, 0, 1e200), b: []float64{1e-200, 0}},
		"use the Jacobi":            {a: two(1e-200, 0, 0, 1), b: b},
		"Epsilon":                   {a, b, stored.Settings{Epsilon: 1}},
		"LargestEigenvalue":         {a, b, stored.Settings{LargestEigenvalue: -1}},
		"has one of 2 or less":      {a, b, stored.Settings{SmallestEigenvalue: 3}},
		"eigenvalue is too large: ": {hidden, hiddenB, stored.Settings{SmallestEigenvalue: 0.1}},
	} {
		if r, err := stored.SolveLarge(t.Context(), c.a, c.b, c.s); err == nil || !strings.Contains(err.Error(), want) || r.X != nil {
			t.Errorf("got %v and %v, want an error with %q", r.Status, err, want)
		}
	}
}
