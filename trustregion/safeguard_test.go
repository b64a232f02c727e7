package trustregion_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/trustregion"
)

func TestSecondOrderCorrectionsFollowACurvedValley(t *testing.T) {
	// The floor of this valley is a parabola, which straight steps leave at once.
	const steepness = 1e3
	r := dt.Must(fitInPlace(t.Context(), 2,
		func(dst, x []float64) { dst[0], dst[1] = steepness*(x[1]-x[0]*x[0]), 1-x[0] },
		func(dst, x []float64) { copy(dst, []float64{-2 * steepness * x[0], steepness, -1, 0}) },
		[]float64{-5, 25}))
	if r.Status != trustregion.Converged || !floats.EqualApprox(r.X, []float64{1, 1}, 1e-12) || r.Counts.Evaluations > 100 {
		t.Errorf("%v at %v after %d evaluations", r.Status, r.X, r.Counts.Evaluations)
	}
}

func TestAWeakVariableDoesNotLeapIntoAnotherValley(t *testing.T) {
	for _, c := range []curve{
		{formula: "a*(1-exp(-b*t))+c*t", truth: []float64{7, 0.8, 2}, start: []float64{70, 0.2, 0.05}},
		{formula: "a*exp(-(t-b)^2/c)", truth: []float64{6, 1, 1}, start: []float64{0.001, 0.03, 0.4}},
	} {
		c.want, c.tolerance = c.truth, 1e-11
		c.check(t, c.fit(t, false))
	}
}
