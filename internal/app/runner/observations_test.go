package runner_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// records returns the lines of a CSV file, by the names of its columns.
func (r results) records(name string) (records []map[string]string) {
	lines := testkit.Must(csv.NewReader(strings.NewReader(r.text(name))).ReadAll())
	for _, line := range lines[1:] {
		record := map[string]string{}
		for k, column := range lines[0] {
			record[column] = line[k]
		}
		records = append(records, record)
	}
	return records
}

// withheldRMS returns the RMS departures of the withheld rows from the background and the analysis.
func withheldRMS(rows []map[string]string) (before, after float64) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row map[string]string) bool { return row["left_out"] != "withheld" })
	rms := func(column string) (sum float64) {
		for _, row := range rows {
			sum = math.Hypot(sum, testkit.Must(strconv.ParseFloat(row[column], 64)))
		}
		return sum / math.Sqrt(float64(len(rows)))
	}
	return rms("departure_before"), rms("departure_after")
}

func TestHourlyCyclesBeatTheirBackgroundsAtWithheldStations(t *testing.T) {
	testenv.Slow(t)
	testenv.NCARG(t, "95031823_sao.cdf")
	r := solve(t, bundled("stations-cycled"))
	byStep, fate := map[string][]map[string]string{}, map[string]string{}
	for _, row := range r.records("observations.csv") {
		if row["left_out"] != "" && row["left_out"] != "withheld" {
			continue
		}
		if earlier, seen := fate[row["station"]]; seen && earlier != row["left_out"] && row["station"] != "" {
			t.Fatalf("the station %q is both used and withheld", row["station"])
		}
		fate[row["station"]], byStep[row["step"]] = row["left_out"], append(byStep[row["step"]], row)
	}
	cycles := r.records("cycles.csv")
	if len(cycles) != 24 {
		t.Fatalf("%d cycles", len(cycles))
	}
	for hour, cycle := range cycles {
		if want := fmt.Sprintf("1995-03-18T%02d:00:00Z", hour); cycle["end_time"] != want {
			t.Errorf("cycle %d is at %s", hour+1, cycle["end_time"])
		}
		before, after := withheldRMS(byStep[strconv.Itoa(hour)])
		t.Logf("%02d UTC: from %.2f to %.2f", hour, before, after)
	}
	// The first background is only a guess, and would flatter the analyses.
	var later []map[string]string
	for hour := 1; hour < 24; hour++ {
		later = append(later, byStep[strconv.Itoa(hour)]...)
	}
	if before, after := withheldRMS(later); !(after < 0.9*before) {
		t.Errorf("the RMS departure is %.3f from the backgrounds, and %.3f from the analyses", before, after)
	} else {
		t.Logf("after the first hour: from %.3f to %.3f", before, after)
	}
}

func TestTheManualsLapseRateHelpsInMountains(t *testing.T) {
	testenv.Slow(t)
	testenv.NCARG(t, "95031821_sao.cdf")
	page := testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", "observations.md")))
	recipe := string(regexp.MustCompile("(?s)```yaml mountain-stations.yaml\n(.*?)```").FindSubmatch(page)[1])
	compare := func(t *testing.T, set ...string) (lapse, flat float64) {
		set = append(set, "diagnostics.signal_samples=0")
		_, lapse = withheldRMS(solve(t, recipe, set...).records("observations.csv"))
		_, flat = withheldRMS(solve(t, recipe, append(set, "observations.0.operator.formula=t")...).records("observations.csv"))
		if t.Logf("%.3f K with the lapse rate, and %.3f K without", lapse, flat); !(lapse < flat) {
			t.Error("the lapse rate does not help")
		}
		return lapse, flat
	}
	if lapse, flat := compare(t); !strings.Contains(string(page), fmt.Sprintf("%.2f K with the lapse rate, and %.2f K without", lapse, flat)) {
		t.Error("the manual has other figures")
	}
	t.Run("other reports", func(t *testing.T) {
		const group = "observations.0."
		compare(t, group+"file="+testenv.Shared(t, "observations/metar_west_us_elev.csv"), group+"where=null",
			group+"values.variable=Temp", group+"lat=Latitude", group+"lon=Longitude")
	})
}

// Times and durations are only another way to give steps.
func TestTimesGiveTheAnalysesOfTheirSteps(t *testing.T) {
	const run = `
background: {state: [1, 0], covariance: {sigma: 1}}
model: {matrix: [[1, 0.1], [0, 1]]}
cycle: {window: 4}
observations: [{values: [1.1, 1.5, 1.9, 2.4], step: [0, 3, 6, 12], operator: {select: 0}}]`
	timed := solve(t, run, "time={analysis: 2020-01-01T00:20, window: 40m}", "model.step_length=10m", "cycle.window=PT40M", "observations.0.step=null",
		"observations.0.time=[2020-01-01, 2020-01-01T00:32, 2020-01-01T02:00+01:00, 2020-01-01T01:56]")
	expect(t, "the analyses", timed.array("analyses.npy"), solve(t, run).array("analyses.npy"))
	if last := timed.records("cycles.csv")[2]; last["start_time"] != "2020-01-01T01:20:00Z" || last["end_time"] != "2020-01-01T02:00:00Z" {
		t.Errorf("the last cycle is %v", last)
	}
}

func TestBuddyCheckOnHurricaneBob(t *testing.T) {
	testenv.Slow(t)
	manitoba := func(hour int, check string) string {
		r := solve(t, fmt.Sprintf(`
background:
  state: {file: %q, variable: pmsl, at: {time: %d}}
  covariance: {sigma: 2, correlation: soar, length: 200}
observations:
  - {file: %q, values: pmsl_hPa, lat: lat, lon: lon, operator: interpolate, covariance: {sigma: 1}, withhold: {fraction: 0.2, seed: 1}, %s}`,
			testenv.Shared(t, "hurricane-bob/bob_forecast_latlon.nc"), hour/6, testenv.Shared(t, fmt.Sprintf("hurricane-bob/bob_obs_19910819%02d.csv", hour)), check))
		reason, rejected := "absent", 0
		for _, row := range r.records("observations.csv") {
			lat, _ := strconv.ParseFloat(row["lat"], 64)
			lon, _ := strconv.ParseFloat(row["lon"], 64)
			if math.Hypot(lat-51, lon+95.7) < 0.1 {
				reason = row["left_out"]
			}
			if row["left_out"] == experiment.RejectedByBuddies {
				rejected++
			}
		}
		if rejected > 2 {
			t.Errorf("at %d h, %d rows are rejected", hour, rejected)
		}
		return reason
	}
	got := []string{manitoba(6, "buddy_check: 5"), manitoba(12, "buddy_check: 5"), manitoba(12, "reject: 5")}
	if want := []string{experiment.RejectedByBuddies, experiment.RejectedByBuddies, experiment.Withheld}; !slices.Equal(got, want) {
		t.Errorf("the bad report is %q, want %q", got, want)
	}
}
