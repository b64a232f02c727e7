package subproblem_test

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
	"github.com/trustvar/trustvar/subproblem"
)

func diagonal(d ...float64) operators.Matrix { return dt.Must(operators.NewDiagonal(d)) }

func TestSmallCases(t *testing.T) {
	for _, c := range []struct {
		name       string
		a          operators.Operator
		b          []float64
		settings   subproblem.Settings
		status     subproblem.Status
		x          []float64
		iterations int
	}{
		{"b = 0", diagonal(1, 2), []float64{0, 0}, subproblem.Settings{}, subproblem.Converged, []float64{0, 0}, 0},
		{"n = 1", diagonal(4), []float64{2}, subproblem.Settings{}, subproblem.Converged, []float64{0.5}, 1},
		{"identity", diagonal(1, 1, 1), []float64{1, 2, 3}, subproblem.Settings{}, subproblem.Converged, []float64{1, 2, 3}, 1},
		{"singular but consistent", diagonal(2, 0), []float64{1, 0}, subproblem.Settings{}, subproblem.Converged, []float64{0.5, 0}, 1},
		{"boundary", diagonal(1, 1), []float64{3, 4}, subproblem.Settings{Radius: 1}, subproblem.Boundary, []float64{0.6, 0.8}, 1},
		{"concave", diagonal(-1, -1), []float64{3, 4}, subproblem.Settings{Radius: 10}, subproblem.NonPositiveCurvature, []float64{6, 8}, 1},
		{"concave, no radius", diagonal(-1, -1), []float64{3, 4}, subproblem.Settings{}, subproblem.NonPositiveCurvature, []float64{0, 0}, 1},
		{"limit", diagonal(1, 3), []float64{1, 1}, subproblem.Settings{MaxIterations: 1}, subproblem.IterationLimit, []float64{0.5, 0.5}, 1},
		{"shift", diagonal(1, 3), []float64{2, 2}, subproblem.Settings{Shift: 1}, subproblem.Converged, []float64{1, 0.5}, 2},
		{
			"singular preconditioner", diagonal(1, 1), []float64{2, 5},
			subproblem.Settings{Preconditioner: diagonal(1, 0), Shift: 1}, subproblem.Converged, []float64{1, 0}, 1,
		},
		{
			"nothing worth having", diagonal(1, 1), []float64{1e-6, 0},
			subproblem.Settings{Shift: 1, Cost: 1, CostTolerance: 1e-8}, subproblem.Converged, []float64{0, 0}, 0,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := dt.Must(subproblem.Solve(t.Context(), c.a, c.b, c.settings))
			if r.Status != c.status || r.Iterations != c.iterations || !floats.EqualApprox(r.X, c.x, 1e-14) {
				t.Errorf("got %v, x = %v after %d iterations", r.Status, r.X, r.Iterations)
			}
		})
	}
}

func TestEstimatedStopHoldsEpsilonAndSaysSo(t *testing.T) {
	for seed, kappa := range []float64{10, 1e3, 1e6, 1e8} {
		for _, eps := range []float64{1e-2, 1e-5, 1e-8} {
			t.Run(fmt.Sprintf("κ=%g/ε=%g", kappa, eps), func(t *testing.T) {
				q := plainQuadratic(dt.NewRand(seed), 150, kappa)
				r := dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, subproblem.Settings{Epsilon: eps}))
				relative := q.whole.DualNorm(q.whole.Residual(r.X, q.b)) / q.whole.DualNorm(q.b)
				if r.Status != subproblem.Converged || !r.Estimated || !(relative*relative <= eps) {
					t.Errorf("%v with error %g, Estimated = %v", r.Status, relative*relative, r.Estimated)
				}
			})
		}
	}
}

func TestEpsilonBelowRoundingIsNotClaimed(t *testing.T) {
	q := plainQuadratic(dt.NewRand(1), 30, 1e6)
	q.settings.Epsilon = 1e-40
	r := dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, q.settings))
	if checkBounds(t, q, r); r.Status != subproblem.AccuracyLimit {
		t.Errorf("got %v", r.Status)
	}
}

func TestReorthogonalisationSavesIterations(t *testing.T) {
	q := plainQuadratic(dt.NewRand(2), 60, 1e6)
	q.settings.MaxIterations = 5000
	with := dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, q.settings))
	q.settings.NoReorthogonalize = true
	without := dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, q.settings))
	if with.Iterations > 60 || without.Iterations < 120 || without.Status != subproblem.Converged {
		t.Errorf("%d iterations with, and %d without (%v)", with.Iterations, without.Iterations, without.Status)
	}
}

func TestPaperRuleFollowsItsFormula(t *testing.T) {
	// Exact products spend nothing, so φ is the number of products left.
	const eps, largest, trace, limit = 1e-5, 3.0, 4.0, 10
	var requested []float64
	dt.Must(subproblem.Solve(t.Context(), diagonal(1, 3), []float64{1, 1}, subproblem.Settings{
		Accuracy: subproblem.Paper(subproblem.Spectrum{Largest: largest, Trace: trace}), MaxIterations: limit,
		Observer: func(it subproblem.Iteration) { requested = append(requested, it.Requested) },
	}))
	omega := func(q, p2, r2, phi float64) float64 {
		top := math.Sqrt(eps * q * trace * p2)
		return top / (math.Sqrt(2*2)*phi*r2 + top)
	}
	// By hand: x₁ = (½, ½), r₁ = (−½, ½), p₁ = (¾, −¼).
	want := []float64{omega(2/(2*largest), 2, 2, limit), omega(0.5, 0.625, 0.5, limit-1)}
	if !floats.EqualApprox(requested, want, 1e-15) {
		t.Errorf("requested %v, want %v", requested, want)
	}
}

func TestIterationsAllocateNothingBeyondTheirHistory(t *testing.T) {
	a, b := diagonal(floats.LogSpan(make([]float64, 500), 1, 1e6)...), dt.NewRand(3).Vector(500)
	allocations := func(iterations int) float64 {
		return testing.AllocsPerRun(2, func() {
			dt.Must(subproblem.Solve(t.Context(), a, b, subproblem.Settings{NoReorthogonalize: true, MaxIterations: iterations}))
		})
	}
	if few, many := allocations(130), allocations(250); many > few {
		t.Errorf("%v allocations in 130 iterations, and %v in 250", few, many)
	}
}

// failing is an operator whose every product is fill, with err.
type failing struct {
	fill float64
	err  error
}

func (failing) Dims() (rows, cols int) { return 2, 2 }

func (f failing) Apply(_ context.Context, dst, _ []float64, _ operators.Accuracy) (operators.Report, error) {
	dst[0], dst[1] = f.fill, f.fill
	return operators.Report{}, f.err
}

func TestErrors(t *testing.T) {
	a, b := diagonal(1, 2), []float64{1, 1}
	for want, c := range map[string]struct {
		a operators.Operator
		b []float64
		s subproblem.Settings
	}{
		"A is 2×2, but b has 3": {a: a, b: []float64{1, 2, 3}},
		"b[1] is NaN":           {a: a, b: []float64{1, math.NaN()}},
		"underflows":            {a: a, b: []float64{1e-200, 0}},
		"is +Inf: rescale":      {a: a, b: []float64{1e200, 0}},
		"gave NaN":              {a: failing{fill: math.NaN()}, b: b},
		"disk full":             {a: failing{err: errors.New("disk full")}, b: b},
		"Epsilon":               {a, b, subproblem.Settings{Epsilon: 1}},
		"Radius":                {a, b, subproblem.Settings{Radius: -1}},
		"Shift":                 {a, b, subproblem.Settings{Shift: math.NaN()}},
		"fixed tolerance":       {a, b, subproblem.Settings{Accuracy: subproblem.Fixed(0)}},
		"preconditioner is 1×1": {a, b, subproblem.Settings{Preconditioner: diagonal(1)}},
		"not positive definite": {a, b, subproblem.Settings{Preconditioner: stored(mat.NewSymDense(2, []float64{1, -2, -2, 1}))}},
	} {
		r, err := subproblem.Solve(t.Context(), c.a, c.b, c.s)
		if err == nil || !strings.Contains(err.Error(), want) || r.Status != subproblem.Failed {
			t.Errorf("got %v and %v, want an error with %q", r.Status, err, want)
		}
	}
}

func TestCancellationKeepsTheLastIterate(t *testing.T) {
	q := plainQuadratic(dt.NewRand(4), 30, 1e4)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	q.settings.Observer = func(it subproblem.Iteration) {
		if it.Index == 3 {
			cancel()
		}
	}
	r, err := subproblem.Solve(ctx, stored(q.whole.SymDense), q.b, q.settings)
	if checkBounds(t, q, r); !errors.Is(err, context.Canceled) || r.Iterations != 3 || r.Value >= 0 {
		t.Errorf("got %v after %d iterations at q = %v", err, r.Iterations, r.Value)
	}
}
