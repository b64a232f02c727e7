package trustregion_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/trustregion"
)

func TestFitsWithKinksEndAtAMinimum(t *testing.T) {
	for text, c := range map[string]float64{
		"a + b*t + c*abs(t-d)": -1,
		"(a + b*t + d + c*t*t/9 - abs(a + b*t - d - c*t*t/9))/2": 0.2, // the lesser of two curves
	} {
		steps := 0
		const fits = 120
		for seed := range fits {
			rng := dt.NewRand(seed)
			d := newData(text, span(20, 0, 19), []float64{5, 1, c, 6 + 6*rng.Float64()}, 1, rng)
			r := d.fit(t.Context(), []float64{1, 1, c, 7.5}, trustregion.FitSettings{})
			if least := leastNearby(d.cost, r.X, 1e-6, rng); r.Status != trustregion.Converged || !(least >= r.Cost-r.Remaining-1e-9*r.Cost) {
				t.Errorf("%s, seed %d: %v at %v, with %v nearby", text, seed, r.Status, r.Cost, least)
			}
			steps += r.Counts.Iterations
		}
		if steps > 50*fits {
			t.Errorf("%s: %d steps on average", text, steps/fits)
		}
	}
}

func TestAnInfiniteDerivativeOnABound(t *testing.T) {
	for seed := range 20 {
		// At t = 0 the value is 0, so the cost is a/2 there, and the bound holds unless the rest outweigh that.
		rng := dt.NewRand(seed)
		d := newData("sqrt(a + b*t)", span(6, 0, 5), []float64{0, 2}, 0.15, rng)
		d.y[0] = 0
		r := d.fit(t.Context(), []float64{0, 1}, trustregion.FitSettings{Lower: []float64{0, 0}})
		inside := func(x []float64) float64 { return d.cost([]float64{math.Abs(x[0]), x[1]}) }
		if least := leastNearby(inside, r.X, 1e-3, rng); r.Status != trustregion.Converged || !(least >= r.Cost*(1-1e-9)) {
			t.Errorf("seed %d: %v at %v, with a cost of %v and %v nearby", seed, r.Status, r.X, r.Cost, least)
		}
	}
}

// windSpeeds observes the speed at each point of a line, whose u and v are correlated along it.
func windSpeeds(background, speeds []float64) (trustregion.Problem, func([]float64) float64) {
	n := len(speeds)
	b := mat.NewSymDense(2*n, nil)
	for i := range n {
		for j := range n {
			distance := math.Abs(float64(i-j)) / 2
			b.SetSym(i, j, 9*(1+distance)*math.Exp(-distance))
			b.SetSym(n+i, n+j, b.At(i, j))
		}
	}
	h := &function{m: n, n: 2 * n}
	h.value = func(x []float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = math.Hypot(x[i], x[n+i])
		}
		return v
	}
	h.jacobian = func(x []float64) *mat.Dense {
		j := mat.NewDense(n, 2*n, nil)
		for i, speed := range h.value(x) {
			if speed > 0 {
				j.Set(i, i, x[i]/speed)
				j.Set(i, n+i, x[n+i]/speed)
			}
		}
		return j
	}
	p, factor := alone(h, speeds...), dt.Factor(b)
	p.Background = &trustregion.Background{State: background, Covariance: stored(b)}
	return p, func(x []float64) float64 {
		return (math.Pow(factor.DualNorm(dt.Sub(x, background)), 2) + math.Pow(floats.Distance(h.value(x), speeds, 2), 2)) / 2
	}
}

func TestWindSpeedsWithCalmReports(t *testing.T) {
	for seed := range 20 {
		rng, n := dt.NewRand(seed), 10+seed
		speeds := rng.Vector(n)
		for i, z := range speeds {
			speeds[i] = max(0, 2+3*z)
		}
		p, cost := windSpeeds(rng.Vector(2*n), speeds)
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		if least := leastNearby(cost, r.X, 1e-3, rng); r.Status != trustregion.Converged || !(least >= r.Cost*(1-1e-8)) || math.Abs(cost(r.X)/r.Cost-1) > 1e-9 {
			t.Errorf("seed %d: %v after %d steps at %v, with %v nearby", seed, r.Status, r.Counts.Iterations, r.Cost, least)
		}
	}
}

func TestACalmBackgroundIsNoMinimum(t *testing.T) {
	// With σb = 3 and σo = 1, a speed of 5 leaves ½·25/(9 + 1).
	p, _ := windSpeeds(make([]float64, 60), make([]float64, 30))
	whole := p.Terms[0].Operator.(*function)
	p.Terms = alone(&function{
		m: 1, n: 60,
		value:    func(x []float64) []float64 { return whole.value(x)[:1] },
		jacobian: func(x []float64) *mat.Dense { return whole.jacobian(x).Slice(0, 1, 0, 60).(*mat.Dense) },
	}, 5).Terms
	if r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{})); r.Status != trustregion.Converged || math.Abs(r.Cost-1.25) > 1e-7 {
		t.Errorf("%v at a cost of %v", r.Status, r.Cost)
	}
}

func TestABackgroundOfZerosIsNoMinimumOfASquare(t *testing.T) {
	// x₀² + sign·x₁² = 4 with σo = ½ and B = I is least at x₀² = 4 − 1/8, at a cost of 63/32.
	for _, n := range []int{2, 8, 25, 49, 100, 900} {
		for name, c := range map[string]struct{ sign, lower float64 }{"maximum": {0, -inf}, "saddle": {-1, -inf}, "on a bound": {0, 0}} {
			p := alone(&function{
				m: 2, n: n + 1,
				value: func(x []float64) []float64 { return []float64{2 * (x[0]*x[0] + c.sign*x[1]*x[1]), x[n]} },
				jacobian: func(x []float64) *mat.Dense {
					j := mat.NewDense(2, n+1, nil)
					j.Set(0, 0, 4*x[0])
					j.Set(0, 1, 4*c.sign*x[1])
					j.Set(1, n, 1)
					return j
				},
			}, 8, 2) // the second, of another variable, adds 1
			p.Background, p.Lower = &trustregion.Background{State: make([]float64, n+1)}, span(n+1, 0, 0)
			if c.lower < 0 {
				p.Lower = nil
			}
			if r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{})); r.Status != trustregion.Converged || math.Abs(r.Cost-1-63.0/32) > 1e-7 {
				t.Errorf("%s, among %d variables: %v at a cost of %v", name, n, r.Status, r.Cost)
			}
		}
	}
}
