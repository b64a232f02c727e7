package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// diagnosed is the part of result.json that judges an analysis.
type diagnosed struct {
	dir         string
	Warnings    []string
	Diagnostics struct {
		ChiSquare float64 `json:"two_j_over_m"`
		Signal    struct {
			Total float64 `json:"degrees_of_freedom"`
		}
	}
	Observations []struct {
		Used       int
		LeftOut    map[string]int `json:"left_out"`
		Desroziers struct {
			O float64 `json:"sigma_o"`
			B float64 `json:"sigma_b"`
		}
		Withheld struct {
			Count                int
			Background, Analysis struct{ RMS float64 }
		}
	}
	Twin struct {
		Background float64 `json:"background_rmse"`
		Analysis   float64 `json:"analysis_rmse"`
	}
}

func analyse(t *testing.T, text string, set ...string) diagnosed {
	t.Helper()
	d := diagnosed{dir: converge(t, writeRunFile(t, text), set...).dir}
	if err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(d.dir, "result.json"))), &d); err != nil {
		t.Fatal(err)
	}
	return d
}

// fromManual returns the run file in a page of the reference that mentions the word.
func fromManual(t *testing.T, name, word string) string {
	t.Helper()
	page := testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", name)))
	for _, example := range regexp.MustCompile("(?s)```yaml(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if strings.Contains(example[1], word) {
			return example[1]
		}
	}
	t.Fatalf("no example mentions %s", word)
	return ""
}

// rejected returns the value and the departure of each rejected row in observations.csv.
func (d diagnosed) rejected() map[float64]float64 {
	rows := map[float64]float64{}
	text := testkit.Must(os.ReadFile(filepath.Join(d.dir, "observations.csv")))
	for _, row := range testkit.Must(csv.NewReader(strings.NewReader(string(text))).ReadAll()) {
		if row[8] == "rejected" {
			rows[testkit.Must(strconv.ParseFloat(row[5], 64))] = testkit.Must(strconv.ParseFloat(row[6], 64))
		}
	}
	return rows
}

func TestHurricaneBobIsCloserToWithheldStations(t *testing.T) {
	testenv.Slow(t)
	for i, hour := range []string{"081906", "081912", "081918", "082000"} {
		d := analyse(t, fromManual(t, "scores.md", "pmsl_hPa"), "diagnostics.signal_samples=0",
			"background.state.file="+testenv.Shared(t, "hurricane-bob/bob_forecast_latlon.nc"), fmt.Sprint("background.state.at.time=", i+1),
			"observations.0.file="+testenv.Shared(t, "hurricane-bob/bob_obs_1991"+hour+".csv"))
		g := d.Observations[0]
		w := g.Withheld
		if share := float64(w.Count) / float64(w.Count+g.Used); math.Abs(share-0.2) > 0.01 || !(w.Analysis.RMS < 0.75*w.Background.RMS) || len(d.Warnings) > 0 {
			t.Errorf("%s: got %+v", hour, d)
		}
		// One station in Manitoba reports 17 hPa less than its surroundings.
		if rejected := d.rejected(); i == 0 && (len(rejected) != 1 || !(rejected[998.8] < -15)) {
			t.Errorf("the rejected rows are %v", rejected)
		}
	}
}

func TestGlobalAnalysisOfAirportTemperatures(t *testing.T) {
	testenv.Slow(t)
	d := analyse(t, fromManual(t, "scores.md", "metars"), "observations.0.file="+testenv.Shared(t, "metars_2020100106.csv"))
	g := d.Observations[0]
	// A platform in the Gulf of Mexico reports −40 °C.
	if g.LeftOut["outside the grid"] != 0 || !(g.Withheld.Analysis.RMS < g.Withheld.Background.RMS/2) || d.rejected()[-40] != -55 {
		t.Errorf("got %+v", d)
	}
}

func TestBothLayoutsOfIODA(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ncdump") // which comes with libnetcdf
	current := analyse(t, fromManual(t, "observations.md", "ObsValue"), "observations.0.file="+testenv.Shared(t, "ioda/sfc_tv_obs_2018041500.nc4"))
	older := analyse(t, strings.ReplaceAll(fromManual(t, "observations.md", "ObsValue"), "virtualTemperature", "virtual_temperature"),
		"observations.0.file="+testenv.Shared(t, "ioda/sfc_tv_obs_2018041500_nlocs.nc4"))
	if used := current.Observations[0].Used; used == 0 || used != older.Observations[0].Used || current.Diagnostics != older.Diagnostics {
		t.Errorf("got %+v and %+v", current, older)
	}
}

func TestDiagnosticsRecoverTheErrorsOfATwin(t *testing.T) {
	const n = 4000
	d := analyse(t, fmt.Sprintf(`size: %d
twin: {truth: 0, seed: 1}
background: {covariance: {sigma: 2, correlation: matern, order: 1, length: 3, period: %[1]d}}
observations: [{covariance: {sigma: 0.5}}]`, n))
	// On a ring each wave is analysed alone, and tells λ/(λ + σo²).
	spectrum, variance, signal := make([]float64, n), 0.0, 0.0
	for k := range spectrum {
		spectrum[k] = 1 / (1 + 9*(2-2*math.Cos(2*math.Pi*float64(k)/n)))
		variance += spectrum[k] / n
	}
	for _, s := range spectrum {
		signal += 4 * s / (4*s + 0.25*variance)
	}
	e := d.Observations[0].Desroziers
	for name, ratio := range map[string]float64{"σo": e.O / 0.5, "σb": e.B / 2, "2J/m": d.Diagnostics.ChiSquare, "signal": d.Diagnostics.Signal.Total / signal} {
		if !(math.Abs(ratio-1) < 0.06) { // about three standard errors
			t.Errorf("%s is %.3f of the true value", name, ratio)
		}
	}
}

func TestBundledChannelImprovesOnItsBackground(t *testing.T) {
	testenv.Slow(t)
	text := testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "configs", "qg-4dvar.yaml")))
	if d := analyse(t, string(text), "diagnostics.signal_samples=0"); !(d.Twin.Analysis < 0.7*d.Twin.Background) {
		t.Errorf("got %+v", d.Twin)
	}
}

func TestAnalysisAlignsWithItsBackgroundInXarray(t *testing.T) {
	testenv.Slow(t)
	python, dir := testenv.Python(t, "xarray", "netCDF4"), t.TempDir()
	script := func(args ...string) {
		cmd := exec.Command(python, slices.Concat([]string{filepath.Join("testdata", "aligned.py"), dir}, args)...)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	}
	script()
	own, turned := converge(t, filepath.Join(dir, "run.yaml")), converge(t, filepath.Join(dir, "run.yaml"),
		"grid={lat: {from: -60, to: 60, step: 30}, lon: {from: -180, to: 150, step: 30}, level: [500, 850]}")
	script(own.dir, turned.dir)
}
