package subproblem_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// adversary makes every product with the largest error that it is allowed.
type adversary struct {
	a *dt.Definite
	// direction returns the direction of the error in the product A·p.
	direction func(ap []float64) []float64
	// omega, if positive, is used whatever the request.
	omega float64
}

func (v adversary) Dims() (rows, cols int) { return v.a.Dims() }

func (v adversary) Apply(_ context.Context, dst, p []float64, acc operators.Accuracy) (operators.Report, error) {
	norm, omega := v.a.Norm(p), acc.Omega
	if v.omega > 0 {
		omega = v.omega
	} else if acc.Given != nil {
		omega = acc.Given(norm)
	}
	ap := dt.Mul(v.a.SymDense, p)
	e := v.direction(ap)
	floats.AddScaledTo(dst, ap, omega*norm/v.a.DualNorm(e), e)
	return operators.Report{Omega: omega, Cost: operators.Cost{Products: 1}}, nil
}

// directions are the worst ones. Every α is positive, so errors along one fixed
// vector add up with no cancellation, which attains the triangle inequality in
// Theorem 2.3; along b they also move q most. Errors along Ap spoil α most.
func directions(rng dt.Rand, b []float64) map[string]func([]float64) []float64 {
	fixed := func(e []float64) func([]float64) []float64 { return func([]float64) []float64 { return e } }
	negated := func(x []float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), -1, x) }
	return map[string]func([]float64) []float64{
		"+b": fixed(b), "-b": fixed(negated(b)), "one random vector": fixed(rng.Vector(len(b))),
		"+Ap": slices.Clone[[]float64], "-Ap": negated,
	}
}

// quadratic is a test problem: the solver multiplies by operator, and whole is
// that plus the shift.
type quadratic struct {
	operator, whole *dt.Definite
	b               []float64
	settings        subproblem.Settings
}

func plainQuadratic(rng dt.Rand, n int, kappa float64) quadratic {
	a := dt.Factor(rng.SPD(n, kappa))
	return quadratic{a, a, rng.Vector(n), subproblem.Settings{SmallestEigenvalue: 1}}
}

// shiftedQuadratic has A = B⁻¹ + H with B as the preconditioner.
func shiftedQuadratic(rng dt.Rand, n int, kappa float64) quadratic {
	h, b := rng.SPD(n, kappa), rng.SPD(n, 50)
	h.ScaleSym(1e-2, h)
	whole := dt.Factor(b).Inverse()
	whole.AddSym(whole, h)
	return quadratic{dt.Factor(h), dt.Factor(whole), rng.Vector(n), subproblem.Settings{Preconditioner: stored(b), Shift: 1}}
}

func stored(m mat.Matrix) operators.Matrix { return dt.Must(operators.FromMatrix(m)) }

// forEachCase runs fn over seeds, forms of the problem, ways to reorthogonalise
// and directions of error.
func forEachCase(t *testing.T, fn func(t *testing.T, q quadratic, v adversary)) {
	const n = 40
	for seed, kappa := range []float64{1.1, 10, 300, 3000} {
		rng := dt.NewRand(seed)
		for form, q := range map[string]quadratic{"plain": plainQuadratic(rng, n, kappa), "shifted": shiftedQuadratic(rng, n, kappa)} {
			for name, direction := range directions(dt.NewRand(seed+100), q.b) {
				for _, memory := range []int64{0, 1, 5000} { // all vectors, none, and a few
					q.settings.Memory, q.settings.NoReorthogonalize, q.settings.MaxIterations = memory, memory == 1, 5000
					t.Run(fmt.Sprintf("κ=%g/%s/%s/memory=%d", kappa, form, name, memory), func(t *testing.T) {
						fn(t, q, adversary{a: q.operator, direction: direction})
					})
				}
			}
		}
	}
}

// checkBounds compares each bound in a result with the truth.
func checkBounds(t *testing.T, q quadratic, r subproblem.Result) {
	t.Helper()
	residual, scale := q.whole.Residual(r.X, q.b), q.whole.DualNorm(q.b)
	const reference = 1e-13 // the dense matrices' own rounding
	if gap := q.whole.DualNorm(dt.Sub(residual, r.Residual)); !(gap <= r.Gap+reference*scale) {
		t.Errorf("the residual gap is %g, above its bound %g", gap, r.Gap)
	}
	if err := math.Abs(q.whole.Quadratic(r.X, q.b) - r.Value); !(err <= r.ValueError+reference*scale*scale) {
		t.Errorf("the value errs by %g, above its bound %g", err, r.ValueError)
	}
	if remaining := math.Pow(q.whole.DualNorm(residual), 2) / 2; !(remaining <= r.Remaining) {
		t.Errorf("q − q* is %g, above its bound %g", remaining, r.Remaining)
	}
}

func TestTheoremsHoldAgainstTheWorstErrors(t *testing.T) {
	largestGap := 0.0
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		for _, eps := range []float64{1e-2, 1e-5, 1e-10} {
			q.settings.Epsilon = eps
			r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
			if r.Status != subproblem.Converged || r.Estimated {
				t.Fatalf("ε = %g: %v after %d iterations, Estimated = %v", eps, r.Status, r.Iterations, r.Estimated)
			}
			checkBounds(t, q, r)

			residual, norm := q.whole.Residual(r.X, q.b), q.whole.DualNorm(q.b)
			best := norm * norm / 2
			gap := q.whole.DualNorm(dt.Sub(residual, r.Residual)) / (math.Sqrt(eps) / 2 * norm)
			if largestGap = max(largestGap, gap); gap > 1 {
				t.Errorf("ε = %g: Theorem 2.3: the gap is %g times (√ε/2)‖b‖", eps, gap)
			}
			value := q.whole.Quadratic(r.X, q.b)
			if value > -(1-eps)*best {
				t.Errorf("ε = %g: Theorem 2.3: q is %v, and q* is %v", eps, value, -best)
			}
			if err := math.Abs(value+floats.Dot(q.b, r.X)/2) / best; err > math.Sqrt(eps)*(1+math.Sqrt(eps))/2 {
				t.Errorf("ε = %g: Theorem 3.2: −½bᵀx errs by %g", eps, err)
			}
		}
	})
	if largestGap < 0.8 {
		t.Errorf("the largest gap is only %.2f of the bound: the budget is not being spent", largestGap)
	}
}

func TestOverspendingIsNeverCalledConvergence(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		v.omega, q.settings.Epsilon = 0.02, 1e-6
		r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
		if r.Status != subproblem.AccuracyLimit {
			t.Errorf("got %v", r.Status)
		}
		checkBounds(t, q, r)
	})
}

func TestOtherRulesAreJudgedByTheSameBounds(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		for _, rule := range []subproblem.Rule{subproblem.Paper(subproblem.Spectrum{}), subproblem.Full(), subproblem.Fixed(1e-5)} {
			q.settings.Accuracy = rule
			r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
			checkBounds(t, q, r)
			if r.Status != subproblem.Converged {
				t.Errorf("%v: %v", rule, r.Status)
			} else if best := q.whole.Quadratic(q.whole.Solve(q.b), q.b); q.whole.Quadratic(r.X, q.b) > (1-1e-5)*best {
				t.Errorf("%v misses ε", rule)
			}
		}
	})
}

func TestEveryStepGainsTheCauchyDecrease(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		// The steepest descent is along z = Pb, whose length is ‖b‖_P.
		z, metric := q.b, dt.Factor(operators.Identity(len(q.b)))
		if p, ok := q.settings.Preconditioner.(operators.Matrix); ok {
			z, metric = dt.Mul(p, q.b), dt.Factor(p)
		}
		slope, curvature := floats.Dot(q.b, z), math.Pow(q.whole.Norm(z), 2)
		full := metric.DualNorm(q.whole.Solve(q.b))

		for _, fraction := range []float64{1e-6, 0.01, 0.3, 0.9, 0.999, 2} {
			const eps = 1e-2
			q.settings.Epsilon, q.settings.Radius = eps, fraction*full
			r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
			checkBounds(t, q, r)

			length := metric.DualNorm(r.X)
			if length > q.settings.Radius*(1+1e-9) || !(math.Abs(length-r.Norm) <= 1e-9*length) {
				t.Errorf("the step has length %v, said to be %v, in a radius of %v", length, r.Norm, q.settings.Radius)
			}
			if r.Status == subproblem.Boundary && length < q.settings.Radius*(1-1e-9) || r.Status != subproblem.Boundary && fraction < 0.5 {
				t.Errorf("%v at %v of the radius", r.Status, length/q.settings.Radius)
			}

			gain := -q.whole.Quadratic(r.X, q.b)
			tau := min(slope/curvature, q.settings.Radius/math.Sqrt(slope))
			// Trust-region theory needs ½‖g‖·min(‖g‖/curvature, Δ). The Cauchy point
			// itself can be the minimiser, of which 1 − ε is all that is promised.
			if needed := tau * slope / 2; gain < needed && tau < slope/curvature {
				t.Errorf("radius %g: gained %v, below the Cauchy bound %v", fraction, gain, needed)
			}
			if cauchy := tau*slope - tau*tau*curvature/2; gain < (1-eps/100)*cauchy {
				t.Errorf("radius %g: gained %v, and the Cauchy point gains %v", fraction, gain, cauchy)
			}
		}
	})
}

func TestGradientErrorIsCharged(t *testing.T) {
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		const eps = 1e-4
		e := v.direction(q.b)
		for fraction, want := range map[float64]subproblem.Status{0.2: subproblem.Converged, 3: subproblem.AccuracyLimit} {
			q.settings.Epsilon, q.settings.GradientError = eps, fraction*math.Sqrt(eps)*q.whole.DualNorm(q.b)
			wrong := floats.AddScaledTo(make([]float64, len(e)), q.b, -q.settings.GradientError/q.whole.DualNorm(e), e)
			r := dt.Must(subproblem.Solve(t.Context(), v, wrong, q.settings))
			if checkBounds(t, q, r); r.Status != want {
				t.Errorf("an error of %g√ε gave %v", fraction, r.Status)
			}
		}
	})
}

func TestTheoremsHoldWithRealInnerSolves(t *testing.T) {
	const n, m = 40, 70
	for seed := range 12 {
		rng := dt.NewRand(seed)
		j, w := rng.Matrix(m, n), rng.SPD(m, math.Pow(10, float64(1+seed%4)))
		weight := dt.Must(operators.NewInverse(t.Context(), stored(w), operators.InverseSettings{Method: operators.CG, SmallestEigenvalue: 1}))
		normal := dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: stored(j), Weight: weight}))
		whole := dt.Factor(w).Normal(j)
		whole.AddSym(whole, dt.Symmetrized(operators.Identity(n)))
		q := quadratic{whole: dt.Factor(whole), b: rng.Vector(n)}
		norm := q.whole.DualNorm(q.b)

		for _, eps := range []float64{1e-2, 1e-5, 1e-10} {
			r := dt.Must(subproblem.Solve(t.Context(), normal, q.b, subproblem.Settings{Epsilon: eps, Shift: 1, Memory: int64(seed%3) * 3000}))
			checkBounds(t, q, r)
			if r.Status != subproblem.Converged || r.Gap > math.Sqrt(eps)/2*norm || r.Remaining > eps*norm*norm/2 {
				t.Errorf("seed %d, ε = %g: %v with a gap of %g and %g remaining", seed, eps, r.Status, r.Gap/norm, r.Remaining)
			}
		}
	}
}

func TestRecycledPairsSaveIterationsAndKeepTheBounds(t *testing.T) {
	with, without := 0, 0
	forEachCase(t, func(t *testing.T, q quadratic, v adversary) {
		if q.settings.Shift == 0 {
			return
		}
		rng := dt.NewRand(1)
		q.settings.Recycle, q.settings.Epsilon = true, 1e-4
		for range 4 { // each solve adds to the pairs of the last
			q.b = rng.Vector(len(q.b))
			r := dt.Must(subproblem.Solve(t.Context(), v, q.b, q.settings))
			checkBounds(t, q, r)
			if p := q.settings.Preconditioner.(operators.Matrix); r.Status != subproblem.Converged || !floats.EqualApprox(dt.Mul(p, r.Dual), r.X, 1e-9) {
				t.Errorf("%v with %d pairs, or the dual is not P⁻¹x", r.Status, len(q.settings.Pairs.Weights))
			}
			if plain := q.settings; len(plain.Pairs.Weights) > 0 {
				plain.Pairs = subproblem.RitzPairs{}
				with, without = with+r.Iterations, without+dt.Must(subproblem.Solve(t.Context(), v, q.b, plain)).Iterations
			}
			q.settings.Pairs = r.Pairs
		}
	})
	if with == 0 || 3*with > 2*without {
		t.Errorf("%d iterations with the pairs, and %d without", with, without)
	}
}
