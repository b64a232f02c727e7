package trustregion_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// A loss far narrower than the departures is all but the sum of their sizes. Weak duality bounds
// the least cost from below: for multipliers |p| ≤ k, it is at least pᵀz − ½‖p‖² − ½‖JᵀS⁻¹p‖²_B,
// where z holds the background's departures in standard deviations S.
func TestNarrowHuberLossesConverge(t *testing.T) {
	testenv.Slow(t)
	const problems = 120
	steps := 0
	for seed := range problems {
		rng := dt.NewRand(seed)
		n, m := 3+rng.IntN(30), 5+rng.IntN(80)
		b, j, k := rng.SPD(n, 1000), rng.Matrix(m, n), math.Pow(10, 2.5*rng.Float64()-2)
		sigma := floats.LogSpan(make([]float64, m), 1, 10)
		floats.Scale(math.Pow(10, -3*rng.Float64()), sigma)
		p := alone(stored(j), rng.Vector(m)...)
		p.Background = &trustregion.Background{State: make([]float64, n), Covariance: stored(b)}
		p.Terms[0].Loss, p.Terms[0].Weight = trustregion.Huber(k), independentErrors(t.Context(), sigma...)

		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		steps += r.Counts.Iterations
		tight := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: trustregion.RoundingLevel}))
		dual, scaled := 0.0, make([]float64, m)
		for i, d := range tight.Terms[0].Departures {
			multiplier := min(max(d/sigma[i], -k), k)
			scaled[i] = multiplier / sigma[i]
			dual += scaled[i]*p.Terms[0].Values[i] - multiplier*multiplier/2
		}
		dual -= math.Pow(dt.Factor(b).Norm(dt.Mul(j.T(), scaled)), 2) / 2
		if r.Status != trustregion.Converged || !(r.Cost <= dual+1e-8*r.Cost) {
			t.Errorf("seed %d: %v after %d steps, up to %.2g above the minimum", seed, r.Status, r.Counts.Iterations, 1-dual/r.Cost)
		}
	}
	if steps > 30*problems {
		t.Errorf("%d steps on average", steps/problems)
	}
}

func TestRobustIntervalsCoverTheTruthWhateverTheWidthOfTheLoss(t *testing.T) {
	testenv.Slow(t)
	const trials = 300
	for name, loss := range map[string]trustregion.Loss{
		"huber at 0.01": trustregion.Huber(0.01), "huber at 0.5": trustregion.Huber(0.5), "huber at 2": trustregion.Huber(2),
		"soft L1 at 0.01": trustregion.SoftL1(0.01), "cauchy at 1": trustregion.Cauchy(1),
	} {
		covered, coveredGivenSigma := 0, 0
		given := dt.Must(operators.NewInverse(t.Context(), operators.Identity(40), operators.InverseSettings{}))
		for seed := range trials {
			d := newData("a*t + b", span(40, 0, 10), []float64{3, 10}, 1, dt.NewRand(seed))
			d.y[seed%40] += 100
			r := d.fit(t.Context(), []float64{2.9, 10}, trustregion.FitSettings{Loss: loss})
			if math.Abs(r.X[0]-3) < 2.02*r.Uncertainty.StandardErrors[0] { // Student's t at 95%
				covered++
			}
			r = d.fit(t.Context(), r.X, trustregion.FitSettings{Loss: loss, Weight: given})
			if math.Abs(r.X[0]-3) < 1.96*r.Uncertainty.StandardErrors[0] {
				coveredGivenSigma++
			}
		}
		// Three times the sampling error is 4%.
		for _, share := range []float64{float64(covered) / trials, float64(coveredGivenSigma) / trials} {
			if share < 0.91 || share > 0.99 {
				t.Errorf("%s: 95%% intervals cover %d of %d, and %d given σ", name, covered, trials, coveredGivenSigma)
			}
		}
	}
}
