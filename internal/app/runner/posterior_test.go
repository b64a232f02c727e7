package runner_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

const withError = "diagnostics.analysis_error=true"

func (r results) variable(name string) []float64 {
	return testkit.Must(testkit.Must(dataio.Open(r.dir+"/analysis.nc")).Read(name, nil)).Data
}

func TestErrorOfTheStationAnalysis(t *testing.T) {
	testenv.Slow(t)
	testenv.NCARG(t, "95031812_sao.cdf")
	j := job(t, t.TempDir(), bundled("stations"), withError)
	r := finish(t, j)
	got := r.array("analysis_error.npy")
	if !strings.Contains(r.text("report.html"), "Analysis error: standard deviation") {
		t.Error("the page has no map of the error")
	}

	// Without the covariance's entries, the method is exact.
	p := j.Window.Problem
	p.Background = &trustregion.Background{State: p.Background.State, Covariance: struct{ operators.Structured }{p.Background.Covariance.(operators.Structured)}}
	exact := testkit.Must(assimilation.AnalysisError(t.Context(), p, r.array("solution.npy")))
	for _, at := range []struct{ lat, lon, sigma float64 }{ // by dense algebra in NumPy
		{40, -105, 1.14015}, {42, -87.5, 1.12850}, {26, -80.5, 1.20978}, {47.5, -122.5, 1.14121}, {24, -125, 7.54556},
	} {
		if sigma := exact.Sigma[int(2*(at.lat-24))*119+int(2*(at.lon+125))]; !(math.Abs(sigma-at.sigma) <= 1e-5) {
			t.Errorf("the %s error is %v, want %+v", exact.Method, sigma, at)
		}
	}
	ratios := floats.DivTo(make([]float64, len(got)), got, exact.Sigma)
	rms := experiment.RMSE(ratios, slices.Repeat([]float64{1}, len(got)))
	t.Logf("%+v errs by %.2g, and by %.2g at most", r.AnalysisError, rms, floats.Max(ratios)-1)
	if !(rms <= 0.02) || floats.Max(got) > 8 || r.AnalysisError.Method != "kriging" || !slices.Equal(r.variable("error"), got) {
		t.Errorf("%+v errs by %v, and reaches %v", r.AnalysisError, rms, floats.Max(got))
	}
}

// gridTwin has scattered stations over most of a grid.
func gridTwin(stations int) string {
	var lat, lon []string
	for i := range stations {
		_, a := math.Modf(float64(i) * math.Phi)
		_, b := math.Modf(float64(i) * math.Sqrt2)
		lat, lon = append(lat, fmt.Sprint(30+20*a)), append(lon, fmt.Sprint(25*b))
	}
	return fmt.Sprintf(`
grid: {lat: {from: 30, to: 50, step: 0.5}, lon: {from: 0, to: 30, step: 0.5}}
twin: {seed: 1, truth: 10}
background: {covariance: {sigma: 2, correlation: soar, length: 120}}
observations: [{lat: [%s], lon: [%s], operator: interpolate, covariance: {sigma: 0.5}}]
diagnostics: {signal_samples: 0}`, strings.Join(lat, ","), strings.Join(lon, ","))
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name, text, method string
		twins              int
	}{
		{"3D-Var", gridTwin(900), "kriging", 8},
		{"4D-Var", bundled("lorenz96-4dvar"), "exact", 60},
	} {
		covered, all := 0.0, 0.0
		for seed := range c.twins {
			r := solve(t, c.text, withError, "diagnostics.signal_samples=0", fmt.Sprint("twin.seed=", seed))
			truth, sigma := r.array("truth.npy"), r.array("analysis_error.npy")
			for j, x := range r.array("solution.npy") {
				if all++; math.Abs(x-truth[j]) <= 1.96*sigma[j] {
					covered++
				}
			}
			if r.AnalysisError.Method != c.method {
				t.Fatalf("%s: the method is %+v", c.name, r.AnalysisError)
			}
		}
		t.Logf("%s: %.4f", c.name, covered/all)
		if share := covered / all; share < 0.93 || share > 0.97 {
			t.Errorf("%s: 95%% intervals cover the truth %v of the time", c.name, share)
		}
	}
}

func TestSamplesAndKernelAgreeWithTheError(t *testing.T) {
	testenv.Slow(t)
	const count = 24
	for _, name := range []string{"lorenz96-4dvar", "lorenz96-weak"} {
		r := solve(t, bundled(name), fmt.Sprintf("diagnostics={analysis_error: true, averaging_kernel: true, samples: %d}", count))
		x, sigma, covariance, samples := r.array("solution.npy"), r.array("analysis_error.npy"), r.array("posterior_covariance.npy"), r.array("samples.npy")
		n, squares := len(x), 0.0
		for k, v := range samples {
			z := (v - x[k%n]) / sigma[k%n]
			squares += z * z / float64(len(samples))
		}
		if len(samples) != count*n || !(math.Abs(math.Sqrt(squares)-1) <= 0.15) {
			t.Errorf("%s: %d values of samples have %v times the error", name, len(samples), math.Sqrt(squares))
		}
		for j, s := range sigma {
			if !(math.Abs(covariance[j*n+j]/(s*s)-1) <= 1e-6) {
				t.Errorf("%s: variance %d is %v, but the error is %v", name, j, covariance[j*n+j], s)
			}
		}
	}
}

func TestACycledTwinWritesTheTruthOfEachAnalysis(t *testing.T) {
	testenv.Slow(t)
	for _, window := range []int{0, 4, 8} {
		r := solve(t, bundled("lorenz96-cycled-4dvar"), fmt.Sprintf("cycle={count: 5, advance: 4, window: %d}", window), withError, "diagnostics.samples=2")
		truth, analyses, mean := r.array("truth.npy"), r.array("analyses.npy"), 0.0
		for k := range 5 {
			mean += experiment.RMSE(analyses[40*k:][:40], truth[40*k:][:40]) / 5
		}
		if !(math.Abs(mean-r.Twin.RMSE) <= 1e-12) || len(r.array("background.npy")) != 40 || len(r.array("analysis_error.npy")) != 40 || len(r.array("samples.npy")) != 80 {
			t.Errorf("window %d: the files give an RMS error of %v, and the run %v", window, mean, r.Twin.RMSE)
		}
	}
}

func TestErrorOnEveryKindOfMesh(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct{ file, state, place, correlation string }{
		{"ostia_2months.nc", "variable: surface_temperature, at: {time: 0}", "lat: [0], lon: [-140]", "matern"},
		{"nam211_2t_cfgrib.nc", "variable: t2m", "lat: [39.74], lon: [-104.99]", "soar"},
		{"rotated_pole.nc", "variable: air_pressure_at_sea_level", "lat: [51.5], lon: [-0.12]", "soar"},
	} {
		r := solve(t, fmt.Sprintf(`
background: {state: {file: %q, %s}, covariance: {sigma: 2, correlation: %s, length: 1500}}
observations: [{values: [300], %s, operator: interpolate}]`, testenv.Shared(t, "fields/"+c.file), c.state, c.correlation, c.place), withError)
		sigma, x, least := r.array("analysis_error.npy"), r.array("solution.npy"), math.Inf(1)
		for j, s := range sigma {
			if math.IsNaN(s) != math.IsNaN(x[j]) || s > 2+1e-9 {
				t.Fatalf("%s: value %d is %v ± %v", c.file, j, x[j], s)
			} else if s < least {
				least = s
			}
		}
		// One report of error 1 leaves √(4/5) where it is made.
		if least < math.Sqrt(0.8)*(1-1e-9-3*r.AnalysisError.Accuracy) || least > 0.95 || len(r.variable("error")) != len(x) {
			t.Errorf("%s: the least error is %v", c.file, least)
		}
	}
}
