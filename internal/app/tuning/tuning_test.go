package tuning_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar"
	"github.com/trustvar/trustvar/configs"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/app/tuning"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins/models"
)

// TestMain lets the test binary serve the bundled models.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == "serve" {
		testkit.Must(0, models.Serve(os.Args[2]))
		return
	}
	m.Run()
}

func save(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "run.yaml")
	return testkit.Must(path, os.WriteFile(path, []byte(text), 0o600))
}

func tune(t *testing.T, text string, set ...string) *tuning.Result {
	t.Helper()
	r := attempt(t, text, set...)
	if !r.Converged {
		t.Fatalf("%+v", r)
	}
	return r
}

func attempt(t *testing.T, text string, set ...string) *tuning.Result {
	t.Helper()
	r, err := tuning.Job{
		Path: save(t, text), Dir: t.TempDir(), Progress: io.Discard, Warn: func(...string) {},
		Options: runfile.Options{Set: set, Builtin: func(name string) ([]string, error) { return runner.Self("serve", name), nil }},
	}.Do(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func bundled(name string) string { return string(testkit.Must(configs.Read(name))) }

const sigmaB, length = "background.covariance.sigma", "background.covariance.length"

// The optimum is that of dense algebra in NumPy. From the last start, the first search ends on a plateau.
func TestStationsFromStartsThatAreWrongTenfold(t *testing.T) {
	const copies = "stations has 161 rows with the same position, time and value" // as NumPy counts them
	testenv.Slow(t)
	testenv.NCARG(t, "95031812_sao.cdf")
	const sigmaO = "observations.stations.covariance.sigma"
	want := map[string]float64{sigmaB: 5.579, length: 215.8, sigmaO: 1.167}
	for _, start := range [][3]float64{{0.5579, 2158, 11.67}, {55.79, 21.58, 0.1167}} {
		r := tune(t, bundled("stations"), fmt.Sprint(sigmaB, "=", start[0]), fmt.Sprint(length, "=", start[1]),
			fmt.Sprintf("observations.stations.covariance={sigma: %v}", start[2]))
		for key, value := range want {
			if math.Abs(r.Tuned[key]/value-1) > 0.01 || math.Abs(r.After.Cost-994.975) > 0.01 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], copies) {
				t.Errorf("from %v: %v, at %v, with the warnings %q", start, r.Tuned, r.After.Cost, r.Warnings)
			}
		}
	}
}

func checkRecovered(t *testing.T, r *tuning.Result) {
	t.Helper()
	if len(r.Initial) == 0 {
		t.Error("nothing was tuned")
	}
	for key, truth := range r.Initial {
		if e := r.StandardErrors[key]; e == nil || !(math.Abs(r.Tuned[key]-truth) <= 3**e) || *e > truth/2 || r.Tuned[key] == truth {
			t.Errorf("%s is %v, but was tuned to %v: %q", key, truth, r.Tuned[key], r.Warnings)
		}
	}
}

func TestTwinsAreRecovered(t *testing.T) {
	testenv.Slow(t)
	checkRecovered(t, tune(t, bundled("lorenz96-4dvar")))
	checkRecovered(t, tune(t, `
size: 3000
twin: {seed: 1, truth: 0}
background: {covariance: {sigma: 2, correlation: matern, length: 10}}
observations: [{operator: {select: {from: 0, to: 2998, step: 2}}, covariance: {sigma: 0.5}}, {operator: {select: {from: 1, to: 2999, step: 2}}, covariance: {sigma: 1}}]`))
}

// The background's error in a cycled run is not the one stated, but the observations' is.
func TestCyclesArePooledAndRunAgain(t *testing.T) {
	testenv.Slow(t)
	r := tune(t, bundled("lorenz96-cycled-4dvar"), "cycle={count: 40, window: 4, advance: 4, burn_in: 10}", "background.covariance={sigma: 3}")
	const sigmaO = "observations.network.covariance.sigma"
	t.Log(r.Tuned, r.Rounds)
	if r.After.Used != 30*40 || r.Rounds < 2 || !(math.Abs(r.Tuned[sigmaO]-1) <= 3**r.StandardErrors[sigmaO]) || r.Tuned[sigmaB] > 1 || r.After.Cost > r.Before.Cost {
		t.Errorf("%+v", r)
	}
}

// With B held too small, a larger σo suits the innovations, and then lets the analysis drift further.
func TestCyclesThatWorsenKeepTheLikeliestValues(t *testing.T) {
	testenv.Slow(t)
	r := attempt(t, bundled("lorenz63-cycled-3dvar"), "cycle.count=200", "cycle.burn_in=20")
	if r.Converged || r.After.Cost > r.Before.Cost || !strings.Contains(strings.Join(r.Warnings, ""), "backgrounds worse") {
		t.Errorf("%+v", r)
	}
}

func TestHurricaneBob(t *testing.T) {
	testenv.Slow(t)
	var before, after float64
	for k, hour := range strings.Fields("1906 1912 1918 2000") {
		tuned := testkit.Must(trustvar.Tune(t.Context(), save(t, fmt.Sprintf(`
background:
  state: {file: %q, variable: pmsl, at: {time: %d}}
  covariance: {sigma: 2, correlation: soar, length: 200}
observations:
  - {file: %q, values: pmsl_hPa, lat: lat, lon: lon, operator: interpolate, covariance: {sigma: 1}, reject: 5, withhold: {fraction: 0.2, seed: 1}}`,
			testenv.Shared(t, "hurricane-bob/bob_forecast_latlon.nc"), k+1, testenv.Shared(t, "hurricane-bob/bob_obs_199108"+hour+".csv"))), trustvar.Options{Output: t.TempDir()}))
		var r tuning.Result
		var run struct {
			Diagnostics struct {
				Consistency float64 `json:"two_j_over_m"`
			}
			Observations []struct {
				Withheld struct{ Analysis struct{ RMS float64 } }
			}
		}
		testkit.Must(0, json.Unmarshal(tuned.JSON, &r))
		testkit.Must(0, json.Unmarshal(testkit.Must(trustvar.Run(t.Context(), tuned.RunFile, trustvar.Options{Output: t.TempDir()})).JSON, &run))
		withheld := run.Observations[0].Withheld.Analysis.RMS
		if !tuned.Converged || math.Abs(run.Diagnostics.Consistency-1) > 0.05 || math.Abs(withheld-*r.After.Observations[0].WithheldRMS) > 1e-6 {
			t.Errorf("%s: the tuned run gives %+v, after %s", hour, run, tuned.JSON)
		}
		before, after = math.Hypot(before, *r.Before.Observations[0].WithheldRMS/2), math.Hypot(after, withheld/2)
	}
	t.Logf("the withheld error goes from %.3f to %.3f", before, after)
	if after > before {
		t.Errorf("the withheld error rises from %v to %v", before, after)
	}
}
