package runfile_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar"
)

// further holds fields that describe one state, each stored in its own way.
var further = cdf(map[string]int{"y": 2, "x": 3, "lat": 2, "lon": 2, "hpa": 2, "pa": 2, "z": 2, "depth": 2, "lev": 2, "eta": 2, "ml": 2, "time": 2}, map[string][]float64{
	"phi(y,x) units=degrees_north": {0, 0.1, 0.2, 1, 1.1, 1.2}, "lam(y,x) units=degrees_east": {0, 1, 2, 0, 1, 2}, "wide(y,x) coordinates=phi lam": {1, 2, 3, 4, 5, 6},
	"phi2(x,y) units=degrees_north": {0, 1, 0.1, 1.1, 0.2, 1.2}, "lam2(x,y) units=degrees_east": {0, 0, 1, 1, 2, 2}, "tall(x,y) coordinates=phi2 lam2": {1, 4, 2, 5, 3, 6},

	"lat(lat)": {0, 1}, "lon(lon)": {0, 1}, "kelvin(lat,lon) units=K": {280, 280, 280, 280}, "celsius(lat,lon) units=degC": {10, 10, 10, 10},
	"molar(lat,lon) units=mol m-3": {1, 1, 1, 1}, "milli() units=mmol/m3": {3000}, "rain() units=mm/day": {3},
	"hpa(hpa) units=hPa": {850, 500}, "pa(pa) units=Pa": {50000, 85000}, "z(z) units=m;positive=up": {850, 500}, "depth(depth) units=m;positive=down": {850, 500},
	"onHPa(hpa,lat,lon)": {0, 0, 0, 0, 0, 0, 0, 0}, "onPa(pa,lat,lon)": {5, 5, 5, 5, 8, 8, 8, 8}, "onZ(z,lat,lon)": {0, 0, 0, 0, 0, 0, 0, 0}, "onDepth(depth,lat,lon)": {0, 0, 0, 0, 0, 0, 0, 0},
	"lev(lev) units=m;formula_terms=a: lev b: b orog: orog": {0, 1000}, "onLev(lev,lat,lon)": {0, 0, 0, 0, 1, 1, 1, 1},
	"eta(eta) units=hPa;standard_name=atmosphere_hybrid_sigma_pressure_coordinate": {900, 400}, "onEta(eta,lat,lon)": {0, 0, 0, 0, 1, 1, 1, 1},
	"ml(ml) units=level;formula_terms=ap: ap b: b ps: aps": {1, 2}, "ap(ml) units=Pa": {0, 0}, "b(ml)": {0.25, 1}, "onML(ml,lat,lon)": {0, 0, 0, 0, 1, 1, 1, 1},
	"lnsp(lat,lon)": slices.Repeat([]float64{math.Log(8e4)}, 4), "metres() units=m": {500}, "hecto() units=hPa": {400},
	"time(time) units=hours since 2000-01-01": {0, 6}, "tide(time,lat,lon)": {1, 1, 1, 1, math.NaN(), 3, 3, 3},
})

// analyseFurther runs a run file, in which @ and % stand for the keys of further and of a file without coordinates.
func analyseFurther(t *testing.T, text string) (out results, warnings string, err error) {
	t.Helper()
	path := folder(t, strings.NewReplacer("@", "file: further.nc, variable: ", "%", "file: bare.nc, variable: ").Replace(text))
	writeBeside(path, "further.nc", further)
	writeBeside(path, "bare.nc", cdf(map[string]int{"y": 2, "x": 3}, map[string][]float64{"tall(x,y)": {1, 4, 2, 5, 3, 6}}))
	dir := filepath.Dir(path)
	result, err := trustvar.Run(t.Context(), path, trustvar.Options{Output: filepath.Join(dir, "out")})
	if err != nil {
		return "", "", err
	}
	return results(filepath.Join(dir, "out")), strings.Join(result.Warnings, "\n"), nil
}

// warnsOf reports whether the warnings contain want. If that is empty, there must be none.
func warnsOf(warnings, want string) bool {
	return strings.Contains(warnings, want) && (want != "" || warnings == "")
}

func second(a, b, row string) string {
	return "background: {variables: {a: {state: {" + a + "}}, b: {state: {" + b + "}}}}\nobservations: [{values: 0, operator: {interpolate: b}, " + row + "}]\n"
}

func TestFurtherFieldsAreBroughtToTheState(t *testing.T) {
	const centre = "lat: 0.5, lon: 0.5"
	for _, c := range []struct {
		text, warning string
		want          float64 // the background at the row
	}{
		{second("@wide", "@tall", "lat: 0.2, lon: 2"), "", 3},
		{second("@wide", "%tall", "lat: 0.2, lon: 2"), "", 3},
		{second("@tall", "@wide", "lat: 1, lon: 0"), "", 4},
		{second("@onHPa", "@onPa", centre+", level: 850"), "typically 0 where the background gives 8", 8},
		{second("@tide, at: {time: 0}", "@tide, at: {time: 1}", centre), "valid at 2000-01-01T06:00:00Z, but is used for 2000-01-01T00:00:00Z", 3},
		{observing("tide, at: {time: 0}", centre) + "time: {analysis: 2010-01-01}", "but is used for 2010-01-01", 1},
		{observing("tide", centre+", time: 2000-01-01T03:00") + "time: {analysis: 2000-01-01}", "", 2},
		{observing("onML", centre+", level: {@hecto}"), "", 0.5},
		{observing("onLev", centre+", level: 250"), "only nominally in", 0.25},
	} {
		out, warnings, err := analyseFurther(t, c.text)
		if err != nil {
			t.Errorf("%s\n%v", c.text, err)
		} else if got := out.backgrounds(); !near(got, []float64{c.want}, 1e-6) || !warnsOf(warnings, c.warning) {
			t.Errorf("%s\ngot %v and %q, want %v and the warning %q", c.text, got, warnings, c.want, c.warning)
		}
	}
}

func TestFurtherFieldsShapeTheAnalysis(t *testing.T) {
	const corner = "\nobservations: [{lat: 0, lon: 0, operator: interpolate, "
	for _, c := range []struct {
		text, warning string
		want          float64 // the analysis at the third cell of wide, or else the first
	}{
		{"background: {state: {@wide}, covariance: {sigma: {%tall}}}\nobservations: [{lat: 0.2, lon: 2, operator: interpolate, values: 13}]", "", 12},
		{"background: {state: {@kelvin}}\nbounds: {lower: {@celsius}}" + corner + "values: 280}]", "converted from", 283.15},
		{"background: {state: {@kelvin}}\ntwin: {truth: {@celsius}}" + corner + "covariance: {sigma: 1e-5}}]", "converted from", 283.15},
		{"background: {state: {@molar}}" + corner + "values: {@milli}, covariance: {sigma: 1000}}]", "converted from", 2},
		{"background: {state: {@molar}}" + corner + "values: {@milli}}]", "errors are taken to be 1 in", 2},
		{"background: {state: {@molar}}" + corner + "values: {@rain}}]", "no conversion is known", 2},
	} {
		out, warnings, err := analyseFurther(t, c.text)
		if err != nil {
			t.Errorf("%s\n%v", c.text, err)
			continue
		}
		x := out.read("solution.npy", "").Data
		if got := x[len(x)-4]; !(math.Abs(got-c.want) <= 1e-3) || !warnsOf(warnings, c.warning) {
			t.Errorf("%s\ngot %v and %q, want %v and the warning %q", c.text, got, warnings, c.want, c.warning)
		}
	}
}

func TestUnitsThatTheRunFileStatesAreConvertedWithoutAWarning(t *testing.T) {
	out, warnings, err := analyseFurther(t, "background: {state: {@kelvin}}\nbounds: {lower: {@celsius, units: degC}}\nobservations: [{values: 280}]")
	if err != nil || strings.Contains(warnings, "converted from") || !near(out.read("solution.npy", "").Data[:1], []float64{283.15}, 1e-9) {
		t.Errorf("got the error %v and the warnings %q", err, warnings)
	}
}

func TestFurtherFieldsThatAreRefused(t *testing.T) {
	const centre = "lat: 0.5, lon: 0.5"
	for text, want := range map[string]string{
		second("@onHPa", "@onZ", centre+", level: 500"):    `its levels are in "m", but those of the grid are in "hPa"`,
		second("@onZ", "@onDepth", centre+", level: 500"):  "is -850, but that of the grid is 850",
		observing("onLev", centre+", level: {@metres}"):    "levels vary from place to place",
		observing("onEta", centre+", level: {@hecto}"):     "levels vary from place to place",
		observing("kelvin", centre) + "initial: {@metres}": `"m", which do not convert to the background's "K"`,
	} {
		if _, _, err := analyseFurther(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}
