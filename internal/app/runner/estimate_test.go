package runner_test

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestTheForcingIsRecoveredWithinItsError(t *testing.T) {
	seeds := 30
	if testing.Short() {
		seeds = 1
	}
	squares := 0.0
	for seed := range seeds {
		r := solve(t, bundled("lorenz96-estimate"), fmt.Sprint("twin.seed=", seed+1), "diagnostics.signal_samples=0")
		e := r.estimates
		z := (e.Parameters["forcing"] - 8) / e.Errors["forcing"]
		if squares += z * z; !(e.Errors["forcing"] < 0.5) || seed == 0 && math.Abs(z) > 1 || len(r.array("solution.npy")) != 40 {
			t.Errorf("seed %d: %+v", seed+1, e)
		}
	}
	// The sum is χ², and these are its 0.5% and 99.5% points.
	if t.Logf("the errors have a mean square of %.2f standard errors", squares/float64(seeds)); seeds == 30 && (squares < 13.8 || squares > 53.7) {
		t.Error("that is not consistent with the stated errors")
	}
}

func TestTheForcingIsRecoveredWithoutAnAdjoint(t *testing.T) {
	testenv.Slow(t)
	script := fmt.Sprintf("import sys, trustvar; sys.dont_write_bytecode = True; sys.path.insert(0, %q); from model import Lorenz96 as M; del M.tangent, M.adjoint; trustvar.serve(M)",
		filepath.Join(testenv.Root(t), "examples", "plugin-python"))
	plugin := fmt.Sprintf("model.plugin=[%q, -c, %q]", testenv.Python(t, "numpy", "grpc", "google.protobuf"), script)
	want := solve(t, bundled("lorenz96-estimate")).estimates
	got := solve(t, bundled("lorenz96-estimate"), "model.builtin=null", "twin.model.builtin=lorenz96", plugin).estimates
	f, sigma := got.Parameters["forcing"], got.Errors["forcing"]
	if math.Abs(f-8) > sigma || math.Abs(f-want.Parameters["forcing"]) > sigma/100 || math.Abs(sigma/want.Errors["forcing"]-1) > 1e-3 {
		t.Errorf("got %+v, and with the adjoint %+v", got, want)
	}
	if got.Counts.ModelRuns < 2*41 || want.Counts.ModelRuns != 0 {
		t.Errorf("the model runs are %d, and with the adjoint %d", got.Counts.ModelRuns, want.Counts.ModelRuns)
	}
}

func TestAnOptionOnItsBoundIsAsGoodAsFixed(t *testing.T) {
	testenv.Slow(t)
	const dt = "model.estimate.dt={mean: 0.04, sigma: 0.02, lower: 0}"
	bounded := solve(t, bundled("lorenz96-estimate"), dt, "model.estimate.forcing.upper=7", "solver.tolerance=1e-12").estimates
	fixed := solve(t, bundled("lorenz96-estimate"), dt, "model.estimate.forcing=null", "model.options.forcing=7", "twin.model.builtin=lorenz96", "solver.tolerance=1e-12").estimates
	if bounded.Parameters["forcing"] != 7 || !slices.Equal(bounded.OnBounds, []string{"forcing"}) ||
		math.Abs(bounded.Parameters["dt"]-fixed.Parameters["dt"]) > fixed.Errors["dt"]/1000 || !(math.Abs(bounded.Errors["dt"]/fixed.Errors["dt"]-1) <= 1e-4) {
		t.Errorf("got %+v, and with the forcing fixed %+v", bounded, fixed)
	}
}

func TestTheFilesOfAWeakConstraintHoldNoOptions(t *testing.T) {
	r := solve(t, bundled("lorenz96-estimate"), "model.error.sigma=0.05", "initial=3", "observations.0.reject=3", "observations.0.withhold=0.2", withError)
	for name, length := range map[string]int{"solution": 40, "background": 40, "analysis_error": 40, "model_errors": 8 * 40, "trajectory": 9 * 40} {
		if got := len(r.array(name + ".npy")); got != length {
			t.Errorf("%s has %d values, not %d", name, got, length)
		}
	}
	jq := 0.0
	for _, eta := range r.array("model_errors.npy") {
		jq += eta * eta / (2 * 0.05 * 0.05)
	}
	if e := r.estimates; !(math.Abs(r.Diagnostics.Jq/jq-1) <= 1e-9) || math.Abs(e.Parameters["forcing"]-8) > 2*e.Errors["forcing"] {
		t.Errorf("Jq is %v and not %v, or the forcing is wrong: %+v", r.Diagnostics.Jq, jq, e)
	}
}

func TestCyclesCarryTheOptionsOnAndResume(t *testing.T) {
	testenv.Slow(t)
	set := []string{"model.estimate.forcing={mean: 6, sigma: 2}", "cycle={window: 4, count: 30}", "background.covariance.weight=0.2"}
	whole, dir := solve(t, bundled("lorenz96-cycled-4dvar"), set...), t.TempDir()
	first := finish(t, job(t, dir, bundled("lorenz96-cycled-4dvar"), append(set, "cycle.count=3")...)).estimates
	e := whole.estimates
	// Ten times as many cycles tell ten times as much.
	if gain := first.Errors["forcing"] / e.Errors["forcing"]; math.Abs(gain/math.Sqrt(10)-1) > 0.15 || math.Abs(e.Parameters["forcing"]-8) > 2*e.Errors["forcing"] {
		t.Errorf("after 3 cycles %+v, and after 30 %+v", first, e)
	}
	other := job(t, dir, bundled("lorenz96-cycled-4dvar"), append(set, "model.estimate.dt={mean: 0.05, sigma: 0.01}")...)
	other.Resume = true
	if _, err := attempt(t.Context(), other); !errors.Is(err, checkpoint.ErrChanged) {
		t.Errorf("with another option, resuming gives %v", err)
	}
	j := job(t, dir, bundled("lorenz96-cycled-4dvar"), set...)
	j.Resume = true
	resumed := finish(t, j)
	for _, name := range []string{"cycles.csv", "analyses.npy", "solution.npy"} {
		if resumed.Cycles.ResumedAt != 3 || resumed.text(name) != whole.text(name) {
			t.Errorf("%s differs, after resuming at cycle %d", name, resumed.Cycles.ResumedAt)
		}
	}
	if !strings.HasSuffix(whole.text("cycles.csv"), fmt.Sprintf(",%v,%v\n", e.Parameters["forcing"], e.Errors["forcing"])) || len(whole.array("analyses.npy")) != 30*40 {
		t.Errorf("the cycles do not end with %+v, or the analyses are not states", e)
	}
}

func TestTheTruthHasTheModelsDefaultAndNotTheMean(t *testing.T) {
	testenv.Slow(t)
	want := solve(t, bundled("lorenz96-estimate"))
	got := solve(t, bundled("lorenz96-estimate"), "model.options=null")
	if got.text("truth.npy") != want.text("truth.npy") {
		t.Error("the truths differ")
	}
}
