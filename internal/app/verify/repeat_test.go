package verify

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// Each map's first output is its input, and its second is in units of its own.
func TestDeterminismDoesNotDependOnUnits(t *testing.T) {
	var rng *rand.Rand
	var calls int
	for name, c := range map[string]struct {
		second func(x float64) float64
		want   Verdict
	}{
		"rounding": {func(x float64) float64 { return x * (1 + 1e-15*rng.Float64()) }, Passed},
		"random":   {func(x float64) float64 { return x * (1 + 0.05*rng.Float64()) }, Failed},
		"a change": {func(x float64) float64 { return x * float64(1+min(calls/3, 1)) }, Failed},
	} {
		for _, unit := range []float64{1e-20, 1, 1e20} {
			rng, calls = rand.New(rand.NewPCG(1, 2)), 0
			m := plugins.Functions{Inputs: 1, Outputs: 2, Apply: func(dst, x []float64) error {
				calls++
				dst[0], dst[1] = x[0], unit*c.second(x[0])
				return nil
			}}
			if got := testkit.Must(Map(t.Context(), m, Place{X: []float64{3}}))[2]; got.Verdict != c.want {
				t.Errorf("%s in units of %g: got %+v", name, unit, got)
			}
		}
	}
}

func TestDeterminismPassesASumThatCancels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	m := plugins.Functions{Inputs: 1, Outputs: 2, Apply: func(dst, x []float64) error {
		dst[0], dst[1] = x[0], 0
		for _, k := range rng.Perm(100) {
			dst[1] += x[0] * (float64(k) - 49.5) / 100
		}
		return nil
	}}
	for range 50 {
		if got := testkit.Must(Map(t.Context(), m, Place{X: []float64{3}}))[2]; got.Verdict != Passed {
			t.Fatalf("got %+v", got)
		}
	}
}

func TestDeterminismFindsAJacobianThatFollowsTheLastCall(t *testing.T) {
	sound := product(func(v float64) float64 { return v }, 0, 0)
	forgetful, last := sound, make([]float64, sound.Inputs)
	forgetful.Apply = func(dst, x []float64) error {
		copy(last, x)
		return sound.Apply(dst, x)
	}
	forgetful.Tangent = func(dst, _, dx []float64) error { return sound.Tangent(dst, last, dx) }
	forgetful.Adjoint = func(dst, _, dy []float64) error { return sound.Adjoint(dst, last, dy) }
	for want, m := range map[Verdict]operators.Map{Passed: sound, Failed: forgetful} {
		tests := testkit.Must(Map(t.Context(), m, Place{X: slices.Repeat([]float64{3}, sound.Inputs)}))
		if tests[0].Verdict != Passed || tests[1].Verdict != Passed || tests[2].Verdict != want {
			t.Errorf("got %+v, want determinism to have verdict %d", tests, want)
		}
	}
}
