package trustregion_test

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
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// boundedMinimum minimises ½xᵀAx − bᵀx within bounds, by coordinate descent from x.
func boundedMinimum(a *dt.Definite, b, x, lower, upper []float64) []float64 {
	x = slices.Clone(x)
	residual := a.Residual(x, b)
	for moved, sweeps := 1.0, 0; moved > 1e-13 && sweeps < 20000; sweeps++ {
		moved = 0
		for j := range x {
			change := min(max(x[j]-residual[j]/a.At(j, j), lower[j]), upper[j]) - x[j]
			x[j], moved = x[j]+change, max(moved, math.Abs(change))
			for i := range residual {
				residual[i] += change * a.At(i, j)
			}
		}
	}
	return x
}

func TestBoundsWithACorrelatedBackground(t *testing.T) {
	for seed := range 8 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			a := newAnalysis(t.Context(), seed, 0.3*float64(seed%2), 1)
			n := len(a.Background.State)
			a.Lower, a.Upper = slices.Repeat([]float64{-0.8}, n), slices.Repeat([]float64{1}, n)
			a.Lower[0], a.Upper[1], a.Upper[2] = -inf, inf, -0.8
			value := a.h.value
			a.h.value = func(x []float64) []float64 {
				for j := range x {
					if x[j] < a.Lower[j] || x[j] > a.Upper[j] {
						t.Fatalf("evaluated with x[%d] = %v", j, x[j])
					}
				}
				return value(x)
			}
			r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{}))

			hessian, descent := a.model(r.X)
			best := boundedMinimum(hessian, descent, make([]float64, n), dt.Sub(a.Lower, r.X), dt.Sub(a.Upper, r.X))
			left, cost := -hessian.Quadratic(best, descent), a.cost(r.X)
			if r.Status != trustregion.Converged || left > 1e-8*cost || !(math.Abs(r.Cost-cost) <= 1e-9*cost) || r.StartOutside == 0 {
				t.Errorf("%v after %d steps at a cost of %v, reported as %v, with %g still to gain", r.Status, r.Counts.Iterations, cost, r.Cost, left)
			}
		})
	}
}

func TestManyBoundsWithoutAMatrix(t *testing.T) {
	const m, n = 300, 200
	rng := dt.NewRand(1)
	j, y := rng.Matrix(m, n), rng.Vector(m)
	p := alone(struct{ linearMap }{stored(j)}, y...)
	p.Lower = make([]float64, n)
	r := dt.Must(trustregion.Minimize(t.Context(), p, make([]float64, n), trustregion.Settings{Tolerance: 1e-12}))
	want := boundedMinimum(dt.Factor(dt.Factor(operators.Identity(m)).Normal(j)), dt.Mul(j.T(), y), p.Lower, p.Lower, slices.Repeat([]float64{inf}, n))
	if r.Status != trustregion.Converged || r.Counts.Iterations > 10 || !floats.EqualApprox(r.X, want, 1e-6) {
		t.Errorf("%v after %d steps, %g from the answer", r.Status, r.Counts.Iterations, floats.Distance(r.X, want, 2))
	}
}

// Rain cannot be negative, and the first guess is that there is none.
func TestASmoothFieldThatStartsOnItsBound(t *testing.T) {
	const n = 300
	positions := floats.Span(make([]float64, n), 0, 100)
	for _, correlation := range []covariance.Correlation{covariance.SOAR, covariance.Gaussian} {
		b := dt.Must(covariance.OnPoints(covariance.Model{Correlation: correlation, Length: 4}, []float64{3}, positions))
		y := make([]float64, n)
		for i, x := range positions {
			y[i] = 5 * math.Sin(x/5)
		}
		p := alone(operators.Identity(n), y...)
		p.Background, p.Lower = &trustregion.Background{State: make([]float64, n), Covariance: b}, make([]float64, n)
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))

		// At the minimum x = B(y − x + λ), for forces λ ≥ 0 that act only where x = 0.
		// Then xᵀB⁻¹x = xᵀ(y − x), which needs no inverse.
		wanted := floats.Dot(r.X, dt.Sub(y, r.X)) / 2
		if r.Status != trustregion.Converged || r.Counts.Iterations > 10 || floats.Min(r.X) != 0 || floats.Max(r.X) < 4 || math.Abs(r.Background.Cost-wanted) > 1e-3*wanted {
			t.Errorf("%v: %v after %d steps; x lies in [%v, %v], and Jb is %v, not %v",
				correlation, r.Status, r.Counts.Iterations, floats.Min(r.X), floats.Max(r.X), r.Background.Cost, wanted)
		}
	}
}

// Each copy has x = (x₀, 0) with x₀ seen as −1, and a correlation of ½. Without bounds x₁
// would go negative. With x₁ = 0 the variance of x₀ is ¾, so x₀ = 1 − 2·¾/(¾ + 1) = 1/7.
func TestBoundsDoNotDependOnUnits(t *testing.T) {
	for _, unit := range []float64{1e-12, 1e12} {
		pair := func(u float64) operators.Structured {
			return dt.Must(operators.NewDense(2, 2, []float64{u * u, u * u / 2, u * u / 2, u * u}))
		}
		p := alone(stored(mat.NewDense(2, 4, []float64{1, 0, 0, 0, 0, 0, 1, 0})), -1, -unit)
		p.Terms[0].Weight, p.Lower = independentErrors(t.Context(), 1, unit), make([]float64, 4)
		p.Background = &trustregion.Background{State: []float64{1, 0, unit, 0}, Covariance: dt.Must(covariance.BlockDiagonal(pair(1), pair(unit)))}
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Uncertainty: true}))
		units := []float64{1, 1, unit, unit}
		x, spread := floats.DivTo(make([]float64, 4), r.X, units), floats.DivTo(make([]float64, 4), r.Uncertainty.StandardErrors, units)
		if r.Status != trustregion.Converged || !floats.EqualApprox(x, []float64{1.0 / 7, 0, 1.0 / 7, 0}, 1e-12) || x[1] != 0 || x[3] != 0 || math.Abs(r.Cost-16.0/7) > 1e-12 {
			t.Errorf("in units of %g: %v at %v with a cost of %v", unit, r.Status, x, r.Cost)
		}
		if want := math.Sqrt(3.0 / 7); !(math.Abs(spread[0]-want) <= 1e-12) || !(math.Abs(spread[2]-want) <= 1e-12) {
			t.Errorf("in units of %g: the standard errors are %v, not %v", unit, spread, want)
		}
	}
}

// The observations ask for −5, so all ends on the bound. On a ring, B times a constant is a
// multiple of it, which gives the cost of moving there from 1.
func TestAnyNumberOfVariablesMayEndOnABound(t *testing.T) {
	const n = 6000
	b, sums := dt.Must(covariance.MaternOnRing(covariance.Matern{Length: 3}, []float64{1}, n)), make([]float64, n)
	dt.Must(b.Apply(t.Context(), sums, filled(n, 1), operators.Accuracy{}))
	p := alone(operators.Identity(n), filled(n, -5)...)
	p.Background, p.Lower = &trustregion.Background{State: filled(n, 1), Covariance: b}, make([]float64, n)
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{SignalSamples: 3}))
	if want := n * (25 + 1/sums[0]) / 2; r.Status != trustregion.Converged || !slices.Equal(r.X, p.Lower) || math.Abs(r.Cost/want-1) > 1e-10 {
		t.Errorf("%v at a cost of %v, not %v, with x up to %v", r.Status, r.Cost, want, floats.Max(r.X))
	}
	if r.Signal == nil || !(math.Abs(r.Signal.Total) <= 1e-4) {
		t.Errorf("the signal is %+v (%v), though nothing can move", r.Signal, r.DiagnosticError)
	}
}

func TestBoundsThatTheBackgroundCannotReachAreRefused(t *testing.T) {
	p := alone(operators.Identity(2), 1, 1)
	p.Background = &trustregion.Background{State: []float64{0, 0}, Covariance: dt.Must(covariance.Ensemble([][]float64{{1, 1e-9}, {-1, -1e-9}}, nil))}
	p.Lower, p.Upper = []float64{1, -inf}, []float64{inf, -1e-9}
	if _, err := trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}); !errors.Is(err, trustregion.ErrInput) || !strings.Contains(err.Error(), "cannot be met") {
		t.Errorf("got %v", err)
	}
}

// Gauss–Newton overshoots on an arctangent, so the trust region must hold it back.
func TestStepsWithinBoundsKeepToTheRadius(t *testing.T) {
	h := &function{
		m: 2, n: 2,
		value:    func(x []float64) []float64 { return []float64{math.Atan(x[0]), x[1]} },
		jacobian: func(x []float64) *mat.Dense { return mat.NewDense(2, 2, []float64{1 / (1 + x[0]*x[0]), 0, 0, 1}) },
	}
	p := alone(h, 0, -1)
	p.Terms[0].Weight, p.Lower = independentErrors(t.Context(), 1e-3, 1e-3), []float64{-inf, 0}
	p.Background = &trustregion.Background{State: []float64{5, 0}, Covariance: dt.Must(operators.NewDense(2, 2, []float64{1, 0.5, 0.5, 1}))}
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: 1e-14}))
	damped := 0
	for _, it := range r.History {
		if it.Step > it.Radius {
			t.Errorf("a step of %v in a radius of %v", it.Step, it.Radius)
		}
		if it.Subproblem == subproblem.Boundary {
			damped++
		}
	}
	if want := 5 / (1 + 0.75e6); r.Status != trustregion.Converged || damped == 0 || r.X[1] != 0 || math.Abs(r.X[0]-want) > 1e-7 {
		t.Errorf("%v at %v, after %d damped steps; want %v", r.Status, r.X, damped, want)
	}
}

// The second variable is a clock that the operator rounds, and has no derivative to speak of.
func TestAVariableWithNoVarianceIsLeftAlone(t *testing.T) {
	h := valuesOnly{&function{m: 1, n: 2, value: func(x []float64) []float64 {
		return []float64{0.5*x[0] + math.Sin(0.3*math.Round(x[1]+1)) - math.Sin(0.3)}
	}}}
	for _, lower := range [][]float64{nil, {0, 0}} {
		p := alone(h, 2)
		p.Background, p.Lower = &trustregion.Background{State: []float64{0, 0}, Covariance: independentIn([]float64{1, 0})}, lower
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		if r.Status != trustregion.Converged || !(math.Abs(r.X[0]-0.8) <= 1e-6) || r.X[1] != 0 {
			t.Errorf("with the bounds %v: %v at %v", lower, r.Status, r.X)
		}
	}
}

func TestABoundedAnalysisMayBeCancelledAtAnyProduct(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0.3, 1)
	a.Lower = floats.AddTo(make([]float64, 30), a.Background.State, filled(30, -0.1))
	for last := 1; last < 150; last += 4 {
		ctx, cancel := context.WithCancel(t.Context())
		products := 0
		r, err := trustregion.Minimize(ctx, a.Problem, nil, trustregion.Settings{Observer: trustregion.Observer{Product: func(subproblem.Iteration) {
			if products++; products == last {
				cancel()
			}
		}}})
		if cancel(); r.Status != trustregion.Interrupted || !errors.Is(err, context.Canceled) || r.X == nil {
			t.Errorf("at product %d: %v (%v)", last, r.Status, err)
		}
	}
}
