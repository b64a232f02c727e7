package trustregion_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// gauges observes the square roots of the first m of n variables.
type gauges struct{ m, n int }

func (g gauges) Dims() (outputs, inputs int) { return g.m, g.n }

func (g gauges) Evaluate(_ context.Context, dst, x []float64) error {
	for i := range dst {
		dst[i] = math.Sqrt(x[i])
	}
	return nil
}

func (g gauges) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	j := mat.NewDense(g.m, g.n, nil)
	for i := range g.m {
		j.Set(i, i, 0.5/math.Sqrt(x[i]))
	}
	return operators.FromMatrix(j)
}

// rootsOfRain is an analysis of n amounts of rain, in some unit, by their square roots.
func rootsOfRain(ctx context.Context, b operators.Operator, background, unit, sigma float64, y []float64) trustregion.Problem {
	n, _ := b.Dims()
	variances := dt.Must(operators.NewDiagonal(slices.Repeat([]float64{sigma * sigma * unit}, len(y))))
	return trustregion.Problem{
		Background: &trustregion.Background{State: slices.Repeat([]float64{background * unit}, n), Covariance: b},
		Lower:      make([]float64, n),
		Terms: []trustregion.Term{{
			Name: "gauges", Operator: gauges{len(y), n}, Weight: dt.Must(operators.NewInverse(ctx, variances, operators.InverseSettings{})),
			Values: floats.ScaleTo(make([]float64, len(y)), math.Sqrt(unit), y),
		}},
	}
}

// leastRainCost goes on from x by exact searches along each variable, which find the minimum
// since the cost is convex.
func leastRainCost(precision *mat.Dense, background, sigma float64, y, x []float64) float64 {
	increment := slices.Clone(x)
	floats.AddConst(-background, increment)
	for range 300 {
		for j := range x {
			others := floats.Dot(precision.RawRowView(j), increment) - precision.At(j, j)*increment[j]
			low, high := 0.0, 100.0
			for range 70 {
				at := (low + high) / 2
				slope := others + precision.At(j, j)*(at-background)
				if j < len(y) {
					slope += (1 - y[j]/math.Sqrt(at)) / 2 / sigma / sigma
				}
				if slope > 0 {
					high = at
				} else {
					low = at
				}
			}
			increment[j] = low - background
		}
	}
	cost := floats.Dot(increment, dt.Mul(precision, increment)) / 2
	for j := range y {
		cost += math.Pow((math.Sqrt(increment[j]+background)-y[j])/sigma, 2) / 2
	}
	return cost
}

func TestSquareRootsOfRainWithReportsOfZero(t *testing.T) {
	testenv.Slow(t)
	for seed := range 400 {
		rng := dt.NewRand(seed)
		n := 4 + rng.IntN(12)
		places, y := rng.Perm(n), make([]float64, 2+rng.IntN(n-1))
		for j := range y {
			y[j] = max(0, math.Round(30*rng.Float64()-12)/10)
		}
		background, sigma, unit := 0.5*float64(seed%2), []float64{0.05, 0.2, 0.5, 1}[rng.IntN(4)], math.Pow(10, 24*rng.Float64()-12)
		b, precision := mat.NewDense(n, n, nil), new(mat.Dense)
		b.Apply(func(i, j int, _ float64) float64 {
			distance := math.Abs(float64(places[i] - places[j]))
			return (1 + distance) * math.Exp(-distance)
		}, b)
		if err := precision.Inverse(b); err != nil {
			t.Fatal(err)
		}
		b.Scale(unit*unit, b)
		r := dt.Must(trustregion.Minimize(t.Context(), rootsOfRain(t.Context(), stored(b), background, unit, sigma, y), nil, trustregion.Settings{}))
		least := leastRainCost(precision, background, sigma, y, floats.ScaleTo(r.X, 1/unit, r.X))
		if r.Status != trustregion.Converged || !(math.Abs(r.Cost-least) <= 1e-7*least+1e-14) {
			t.Errorf("seed %d: %v after %d steps at a cost of %v, with %g left; the least is %v", seed, r.Status, r.Counts.Iterations, r.Cost, r.Remaining, least)
		}
	}
}

// With σ = 1 and a background of 0.5, a report of zero holds the rain at zero, and one of 1.1·√0.55
// raises it to 0.55. There are too many variables for finite differences.
func TestSquareRootsOfRainOnALargeGrid(t *testing.T) {
	const n = 1500
	p := rootsOfRain(t.Context(), operators.Identity(n), 0.5, 1, 1, []float64{0, 1.1 * math.Sqrt(0.55)})
	r := dt.Must(trustregion.Minimize(t.Context(), p, make([]float64, n), trustregion.Settings{}))
	if r.Status != trustregion.Converged || !floats.EqualApprox(r.X[:3], []float64{0, 0.55, 0.5}, 1e-4) {
		t.Errorf("%v at %v", r.Status, r.X[:3])
	}
}
