package trustregion_test

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// program is a Map whose every value is costly.
type program struct {
	*function
	step float64
}

func (p program) Linearize(context.Context, []float64) (operators.Linear, error) {
	return nil, &differences.CostlyError{Step: p.step}
}

// aquifer gives the heads along a line of 20 zones with the transmissivities exp(x/2), under three
// patterns of pumping, rounded to a number of decimals.
func aquifer(decimals float64) *function {
	const n = 20
	return &function{m: 3 * n, n: n, value: func(x []float64) (heads []float64) {
		for pattern := range 3 {
			head := 10.0
			for j := range x {
				head += (2 + math.Sin(float64(j*(pattern+1)))) * math.Exp(-x[j]/2)
				heads = append(heads, math.Round((head+math.Sqrt(head))*math.Pow(10, decimals))/math.Pow(10, decimals))
			}
		}
		return heads
	}}
}

func TestACostlyOperatorIsFittedInFewRuns(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		decimals, step float64
		prior          bool
	}{{decimals: 4}, {decimals: 6}, {decimals: 15}, {decimals: 4, step: 0.01}, {decimals: 4, prior: true}} {
		runs := 0
		const fits = 10
		for seed := range fits {
			rng, exact := dt.NewRand(seed), aquifer(15)
			truth, start := rng.Vector(20), slices.Repeat([]float64{3}, 20)
			for j, z := range truth {
				truth[j] = 3 + 0.7*z
			}
			p := alone(valuesOnly{exact}, floats.AddScaledTo(make([]float64, 60), exact.value(truth), 0.02, rng.Vector(60))...)
			settings := trustregion.Settings{Tolerance: trustregion.RoundingLevel, Uncertainty: true}
			if c.prior {
				p.Background, settings.Tolerance = &trustregion.Background{State: start, Covariance: dt.Must(operators.NewDiagonal(span(20, 2, 3)))}, 0
				p.Terms[0].Weight = dt.Must(operators.NewInverse(t.Context(), dt.Must(operators.NewDiagonal(span(60, 4e-4, 4e-4))), operators.InverseSettings{}))
			}
			want := dt.Must(trustregion.Minimize(t.Context(), p, start, settings))

			p.Terms[0].Operator = program{aquifer(c.decimals), c.step}
			got := dt.Must(trustregion.Minimize(t.Context(), p, start, settings))
			runs += got.Counts.Evaluations
			p.Terms[0].Operator, settings.MaxIterations = valuesOnly{exact}, 1
			cost := dt.Must(trustregion.Minimize(t.Context(), p, got.X, settings)).InitialCost
			if got.Status != trustregion.Converged || !(cost-want.Cost <= got.Remaining+got.CostError+1e-7*cost) {
				t.Errorf("%+v, seed %d: %v, %g above the minimum, with %g to gain and an error of %g", c, seed, got.Status, cost-want.Cost, got.Remaining, got.CostError)
			}
			for j, sigma := range want.Uncertainty.StandardErrors {
				if math.Abs(got.X[j]-want.X[j]) > sigma/4 || !(math.Abs(got.Uncertainty.StandardErrors[j]/sigma-1) <= 0.1) {
					t.Errorf("%+v, seed %d: x[%d] is %v ± %v, not %v ± %v", c, seed, j, got.X[j], got.Uncertainty.StandardErrors[j], want.X[j], sigma)
				}
			}
		}
		t.Logf("%+v: %d runs on average", c, runs/fits)
		if runs > 5*21*fits { // what five steps of Gauss–Newton would take
			t.Errorf("%+v: that is too many", c)
		}
	}
}

func TestTheNoiseOfSignificantDigitsFollowsTheValues(t *testing.T) {
	times := span(8, 0, 2)
	decay := func(digits int) *function {
		return &function{m: len(times), n: 2, value: func(x []float64) (y []float64) {
			for _, t := range times {
				y = append(y, dt.Must(strconv.ParseFloat(strconv.FormatFloat(x[0]*math.Exp(-x[1]*t), 'e', digits-1, 64), 64)))
			}
			return y
		}}
	}
	truth := []float64{2.1, 0.53}
	for _, digits := range []int{5, 7, 10} {
		for _, start := range [][]float64{{1, 1}, {1e-3, 1}, {0.05, 0.2}, {1e4, 1}, {1, -5}} {
			got := dt.Must(trustregion.Minimize(t.Context(), alone(program{decay(digits), 0}, decay(17).value(truth)...), start, trustregion.Settings{Tolerance: trustregion.RoundingLevel}))
			if got.Status != trustregion.Converged || !floats.EqualApprox(got.X, truth, 30*math.Pow10(-digits)) {
				t.Errorf("%d digits, from %v: %v at %v, after %d runs", digits, start, got.Status, got.X, got.Counts.Evaluations)
			}
		}
	}
}

// pool is a Map that takes many points at once.
type pool struct {
	valuesOnly
	largest *int
}

func (p pool) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	*p.largest = max(*p.largest, len(points))
	return batch.Evaluate(ctx, p.valuesOnly, points)
}

func TestDifferencesInBatchesChangeNothing(t *testing.T) {
	exact, largest := aquifer(15), 0
	solve := func(model operators.Map) trustregion.Result {
		p := alone(operators.Identity(60), exact.value(span(20, 1, 5))...)
		p.Model = model
		return dt.Must(trustregion.Minimize(t.Context(), p, span(20, 3, 3), trustregion.Settings{}))
	}
	got, want := solve(pool{valuesOnly{exact}, &largest}), solve(valuesOnly{exact})
	if !slices.Equal(got.X, want.X) || got.Counts != want.Counts || largest != 20 {
		t.Errorf("in batches of up to %d: %v and %+v, not %v and %+v", largest, got.X, got.Counts, want.X, want.Counts)
	}
}
