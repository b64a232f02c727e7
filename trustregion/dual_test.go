package trustregion_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// lowRank is a problem whose B = UUᵀ is singular, observed through z + z³ with z = Hx.
// Its first steps are far too long, and leave the dual (the v with x − xb = Bv) large in the null space of B.
type lowRank struct {
	trustregion.Problem
	u     *mat.Dense
	h     *function
	sigma float64
}

func newLowRank(ctx context.Context, seed int, sigma, misfit float64) lowRank {
	const n, m = 20, 15
	rng := dt.NewRand(seed)
	u, h := rng.Matrix(n, 3+seed%5), rng.Matrix(m, n)
	u.Apply(func(_, _ int, v float64) float64 { return math.Round(8*v) / 8 }, u) // so that B is exact
	p := lowRank{u: u, sigma: sigma, h: &function{
		m: m, n: n,
		value: func(x []float64) []float64 {
			z := dt.Mul(h, x)
			for i := range z {
				z[i] += z[i] * z[i] * z[i]
			}
			return z
		},
		jacobian: func(x []float64) *mat.Dense {
			z, j := dt.Mul(h, x), &mat.Dense{}
			j.Apply(func(i, _ int, hij float64) float64 { return hij * (1 + 3*z[i]*z[i]) }, h)
			return j
		},
	}}
	y := p.h.value(dt.Mul(u, rng.Vector(3+seed%5)))
	floats.AddScaled(y, misfit, rng.Vector(m))
	var b mat.Dense
	b.Mul(u, u.T())
	p.Problem = alone(p.h, y...)
	p.Terms[0].Weight = independentErrors(ctx, filled(m, sigma)...)
	p.Background = &trustregion.Background{State: make([]float64, n), Covariance: stored(&b)}
	return p
}

// cost is that at the point nearest to x that B can reach.
func (p lowRank) cost(x []float64) float64 {
	v := dt.Factor(dt.Factor(operators.Identity(len(x))).Normal(p.u)).Solve(dt.Mul(p.u.T(), x))
	d := dt.Sub(p.Terms[0].Values, p.h.value(dt.Mul(p.u, v)))
	return (floats.Dot(v, v) + floats.Dot(d, d)/p.sigma/p.sigma) / 2
}

func TestAConvergedCostAllowsForTheDriftOfTheDual(t *testing.T) {
	converged := 0
	for seed := range 200 {
		p := newLowRank(t.Context(), seed, 0.01, 0.3)
		r := dt.Must(trustregion.Minimize(t.Context(), p.Problem, nil, trustregion.Settings{}))
		if r.Status != trustregion.Converged {
			continue
		}
		if converged++; !(math.Abs(r.Cost-p.cost(r.X)) <= r.CostError+1e-8*r.Cost) {
			t.Errorf("seed %d: the cost is %v ± %g, but should be %v", seed, r.Cost, r.CostError, p.cost(r.X))
		}
	}
	if converged == 0 {
		t.Error("no run converged")
	}
}

func TestADualIsRebuiltWhenItHidesTheGradient(t *testing.T) {
	for seed := range 400 {
		p := newLowRank(t.Context(), seed, 1, 1)
		if r := dt.Must(trustregion.Minimize(t.Context(), p.Problem, nil, trustregion.Settings{})); r.Status == trustregion.AccuracyLimit {
			t.Errorf("seed %d: %v at a cost of %v", seed, r.Status, r.Cost)
		}
	}
}

// The start is 2 and 3 standard deviations from the background, so Jb is 6.5.
func TestTheDualOfAStartDoesNotDependOnUnits(t *testing.T) {
	for _, pairs := range []int{1, 150} {
		sigma, start := slices.Repeat([]float64{1e12, 1e-12}, pairs), slices.Repeat([]float64{2e12, 3e-12}, pairs)
		p := alone(operators.Identity(2*pairs), start...)
		p.Terms[0].Weight = independentErrors(t.Context(), sigma...)
		p.Background = &trustregion.Background{State: make([]float64, 2*pairs), Covariance: struct{ operators.Operator }{independentIn(sigma)}}
		r := dt.Must(trustregion.Minimize(t.Context(), p, start, trustregion.Settings{}))
		if jb := r.InitialCost / float64(pairs); !(math.Abs(jb-6.5) <= 1e-9) || r.StartMoved > 1e-9 {
			t.Errorf("with %d pairs, each costs %v at the start, which moved by %g", pairs, jb, r.StartMoved)
		}
	}
}

func TestRoundingInTheDualDoesNotPreventConvergenceToRoundingLevel(t *testing.T) {
	linearAnalyses(t, 60, func(a *drawnAnalysis) bool { return a.sigmaO == 1 }, func(a *drawnAnalysis, p trustregion.Problem) {
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: trustregion.RoundingLevel}))
		if r.Status != trustregion.Converged || r.Remaining > 1e-13*r.Cost {
			t.Errorf("%s: %v, with %g of %g left", a.name, r.Status, r.Remaining, r.Cost)
		}
	})
}
