package trustregion_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// checkClaims compares all that a converged result says with dense algebra.
func checkClaims(t *testing.T, a analysis, r trustregion.Result, tolerance float64) {
	t.Helper()
	if r.Status != trustregion.Converged || r.Estimated {
		t.Fatalf("%v after %d steps, Estimated = %v", r.Status, r.Counts.Iterations, r.Estimated)
	}
	cost := a.cost(r.X)
	if !(math.Abs(r.Cost-cost) <= r.CostError+1e-12*cost) || r.CostError > 1e-8*cost {
		t.Errorf("the cost is %v, reported as %v ± %g", cost, r.Cost, r.CostError)
	}
	if parts := r.Background.Cost + r.Terms[0].Cost; math.Abs(parts-r.Cost) > 1e-14*cost {
		t.Errorf("the terms add up to %v, not %v", parts, r.Cost)
	}
	if left := a.obtainable(r.X); !(left <= r.Remaining) || r.Remaining > tolerance*cost*(1+1e-6) {
		t.Errorf("%g is still obtainable, reported as %g, with %g allowed", left, r.Remaining, tolerance*cost)
	}
	if !floats.EqualApprox(r.Terms[0].Departures, dt.Sub(a.y, a.h.value(r.X)), 1e-12) {
		t.Error("the departures are not those of X")
	}
}

func TestLinearProblemsTakeOneStep(t *testing.T) {
	for seed, misfit := range []float64{0.01, 0.5, 5, 100} {
		for _, tolerance := range []float64{1e-4, 1e-8, 1e-12} {
			t.Run(fmt.Sprintf("misfit=%g/tolerance=%g", misfit, tolerance), func(t *testing.T) {
				a := newAnalysis(t.Context(), seed, 0, misfit)
				r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{Tolerance: tolerance}))
				checkClaims(t, a, r, tolerance)
				if want := a.cost(a.Background.State); r.Counts.Iterations != 1 || math.Abs(r.InitialCost-want) > 1e-10*want {
					t.Errorf("%d steps from a cost of %v, which is really %v", r.Counts.Iterations, r.InitialCost, want)
				}
			})
		}
	}
}

func TestNonlinearProblemsUnderEveryRule(t *testing.T) {
	for seed := range 6 {
		work := map[string]int{}
		for _, rule := range []subproblem.Rule{
			subproblem.Adaptive(), subproblem.Paper(subproblem.Spectrum{}), subproblem.Full(), subproblem.Fixed(1e-10),
		} {
			t.Run(fmt.Sprint(seed, rule), func(t *testing.T) {
				a := newAnalysis(t.Context(), seed, 0.5, 1)
				r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{Accuracy: rule}))
				checkClaims(t, a, r, 1e-8)
				work[rule.String()] = r.Counts.Cost.Inner
			})
		}
		if work["adaptive"] >= work["paper"] || max(work["paper"], work["{fixed: 1e-10}"]) >= work["full"] {
			t.Errorf("seed %d: covariance products: %v", seed, work)
		}
	}
}

func TestEveryStepLowersTheCostAndGainsTheCauchyDecrease(t *testing.T) {
	rejected, bounded := 0, 0
	for seed := range 8 {
		// So strong a bend gives many local minima, and full steps that overshoot.
		a := newAnalysis(t.Context(), seed, 2, 1.5)
		var points [][]float64
		settings := trustregion.Settings{MaxIterations: 50}
		settings.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
			points = append(points, c.Point())
			return nil
		}
		r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, settings))

		at, reported := 0, r.InitialCost
		for k, it := range r.History {
			if it.Cost > reported {
				t.Errorf("seed %d, step %d: the reported cost rose from %v to %v", seed, k, reported, it.Cost)
			}
			if reported = it.Cost; it.Outcome != trustregion.Accepted {
				rejected++
				continue
			}
			if it.Subproblem == subproblem.Boundary {
				bounded++
			}
			from, to := points[at], points[at+1]
			at++
			if a.cost(to) >= a.cost(from) {
				t.Errorf("seed %d, step %d: the cost rose from %v to %v", seed, k, a.cost(from), a.cost(to))
			}
			hessian, descent := a.model(from)
			z, s := dt.Mul(a.b.SymDense, descent), dt.Sub(to, from)
			gainsCauchy := func(matrix mat.Matrix) bool {
				slope, curvature := floats.Dot(descent, z), max(floats.Dot(z, dt.Mul(matrix, z)), 0)
				// The Cauchy decrease, ½‖g‖·min(‖g‖/curvature, Δ), in the norms of B.
				cauchy := math.Sqrt(slope) / 2 * min(math.Sqrt(slope)*slope/curvature, it.Radius)
				return floats.Dot(descent, s)-floats.Dot(s, dt.Mul(matrix, s))/2 >= cauchy
			}
			if !gainsCauchy(hessian) && !gainsCauchy(a.hessian(from)) {
				t.Errorf("seed %d, step %d: it gains the Cauchy decrease in neither Gauss–Newton's quadratic nor Newton's", seed, k)
			}
		}
	}
	if rejected == 0 || bounded == 0 {
		t.Errorf("the problems are too easy: %d steps rejected and %d on the boundary", rejected, bounded)
	}
}

func TestStartAwayFromTheBackground(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0.3, 0.5)
	start := dt.NewRand(9).Vector(30)
	r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, start, trustregion.Settings{}))
	checkClaims(t, a, r, 1e-8)
	if want := a.cost(start); math.Abs(r.InitialCost-want) > 1e-9*want || r.StartMoved > 1e-10 {
		t.Errorf("the initial cost is %v, not %v, and the start moved by %g", r.InitialCost, want, r.StartMoved)
	}
}

// With B = SSᵀ of low rank, the problem is a small regular one in v, for x = xb + Sv.
func TestSingularBackgroundCovariance(t *testing.T) {
	const n, rank = 20, 5
	for seed := range 24 {
		rng := dt.NewRand(seed)
		sigma, offset := math.Pow(10, -float64(seed%4*2)), 1e5*float64(seed/4%2)
		root := rng.Matrix(n, rank)
		root.Apply(func(_, _ int, v float64) float64 { return math.Round(8 * v) }, root) // so that B is exact
		var b mat.Dense
		b.Mul(root, root.T())
		xb := slices.Repeat([]float64{offset}, n)
		y := floats.AddScaledTo(make([]float64, n), dt.Mul(root, rng.Vector(rank)), sigma, rng.Vector(n))
		floats.Add(y, xb)
		d := dt.Sub(y, xb)

		r := dt.Factor(mat.NewDiagDense(n, slices.Repeat([]float64{sigma * sigma}, n)))
		hessian := r.Normal(root)
		hessian.AddSym(hessian, dt.Symmetrized(operators.Identity(rank)))
		v := dt.Factor(hessian).Solve(dt.Mul(root.T(), r.Solve(d)))
		least := (floats.Dot(v, v) + math.Pow(r.DualNorm(dt.Sub(d, dt.Mul(root, v))), 2)) / 2

		p := alone(operators.Identity(n), y...)
		p.Terms[0].Weight = dt.Must(operators.NewInverse(t.Context(), stored(r.SymDense), operators.InverseSettings{}))
		p.Background = &trustregion.Background{State: xb, Covariance: stored(&b)}
		var start []float64
		if seed >= 8 && seed < 16 {
			start = rng.Vector(n)
		}
		got := dt.Must(trustregion.Minimize(t.Context(), p, start, trustregion.Settings{}))
		// With σ = 1e-4, rounding in a product with B is worth more than the tolerance.
		if got.Status != trustregion.Converged && (got.Status != trustregion.AccuracyLimit || sigma > 1e-3) {
			t.Errorf("seed %d: %v", seed, got.Status)
		}
		if off := got.Cost - least; off < -got.CostError-1e-12*least || !(off <= got.CostError+got.Remaining+1e-12*least) || got.Remaining < 0 {
			t.Errorf("seed %d: %v %g above the minimum, with an error of %g and %g remaining", seed, got.Status, off, got.CostError, got.Remaining)
		}
		if (got.StartMoved > 0.1) != (start != nil) {
			t.Errorf("seed %d: the start moved by %g", seed, got.StartMoved)
		}
	}
}

func TestWithoutABackground(t *testing.T) {
	root := scalar(math.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) })
	for _, c := range []struct {
		name        string
		p           trustregion.Problem
		start, want []float64
	}{
		{"curved valley", alone(rosenbrock()), []float64{-1.2, 1}, []float64{1, 1}},
		{"start at the solution", alone(rosenbrock()), []float64{1, 1}, []float64{1, 1}},
		{"undefined at a trial point", alone(root, 0.01), []float64{25}, []float64{1e-4}},
		{"Gauss–Newton diverges", alone(scalar(math.Atan, func(x float64) float64 { return 1 / (1 + x*x) }), 0.1), []float64{5}, []float64{math.Tan(0.1)}},
		{"zero residual, no values", alone(scalar(func(x float64) float64 { return x*x - 2 }, func(x float64) float64 { return 2 * x })), []float64{9}, []float64{math.Sqrt2}},
		{"solution at zero", alone(scalar(math.Sinh, math.Cosh)), []float64{1}, []float64{0}},
	} {
		r := dt.Must(trustregion.Minimize(t.Context(), c.p, c.start, trustregion.Settings{}))
		if r.Status != trustregion.Converged || !(floats.Distance(r.X, c.want, 2) <= 1e-13*floats.Norm(c.want, 2)+1e-90) {
			t.Errorf("%s: %v at %v after %d steps", c.name, r.Status, r.X, r.Counts.Iterations)
		}
	}
}

func TestLinearLeastSquaresOfAnyRank(t *testing.T) {
	for seed, c := range []struct{ m, n, rank int }{{40, 15, 15}, {15, 15, 15}, {8, 15, 8}, {40, 15, 6}, {200, 90, 50}} {
		rng := dt.NewRand(seed)
		var j mat.Dense
		j.Mul(rng.Matrix(c.m, c.rank), rng.Matrix(c.rank, c.n))
		y := rng.Vector(c.m)
		var svd mat.SVD
		var want mat.VecDense
		svd.Factorize(&j, mat.SVDThin)
		svd.SolveVecTo(&want, mat.NewVecDense(c.m, y), c.rank)

		r := dt.Must(trustregion.Minimize(t.Context(), alone(stored(&j), y...), make([]float64, c.n), trustregion.Settings{Tolerance: 1e-14}))
		// Any solution has the same fitted values, but none should wander far in the null space.
		shortest := want.RawVector().Data
		if r.Status != trustregion.Converged || r.Counts.Iterations > 2 ||
			!floats.EqualApprox(dt.Mul(&j, r.X), dt.Mul(&j, shortest), 1e-6) || floats.Norm(r.X, 2) > 2*floats.Norm(shortest, 2) {
			t.Errorf("%+v: %v after %d steps, %g from the shortest solution", c, r.Status, r.Counts.Iterations, floats.Distance(r.X, shortest, 2))
		}
	}
}

func TestModelIsSharedByTheTerms(t *testing.T) {
	a := newAnalysis(t.Context(), 3, 0.5, 1)
	a.Model, a.Terms[0].Operator = a.h, operators.Identity(a.h.m)
	checkClaims(t, a, dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{})), 1e-8)
	for i, ctx := range a.h.contexts {
		if ctx.Err() == nil {
			t.Errorf("linearisation %d was never released", i)
		}
	}
}
