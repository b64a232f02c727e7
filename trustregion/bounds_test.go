package trustregion_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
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
			if r.Status != trustregion.Converged || left > 1e-8*cost || math.Abs(r.Cost-cost) > 1e-9*cost || r.StartOutside == 0 {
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

// linearMap hides a matrix's entries.
type linearMap interface {
	operators.Linear
	operators.Map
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
