package trustregion_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestLossesAgreeWithDirectMinimisation(t *testing.T) {
	const m, k = 40, 1.5
	rng := dt.NewRand(1)
	j, y, variances := rng.Matrix(m, 2), rng.Vector(m), floats.LogSpan(make([]float64, m), 0.25, 4)
	floats.Add(y, dt.Mul(j, []float64{30, -20}))
	y[3], y[17], y[30] = 500, -80, 1e6
	for name, c := range map[string]struct {
		loss trustregion.Loss
		rho  func(z float64) float64
	}{
		"huber":   {trustregion.Huber(k), func(z float64) float64 { return z*z/2 - math.Pow(max(0, math.Abs(z)-k), 2)/2 }},
		"soft L1": {trustregion.SoftL1(k), func(z float64) float64 { return k * k * (math.Sqrt(1+z*z/(k*k)) - 1) }},
		"cauchy":  {trustregion.Cauchy(k), func(z float64) float64 { return k * k / 2 * math.Log(1+z*z/(k*k)) }},
	} {
		cost := func(x []float64) (sum float64) {
			for i, d := range dt.Sub(y, dt.Mul(j, x)) {
				sum += c.rho(d / math.Sqrt(variances[i]))
			}
			return sum
		}
		want := dt.Must(optimize.Minimize(optimize.Problem{Func: cost}, []float64{30, -20}, nil, &optimize.NelderMead{}))

		p := alone(stored(j), y...)
		p.Terms[0].Loss = c.loss
		p.Terms[0].Weight = dt.Must(operators.NewInverse(t.Context(), dt.Must(operators.NewDiagonal(variances)), operators.InverseSettings{}))
		r := dt.Must(trustregion.Minimize(t.Context(), p, []float64{0, 0}, trustregion.Settings{Tolerance: trustregion.RoundingLevel}))
		if r.Status != trustregion.Converged || !floats.EqualApprox(r.X, want.X, 1e-3) || math.Abs(r.Cost-cost(r.X)) > 1e-9*r.Cost || r.Cost > want.F*(1+1e-10) {
			t.Errorf("%s: %v after %d steps at %v with cost %v; want %v with %v", name, r.Status, r.Counts.Iterations, r.X, r.Cost, want.X, want.F)
		}
	}
}

func TestRobustErrorsMatchTheSpreadOfTheEstimates(t *testing.T) {
	const trials, m = 200, 60
	rng := dt.NewRand(2)
	j := rng.Matrix(m, 1)
	var spread, reported float64
	for range trials {
		p := alone(stored(j), rng.Vector(m)...)
		p.Terms[0].Values[rng.IntN(m)], p.Terms[0].Loss = 1e4, trustregion.Huber(1.3)
		r := dt.Must(trustregion.Minimize(t.Context(), p, []float64{0}, trustregion.Settings{Uncertainty: true}))
		spread, reported = math.Hypot(spread, r.X[0]), math.Hypot(reported, r.Uncertainty.StandardErrors[0])
	}
	if !(math.Abs(reported/spread-1) <= 0.15) { // three times the sampling error
		t.Errorf("the errors are %.2f times the spread", reported/spread)
	}
}

func TestALossIsRefusedWithCorrelatedErrors(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0, 1)
	a.Terms[0].Loss = trustregion.Huber(1)
	if _, err := trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{}); !errors.Is(err, trustregion.ErrInput) {
		t.Errorf("got %v", err)
	}
}

func checkCovariance(t *testing.T, u *trustregion.Uncertainty, want mat.Symmetric, variables ...int) {
	t.Helper()
	for a, i := range variables {
		for b, j := range variables {
			got := u.StandardErrors[i] * u.StandardErrors[j] * u.Correlation.At(i, j)
			if !(math.Abs(got-want.At(a, b)) <= 1e-7*math.Sqrt(want.At(a, a)*want.At(b, b))) {
				t.Fatalf("the covariance of %d and %d is %v, not %v", i, j, got, want.At(a, b))
			}
		}
	}
}

func TestUncertaintyIsTheInverseOfTheGaussNewtonMatrix(t *testing.T) {
	all := make([]int, 30)
	for j := range all {
		all[j] = j
	}
	settings := trustregion.Settings{Uncertainty: true}
	a := newAnalysis(t.Context(), 1, 0.3, 0.3)
	r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, settings))
	hessian, _ := a.model(r.X)
	checkCovariance(t, r.Uncertainty, hessian.Inverse(), all...)

	a.Background = nil
	r = dt.Must(trustregion.Minimize(t.Context(), a.Problem, r.X, settings))
	checkCovariance(t, r.Uncertainty, dt.Factor(a.r.Normal(a.h.jacobian(r.X))).Inverse(), all...)
	if r.Uncertainty.Scaled {
		t.Error("a given covariance was rescaled")
	}

	// With no covariance and the first variable fixed.
	a.Terms[0].Weight, a.Lower, a.Upper = nil, slices.Repeat([]float64{-inf}, 30), slices.Repeat([]float64{inf}, 30)
	a.Lower[0], a.Upper[0] = r.X[0], r.X[0]
	r = dt.Must(trustregion.Minimize(t.Context(), a.Problem, r.X, settings))
	want := dt.Factor(dt.Factor(operators.Identity(45)).Normal(a.h.jacobian(r.X).Slice(0, 45, 1, 30))).Inverse()
	want.ScaleSym(2*r.Cost/(45-29), want)
	checkCovariance(t, r.Uncertainty, want, all[1:]...)
	if u := r.Uncertainty; !u.Scaled || u.DegreesOfFreedom != 16 || !slices.Equal(u.OnBounds, []int{0}) || !math.IsNaN(u.StandardErrors[0]) {
		t.Errorf("got %+v", u)
	}
}

func TestSignalIsTheTraceOfTheInfluenceMatrix(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0.3, 0.3)
	// A second, poor, view of the first ten variables.
	poor := dt.Must(operators.NewInverse(t.Context(), stored(mat.NewDiagDense(10, floats.LogSpan(make([]float64, 10), 1e-3, 1))), operators.InverseSettings{}))
	first := mat.DenseCopyOf(operators.Identity(30)).Slice(0, 10, 0, 30)
	a.Terms = append(a.Terms, trustregion.Term{Operator: stored(first), Values: a.Background.State[:10], Weight: poor})
	plain := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{}))

	variances, _ := poor.Variances()
	parts := []*mat.SymDense{a.r.Normal(a.h.jacobian(plain.X)), dt.Factor(mat.NewDiagDense(10, variances)).Normal(first)}
	hessian := a.b.Inverse()
	hessian.AddSym(hessian, parts[0])
	hessian.AddSym(hessian, parts[1])
	want := make([]float64, 2)
	for i, part := range parts {
		var influence mat.Dense
		influence.Mul(dt.Factor(hessian).Inverse(), part)
		want[i] = influence.Trace()
	}

	exact := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{SignalSamples: 55}))
	if s := exact.Signal; !floats.EqualApprox(s.Terms, want, 1e-4) || s.Error != 0 || exact.Counts.CGIterations != plain.Counts.CGIterations {
		t.Errorf("got %+v, want %v", s, want)
	}
	sampled := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, trustregion.Settings{SignalSamples: 30})).Signal
	if !(math.Abs(sampled.Total-floats.Sum(want)) <= 3*sampled.Error) || sampled.Error > sampled.Total/10 {
		t.Errorf("got %+v, want %v", sampled, want)
	}
}
