package trustregion_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Each curve has an amplitude a, an offset b, a width c and a position d.
var shapes = []string{"a*exp(-((t-d)/c)^2/2) + b", "a/(1+exp(-(t-d)/c)) + b", "a*sin((t-d)/c) + b", "a/(1+((t-d)/c)^2) + b"}

func TestAFitIsTheSameInAnyUnitsAndFromAnyOrigin(t *testing.T) {
	for seed := range 200 {
		draw := func(height, length, origin float64) (data, []float64) {
			rng := dt.NewRand(seed)
			truth := []float64{height, height * rng.Float64(), length * (0.05 + 0.05*rng.Float64()), origin + length*(0.4+0.2*rng.Float64())}
			start := []float64{0.7 * truth[0], truth[1] + 0.2*height, 1.1 * truth[2], truth[3] + truth[2]*(2*rng.Float64()-1)}
			return newData(shapes[seed%len(shapes)], span(40, origin, origin+length), truth, 0.03*height, rng), start
		}
		plain, start := draw(1, 1, 0)
		want := plain.fit(t.Context(), start, trustregion.FitSettings{})

		rng := dt.NewRand(1000 + seed)
		height, length := math.Pow(10, 24*rng.Float64()-12), math.Pow(10, 24*rng.Float64()-12)
		shift := math.Pow(10, 9*rng.Float64())
		scaled, start := draw(height, length, shift*length)
		for mode, got := range map[string]trustregion.Result{
			"exact":       scaled.fit(t.Context(), start, trustregion.FitSettings{}),
			"differences": dt.Must(trustregion.Fit(t.Context(), scaled.residuals, start, nil)),
		} {
			// Rounding moves each time by ε·shift, which is that over 0.05·0.03 of the noise.
			if off := math.Abs(got.Cost/height/height/want.Cost - 1); got.Status != trustregion.Converged || !(off <= 1e-9+1e3*0x1p-52*shift) {
				t.Errorf("seed %d, %s: %v, with the cost off by %.2g, for units of %.1g and %.1g and a shift of %.1g", seed, mode, got.Status, off, height, length, shift)
			}
		}
	}
}

func TestPoorStartsAgainstUnixTimeClaimNothingFalse(t *testing.T) {
	const origin, day = 1.7e9, 86400
	for seed := range 200 {
		rng := dt.NewRand(seed)
		d := newData(shapes[seed%len(shapes)], span(30, origin, origin+day), []float64{250, 10, day / 20, origin + day/2}, 5, rng)
		start := []float64{150, 0, day / 20 * math.Exp(rng.NormFloat64()), origin + day*rng.Float64()}
		r := d.fit(t.Context(), start, trustregion.FitSettings{})
		if r.Status == trustregion.Converged && !(r.Remaining+r.CostError <= 1e-4*r.Cost) {
			t.Errorf("seed %d: converged at %v ± %g, with %g to gain", seed, r.Cost, r.CostError, r.Remaining)
		}
		for _, it := range r.History {
			if it.Cost < r.Cost*(1-1e-9) {
				t.Fatalf("seed %d: it ended at %v, after %v", seed, r.Cost, it.Cost)
			}
		}
	}
}

func TestDifferencesTakeTheirUnitsFromThePrior(t *testing.T) {
	solve := func(unit float64) trustregion.Result {
		p := alone(valuesOnly{&function{m: 3, n: 3, value: func(x []float64) []float64 {
			if math.Abs(x[1]) > 100*unit || x[2] != 0 {
				t.Errorf("evaluated at %v, far beyond the prior", x)
			}
			return []float64{50 * x[0] * math.Exp(-x[1]/unit), 50 * x[0] * math.Exp(-3*x[1]/unit), 50 * x[0]}
		}}}, 40, 27, 49)
		p.Background = &trustregion.Background{State: []float64{1, 0, 0}, Covariance: dt.Must(operators.NewDiagonal([]float64{0.01, unit * unit, 0}))}
		return dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
	}
	want := solve(1)
	for _, unit := range []float64{1e-18, 1e18} {
		if r := solve(unit); r.Status != trustregion.Converged || math.Abs(r.Cost/want.Cost-1) > 2e-8 || r.Cost > r.InitialCost/100 {
			t.Errorf("unit %g: %v at a cost of %v, not %v", unit, r.Status, r.Cost, want.Cost)
		}
	}
}

func TestAnAnalysisConvergesAtTheResolutionOfItsState(t *testing.T) {
	for seed := range 10 {
		// Doubles near 1e12 are 1e-4 apart, which is a hundredth of the observations' error.
		rng := dt.NewRand(seed)
		xb, h := slices.Repeat([]float64{1e12}, 8), rng.Matrix(10, 8)
		solve := func(xb []float64) trustregion.Result {
			p := alone(&function{
				m: 10, n: 8,
				value:    func(x []float64) []float64 { return dt.Mul(h, dt.Sub(x, xb)) },
				jacobian: func([]float64) *mat.Dense { return h },
			}, dt.Mul(h, dt.NewRand(seed).Vector(8))...)
			p.Terms[0].Weight = dt.Must(operators.NewInverse(t.Context(), dt.Must(operators.NewDiagonal(span(10, 1e-4, 2e-4))), operators.InverseSettings{}))
			p.Background = &trustregion.Background{State: xb}
			return dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		}
		if got, want := solve(xb), solve(make([]float64, 8)); got.Status != trustregion.Converged || !(math.Abs(got.Cost-want.Cost) <= got.Remaining+got.CostError) {
			t.Errorf("seed %d: %v at %v ± %g, not %v", seed, got.Status, got.Cost, got.CostError, want.Cost)
		}
	}
}

func TestAnAmplitudeThatStartsFarTooSmallTakesFewSteps(t *testing.T) {
	d := newData("a*exp(-t/c) + b", span(30, 0, 4), []float64{1e9, 2e8, 1.3}, 1e6, dt.NewRand(1))
	if r := d.fit(t.Context(), []float64{1, 1, 1}, trustregion.FitSettings{}); r.Status != trustregion.Converged || math.Abs(r.X[2]-1.3) > 0.01 || r.Counts.Iterations > 20 {
		t.Errorf("%v at %v after %d steps", r.Status, r.X, r.Counts.Iterations)
	}
}

func TestANoisyFitEndsAtTheBestPointSeen(t *testing.T) {
	rises := 0
	for seed := range 20 {
		d := newData("a*exp(-b*t) + c", span(30, 0, 4), []float64{3, 0.7, 280}, 1e-3, dt.NewRand(seed))
		r := dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
			r := make([]float64, len(d.y))
			d.program.Evaluate(r, x)
			for i := range r {
				r[i] = float64(float32(r[i])) - d.y[i]
			}
			return r, nil
		}, []float64{1, 1, 280}, &trustregion.FitSettings{Jacobian: d.jacobian}))
		costs := make([]float64, len(r.History))
		for k, it := range r.History {
			if costs[k] = it.Cost; k > 0 && it.Cost > costs[k-1]*(1+1e-9) {
				t.Errorf("seed %d: the history rises from %v to %v", seed, costs[k-1], it.Cost)
			}
			if k > 0 && it.Outcome == trustregion.Accepted && it.Cost == costs[k-1] { // a step away from the best point
				rises++
			}
		}
		if r.Status != trustregion.Converged || r.Cost > floats.Min(costs) || r.CostError < 1e-4*r.Cost {
			t.Errorf("seed %d: %v at %v ± %g, after %v", seed, r.Status, r.Cost, r.CostError, floats.Min(costs))
		}
	}
	if rises == 0 {
		t.Error("the noise never led uphill")
	}
}

func TestAValleyToInfinityIsNoMinimum(t *testing.T) {
	for seed := range 40 {
		// The values curve upwards, which a saturating curve can only approach as a straight line.
		rng := dt.NewRand(seed)
		d := newData("a*(1-exp(-t/b)) + c", span(20, 0, 1), []float64{1, 1e3, 0}, 0.01, rng)
		floats.Add(d.y, span(20, 0, 1))
		d.y[19] += 0.3
		r := d.fit(t.Context(), []float64{1 + rng.Float64(), 1 + rng.Float64(), 0}, trustregion.FitSettings{Lower: []float64{0, 0, -inf}})
		if r.Status == trustregion.Converged && !(r.Remaining+r.CostError <= 1e-3*r.Cost) {
			t.Errorf("seed %d: converged at %v, at %v ± %g with %g to gain", seed, r.X, r.Cost, r.CostError, r.Remaining)
		}
	}
}

func TestTinyStartsAmongManyVariablesAreNotOverlooked(t *testing.T) {
	const n = 150 // too many for singular values
	for _, tiny := range []float64{1e-6, 1e-12, 1e-30} {
		rng, start := dt.NewRand(1), slices.Repeat([]float64{1}, n)
		h, y := rng.Matrix(2*n, n), rng.Vector(2*n)
		solve := func() trustregion.Result {
			f := &function{m: 2 * n, n: n, value: func(x []float64) []float64 { return dt.Mul(h, x) }, jacobian: func([]float64) *mat.Dense { return h }}
			return dt.Must(trustregion.Minimize(t.Context(), alone(f, y...), start, trustregion.Settings{}))
		}
		want := solve()
		start[3], start[70] = tiny, -tiny
		if r := solve(); r.Status != trustregion.Converged || math.Abs(r.Cost/want.Cost-1) > 1e-7 {
			t.Errorf("from %g: %v at a cost of %v, not %v, after %d steps", tiny, r.Status, r.Cost, want.Cost, r.Counts.Iterations)
		}
	}
}
