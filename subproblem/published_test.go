package subproblem_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

func TestAlgorithm1HoldsAgainstTheWorstErrors(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		const eps = 1e-4
		q.settings.Epsilon, q.settings.Accuracy, q.settings.Stop = eps, subproblem.Theorem(q.whole), subproblem.Exact(q.whole)
		r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
		checkBounds(t, q, r)
		if err := q.whole.DualNorm(q.whole.Residual(r.X, q.b)) / q.whole.DualNorm(q.b); r.Status != subproblem.Converged || !(err*err <= eps) {
			t.Errorf("%v with an error of %g", r.Status, err*err)
		}
	})
}

func TestExactTestDoesNotExcuseOverspending(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		v.omega, q.settings.Epsilon, q.settings.Stop = 0.02, 1e-6, subproblem.Exact(q.whole)
		r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
		if checkBounds(t, q, r); r.Status != subproblem.AccuracyLimit {
			t.Errorf("got %v", r.Status)
		}
	})
}

func TestTheoremRuleFollowsItsFormula(t *testing.T) {
	const eps, limit = 1e-5, 10
	a := diagonal(1, 3)
	var requested []float64
	dt.Must(subproblem.Solve(t.Context(), a, []float64{1, 1}, subproblem.Settings{
		Accuracy: subproblem.Theorem(dt.Factor(a)), MaxIterations: limit,
		Observer: func(it subproblem.Iteration) { requested = append(requested, it.Requested) },
	}))
	omega := func(pAp, r2, phi float64) float64 {
		top := math.Sqrt(eps * 4 / 3 * pAp) // ‖b‖²_{A⁻¹} = 4/3
		return top / (2*phi*r2 + top)
	}
	// By hand: p₀ = (1, 1), r₁ = (−½, ½), p₁ = (¾, −¼).
	if want := []float64{omega(4, 2, limit), omega(0.75, 0.5, limit-1)}; !floats.EqualApprox(requested, want, 1e-15) {
		t.Errorf("requested %v, want %v", requested, want)
	}
}

func TestDelayStopsAtTheFirstSmallDecrease(t *testing.T) {
	const eps = 1e-5
	q := plainQuadratic(dt.NewRand(6), 100, 300)
	for _, d := range []int{1, 4, 10} {
		values := []float64{0}
		r := dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, subproblem.Settings{
			Stop: subproblem.Delay(d), Observer: func(it subproblem.Iteration) { values = append(values, it.Value) },
		}))
		for k := d; k <= r.Iterations; k++ {
			if small := values[k-d]-values[k] <= -eps/4*values[k]; small != (k == r.Iterations) {
				t.Errorf("d = %d: it stopped after %d steps, and the test is %v after %d", d, r.Iterations, small, k)
			}
		}
	}
}

func TestDelayEndsCleanlyWhenTheResidualVanishes(t *testing.T) {
	for _, c := range []struct {
		d, b, x    []float64
		iterations int
	}{
		{[]float64{1, 1}, []float64{0, 0}, []float64{0, 0}, 0},
		{[]float64{1, 1}, []float64{1, 2}, []float64{1, 2}, 1},
		{[]float64{1, 3, 7}, []float64{1, 6, 21}, []float64{1, 2, 3}, 3},
	} {
		r := dt.Must(subproblem.Solve(t.Context(), diagonal(c.d...), c.b, subproblem.Settings{
			Accuracy: subproblem.Paper(subproblem.Spectrum{}), Stop: subproblem.Delay(10),
		}))
		if r.Status != subproblem.SmallDecrease || r.Iterations != c.iterations || !floats.EqualApprox(r.X, c.x, 1e-13) {
			t.Errorf("diag%v: %v at %v after %d iterations", c.d, r.Status, r.X, r.Iterations)
		}
	}
}

func TestBadRulesAndBounds(t *testing.T) {
	for want, s := range map[string]subproblem.Settings{
		"delay must be at least 1": {Stop: subproblem.Delay(0)},
		"need Norms":               {Stop: subproblem.Exact(nil)},
		"given nil":                {Accuracy: subproblem.Theorem(nil)},
		"has one of 1":             {SmallestEigenvalue: 1.2},
	} {
		_, err := subproblem.Solve(t.Context(), diagonal(1, 2), []float64{1, 1}, s)
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, operators.ErrEigenvalueBound) != (s.SmallestEigenvalue > 0) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
