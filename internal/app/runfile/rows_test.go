package runfile_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

var reports = map[string]string{
	"day1.csv":  "station,valid,element,value,qc\n007,2020-01-01 00:00,TAVG,1,1\nB,2020-01-01 06:00,TAVG,M,1\nB,2020-01-01 06:00,WX,rain,1\n",
	"day2.csv":  "qc,value,element,valid,station\n0,3,TAVG,2020-01-02T01:00+01:00,007\n1,4,TAVG,,C\n",
	"day3.csv":  "station,valid,element,value,qc\n",
	".day4.csv": "hidden\n",
	"sites.csv": "station,lat,lon,height\nB,20,2,200\n7,10,1,100\nB,20,2,250\n",
	"parts.txt": "#YY MM DD hh mm day clock unix y\n#yr mo dy hr mn - - s m\n2020 1 2 3 4 2020-01-02 03:04 1501011200 5\n",
	"clock.csv": "day,hhmm,hour,y\n20200102,15,15,1\n20200102,930,9,2\n",
	"dates.csv": "when,y\n2020-01-01,1\n01/02/2020,2\n",
	"hours.csv": "when,y\n1999-12-31 23:29,0\n1999-12-31 23:30,1\n2000-01-01 00:10,2\n2000-01-01 00:30,3\n2000-01-01 00:31,4\n2000-01-01 02:20,5\n",
	"series.nc": cdf(map[string]int{"site": 2, "time": 3, "band": 4}, map[string][]float64{
		"y(site,time) units=K": {1, 2, 3, 4, 5, 6}, "qc(time,site)": {1, 1, 0, 1, 1, 1}, "lat(site)": {10, 20}, "lon()": {5}, "band(band)": {1, 2, 3, 4},
		"code(site) cf_role=timeseries_id": {71, 72}, "time(time) units=days since 2001-02-28;calendar=noleap": {0, 1, 1.5},
	}),
	"nat.csv":    "t,y\n-9223372036854775808,1\n-1,2\n1,3\n2,4\n",
	"celsius.nc": cdf(map[string]int{"n": 2}, map[string][]float64{"y(n) units=degC": {1, 2}}),
	"ragged.nc": cdf(map[string]int{"obs": 4, "profile": 3, "site": 2}, map[string][]float64{
		"y(obs)": {1, 2, 3, 4}, "size(profile) sample_dimension=obs": {1, 0, 3}, "which(profile) instance_dimension=site": {1, 1, 0},
		"time(profile) units=hours since 2020-01-01": {1, 2, 3}, "lat(site)": {10, 20}, "lon(site)": {1, 2},
	}),
}

// loadRows loads a run file beside the reports.
func loadRows(t *testing.T, text string) (*experiment.Experiment, error) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run[1]") // which is no pattern
	testkit.Must(0, os.Mkdir(dir, 0o700))
	path := filepath.Join(dir, "run.yaml")
	for name, content := range reports {
		writeBeside(path, name, content)
	}
	writeBeside(path, "run.yaml", text)
	e, err := runfile.Load(t.Context(), path, options())
	if err == nil {
		t.Cleanup(func() { _ = e.Close() })
	}
	return e, err
}

// rowsOf returns a run file with one state value, some more keys, and a group that observes that value.
func rowsOf(top, keys string) string {
	return "background: {state: [0]}\n" + top + "\nobservations: [{operator: {select: 0}, " + keys + "}]"
}

const (
	daily  = "file: 'day?.csv', values: {variable: value, missing: [M, -9999]}, "
	hourly = "file: hours.csv, values: y, time: when"
	model  = "model: {matrix: [[1]], step_length: 10m}\n"
)

func TestRowsAsTheyAreDistributed(t *testing.T) {
	for _, c := range []struct{ name, top, keys, want string }{
		{"a pattern", "", daily + `where: "element == 'TAVG'", time: valid`,
			"1 007 2020-01-01T00:00:00Z|missing value|excluded by where|3 007 2020-01-02T00:00:00Z|4 C"},
		{"a list", "", `file: [day2.csv, day1.csv], values: value, where: "qc == 1 and not station == 'B'"`,
			"excluded by where|4 C|1 007|excluded by where|excluded by where"},
		{"a join", "", daily + `where: "element != 'WX'", join: {file: sites.csv, by: station}, lat: lat, lon: lon`,
			"1 at 10,1 007|missing value|excluded by where|3 at 10,1 007|not in the joined table"},
		{"times in where", "", daily + `where: "'2020-01-01T06:01' <= valid < '3 Jan 2020' or valid == '20200101'"`,
			"1 007|excluded by where|excluded by where|3 007|excluded by where"},
		{"a window", "time: {analysis: 2020-01-01 03:00, window: PT6H}", daily + `where: "element == 'TAVG'", time: valid`,
			"1 007 2020-01-01T00:00:00Z|missing value|excluded by where|outside the window|missing time"},
		{"station by time", "", "file: series.nc, values: y, lat: lat, lon: lon, time: time, where: qc == 1",
			"1 at 10,5 71 2001-02-28T00:00:00Z|excluded by where|3 at 10,5 71 2001-03-01T12:00:00Z|" +
				"4 at 20,5 72 2001-02-28T00:00:00Z|5 at 20,5 72 2001-03-01T00:00:00Z|6 at 20,5 72 2001-03-01T12:00:00Z"},
		{"one time picked", "", "file: series.nc, values: {variable: y, at: {time: 2}}, time: time", "3 71 2001-03-01T12:00:00Z|6 72 2001-03-01T12:00:00Z"},
		{"no group file", "", "values: {file: series.nc, variable: y}, lat: {file: series.nc, variable: lat}, lon: 0, station: X",
			"1 at 10,0 X|2 at 10,0 X|3 at 10,0 X|4 at 20,0 X|5 at 20,0 X|6 at 20,0 X"},
		{"ragged", "", "file: ragged.nc, values: y, lat: lat, lon: lon, time: time",
			"1 at 20,2 2020-01-01T01:00:00Z|2 at 10,1 2020-01-01T03:00:00Z|3 at 10,1 2020-01-01T03:00:00Z|4 at 10,1 2020-01-01T03:00:00Z"},
		{"a column for each number", "", "file: parts.txt, values: y, time: [YY, MM, DD, hh, mm]", "5 2020-01-02T03:04:00Z"},
		{"a date and a clock", "", "file: parts.txt, values: y, time: [day, clock]", "5 2020-01-02T03:04:00Z"},
		{"a clock as a number", "", "file: clock.csv, values: y, time: [day, hhmm]", "1 2020-01-02T00:15:00Z|2 2020-01-02T09:30:00Z"},
		{"hours as numbers", "", "file: clock.csv, values: y, time: [day, hour]", "1 2020-01-02T15:00:00Z|2 2020-01-02T09:00:00Z"},
		{"counts", "", "file: parts.txt, values: y, time: {variable: unix, units: seconds since 1970-01-01}", "5 2017-07-25T19:33:20Z"},
		{"no time", "time: {analysis: 2020-01-01}", "file: nat.csv, values: y, time: {variable: t, units: days since 2020-02-29, calendar: 360_day, missing: -1}",
			"missing time|missing time|date not in the calendar|4 2020-03-01T00:00:00Z"},
		{"a constant", "", "file: celsius.nc, values: y, time: 2020-01-01", "1 2020-01-01T00:00:00Z|2 2020-01-01T00:00:00Z"},
		{"a list of times", "", "values: [1, 2], time: [2020-01-01, 2020-01-02T12Z]", "1 2020-01-01T00:00:00Z|2 2020-01-02T12:00:00Z"},
		{"a bad time in a row that is not used", "", "file: dates.csv, values: y, time: when, where: y < 2", "1 2020-01-01T00:00:00Z|excluded by where"},
	} {
		t.Run(c.name, func(t *testing.T) {
			e, err := loadRows(t, rowsOf(c.top, c.keys))
			if err != nil {
				t.Fatal(err)
			}
			var got []string
			g := experiment.GroupOutcome{Group: e.Groups[0], Rows: e.Groups[0].Rows}
			for i, row := range g.Rows {
				text := strings.ReplaceAll(fmt.Sprintf("%v at %v,%v %s %s", row.Value, row.Lat, row.Lon, g.Group.Labels.Station(i), e.RowTime(g, i)), "at NaN,NaN", "")
				if row.LeftOut != "" {
					text = row.LeftOut
				}
				got = append(got, strings.Join(strings.Fields(text), " "))
			}
			if got := strings.Join(got, "|"); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestTimesBecomeSteps(t *testing.T) {
	const out = -1
	for top, want := range map[string][]int{
		model + "time: {analysis: 2000-01-01, window: 1h}":                                           {out, 0, 4, 6, out, out},
		model + "time: {analysis: 2000-01-01}":                                                       {out, out, 1, 3, 3, 14},
		model + "time: {analysis: 2000-01-01, window: 1h}\ncycle: {window: 1h}":                      {out, 0, 4, 6, 6, 17},
		model + "time: {analysis: 2000-01-01}\ncycle: {window: 0, advance: 1h}":                      {out, 0, 0, 0, 6, 12},
		model + "time: {analysis: 2000-01-01, window: 40m}\ncycle: {window: 0h, advance: 6}":         {out, out, 0, out, out, 12},
		"model: identity\ntime: {analysis: 2000-01-01, window: 1h}\ncycle: {window: 0, advance: 1h}": {out, 0, 0, 0, 1, 2},
	} {
		e, err := loadRows(t, rowsOf(top, hourly))
		if err != nil {
			t.Fatal(err)
		}
		var got []int
		for _, row := range e.Groups[0].Rows {
			if got = append(got, row.Step); row.LeftOut == experiment.OutsideWindow {
				got[len(got)-1] = out
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s\ngot the steps %v, want %v", top, got, want)
		}
	}
}

func TestFaultsInRowsAndTimes(t *testing.T) {
	const at = "time: {analysis: 2000-01-01}\n"
	for _, c := range [][3]string{
		{"", "file: 'none*.csv', values: y", "no file matches"},
		{"", "file: [day1.csv, 'day?.csv'], values: qc", "day1.csv is given twice"},
		{"", "file: day3.csv, values: value", "no rows of data"},
		{"", "file: [day2.csv, day1.csv], values: value", "day1.csv: line 3"},
		{"", "file: [day1.csv, day2.csv], values: qc, covariance: {sigma: qc}", "day2.csv:2: the standard deviation"},
		{"", "file: series.nc, values: y, covariance: {sigma: qc}", `series.nc, "site" 0, "time" 1: the standard deviation`},
		{"", "file: series.nc, values: y, lat: band, lon: 0", `"band" lies along "band", but the observed values, "y", lie along ("site", "time")`},
		{"", "file: [series.nc, celsius.nc], values: y", `the units of "y" are "K"`},
		{"", "file: day1.csv, values: qc, join: {file: sites.csv, by: station}, covariance: {sigma: height}", `sites.csv:4 both have the key ["B"], but differ in "height"`},
		{"", "file: day1.csv, values: qc, join: {file: day3.csv, by: station}", "day3.csv has no rows"},
		{"", "file: day1.csv, values: qc, join: {file: sites.csv, by: site}", `no column "site"`},
		{"", `file: day1.csv, values: qc, where: "valid > '01/02/2020'"`, "put the year first"},
		{"", `file: day1.csv, values: qc, where: "elemnt == 'A'"`, `did you mean "element"`},
		{"", `values: 1, where: "qc == 1"`, `needs the key "file"`},
		{"", "file: dates.csv, values: y, time: when", "dates.csv:3: \"01/02/2020\" is not a time: countries differ"},
		{"", "file: dates.csv, values: y, time: 01/02/2020", "put the year first"},
		{"", "file: parts.txt, values: y, time: unix", "say what it counts"},
		{"time: {analysis: 2001-02-29}", hourly, "the standard calendar has no day 2001-02-29"},
		{"time: {analysis: 2001-01-01, window: 6}", hourly, "a positive duration with its unit"},
		{"time: {analysis: 2001-01-01, window: 6h}", hourly, "(outside the window: 6): their times are from 1999-12-31T23:29:00Z to 2000-01-01T02:20:00Z"},
		{at + "model: {matrix: [[1]]}", hourly, `needs the key "step_length"`},
		{model + "cycle: {window: 1h}", hourly, "times need time: {analysis: TIME}"},
		{at + model + "cycle: {window: 25m}", hourly, "2.5 steps of 10m"},
		{model + "time: {analysis: 2000-01-01, window: 2h}\ncycle: {window: 1h}", hourly, "differs from cycle.window"},
		{model + "time: {analysis: 1900-01-01}", hourly, "hours.csv:2: 1999-12-31T23:29:00Z is 5.26e+06 steps after the start"},
		{at + model, hourly + ", step: 1", "conflicts with"},
	} {
		if _, err := loadRows(t, rowsOf(c[0], c[1])); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s %s\ngot %v\nwant %s", c[0], c[1], err, c[2])
		}
	}
}

// The counts and means were found with xarray and pandas.
func TestRealObservationFiles(t *testing.T) {
	for _, c := range []struct {
		file, keys    string
		count         int
		mean          float64 // NaN if it is not known
		station, time string  // of the first row
	}{
		{"argo_1901462_prof.nc", "values: TEMP, where: TEMP_QC == 1, lat: LATITUDE, lon: LONGITUDE, time: JULD", 1406, 14.5548, "1901462", "2010-05-02T08:35"},
		{"argo_1901462_prof.nc", `values: TEMP, where: "TEMP_QC == '1' and POSITION_QC != '4' and JULD > '2010-01-01'"`, 1406, 14.5548, "1901462", ""},
		{"afsc_ctd_dsg_profile.nc", "values: temperature, lat: latitude, lon: longitude, time: time, where: z >= 0", 2376, 1.8445, "10_2", "2011-05-21"},
		{"ndbc_latest_obs.txt", "values: {variable: WTMP, missing: MM}, lat: LAT, lon: LON, time: [YYYY, MM, DD, hh, mm]", 498, 23.4759, "22101", "2018-07-30T21:00"},
		{"iem_asos_co_2000rows.txt", "values: {variable: tmpc, missing: M}, time: valid, where: tmpc > -100", 1183, -6.2398, "FNL", "2017-01-01T00:00"},
		{"owp_snow_obs.csv", `values: ObsValue, where: "variable_name == 'snow_depth_m'", time: datetime`, 13, math.NaN(), "SCMC1", "2021-01-01T12:00"},
		{"owp_snow_obs.csv", `values: ObsValue, where: "variable_name == 'snow_water_equivalent_mm'"`, 13, math.NaN(), "SCMC1", ""},
		{"metar_west_us_elev.csv", "values: Temp, lat: Latitude, lon: Longitude", 540, math.NaN(), "KAWO", ""},
		{"metar_west_us_elev.csv", "values: Temp, where: Elev > 2000", 60, math.NaN(), "KAWO", ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			e, err := loadRows(t, rowsOf("", fmt.Sprintf("file: %q, %s", testenv.Shared(t, "observations/"+c.file), c.keys)))
			if err != nil {
				t.Fatal(err)
			}
			g := experiment.GroupOutcome{Group: e.Groups[0], Rows: e.Groups[0].Rows}
			var values []float64
			for _, row := range g.Rows {
				if row.LeftOut == "" {
					values = append(values, row.Value)
				}
			}
			if mean := stat.Mean(values, nil); len(values) != c.count || math.Abs(mean-c.mean) > 5e-5 {
				t.Errorf("%d values with the mean %v, want %d and %v", len(values), mean, c.count, c.mean)
			}
			if station, time := g.Group.Labels.Station(0), e.RowTime(g, 0); station != c.station || !strings.HasPrefix(time, c.time) {
				t.Errorf("the first row is from %q at %q", station, time)
			}
		})
	}
}
