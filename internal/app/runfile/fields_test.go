package runfile_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// atlas is a NetCDF file of small fields on many kinds of grid.
func atlas() string {
	nan, degree := math.NaN(), math.Pi/180
	lengths := map[string]int{"cell": 4, "wrapped": 3}
	for name := range strings.FieldsSeq("lat lon y x rlat rlon j i p lev sig depth time step member") {
		lengths[name] = 2
	}
	return netCDF(lengths, nil,
		variable("lat lat", "units=degrees_north", float64(float32(40.2)), 50.2), variable("lon lon", "units=degrees_east", 0, 10),
		variable("plain lat lon", "units=K", 280, 282, 284, 286), variable("pascals lat lon", "units=Pa", 1e5, 1e5, 1e5, 1e5),
		variable("wrapped wrapped", "units=degrees_east", 0, 340, 350), variable("across lat wrapped", "", 3, 1, 2, 3, 1, 2),
		variable("sea lat lon", "", nan, 1, 2, 6), variable("spread lon lat", "", nan, 3, 2, 4),
		variable("members member lat lon", "", nan, 0, 0, 0, nan, 2, 4, 6),

		variable("nav_lat j", "units=degrees_north", 50.2, 40.2), variable("nav_lon i", "units=degrees_east", 0, 10),
		variable("flipped j i", "coordinates=nav_lat nav_lon", 50.2, 50.2, 40.2, 40.2),
		variable("phi j i", "units=degrees_north", -1, 0, 0, 1), variable("lam j i", "units=degrees_east", 180, -179, 179, 180),
		variable("diamond j i", "coordinates=phi lam", 1, 2, 3, 6), variable("orphan y x", "coordinates=XLAT XLONG", 1, 2, 3, 4),
		variable("clat cell", "units=radian;standard_name=latitude", 0, 0, degree, 2*degree), variable("clon cell", "units=radian;standard_name=longitude", 0, degree, 0, 2*degree),
		variable("cells cell", "coordinates=clon clat", 0, 3, 6, 100),

		variable("rlat rlat", "standard_name=grid_latitude", -1, 1), variable("rlon rlon", "standard_name=grid_longitude", -1, 3),
		variable("pole", "grid_mapping_name=rotated_latitude_longitude;grid_north_pole_latitude=37.5;grid_north_pole_longitude=177.5", 0),
		variable("rotated rlat rlon", "grid_mapping=pole", 0, 4, 10, 14),
		variable("y y", "standard_name=projection_y_coordinate;units=km", -10, 10), variable("x x", "standard_name=projection_x_coordinate;units=km", 90, 130),
		variable("crs", "grid_mapping_name=lambert_conformal_conic;standard_parallel=25;latitude_of_projection_origin=30;longitude_of_central_meridian=265;false_easting=100", 0),
		variable("lambert y x", "grid_mapping=crs: x y", 0, 4, 10, 14), variable("unmapped y x", "", 1, 2, 3, 4),
		variable("odd", "grid_mapping_name=robinson", 0), variable("robinson y x", "grid_mapping=odd", 1, 2, 3, 4),
		variable("bare", "grid_mapping_name=mercator", 0), variable("mercator y x", "grid_mapping=bare", 1, 2, 3, 4),

		variable("p p", "units=kPa", 85, 50), variable("aloft p lat lon", "units=K", 280, 280, 280, 280, 245, 245, 245, 245),
		variable("lev lev", "formula_terms=ap: ap b: b ps: ps", 0.9, 0.4), variable("ap lev", "units=hPa", 0, 80), variable("b lev", "", 0.9, 0.12),
		variable("ps lon lat", "units=Pa", 8e4, 8e4, 1e5, 1e5), variable("hybrid lev lat lon", "", 0, 0, 0, 0, 1, 1, 1, 1),
		variable("sig sig", "formula_terms=sigma: sig ps: ps ptop: top", 1, 0), variable("top", "units=hPa", 50), variable("sigma sig lat lon", "", 0, 0, 0, 0, 1, 1, 1, 1),
		variable("depth depth", "units=m;positive=down", 0, 100), variable("shelf depth lat lon", "", 1, 1, 1, 1, nan, nan, nan, 5),
		variable("celsius", "units=degC", 10), variable("hecto", "units=hPa", 675), variable("height", "units=m;positive=up", -25), variable("east", "units=radians", 5*degree),

		variable("time time", "units=days since 2000-02-29;calendar=360_day", 0, 2), variable("warming time lat lon", "coordinates=height", 0, 0, 0, 0, 8, 8, 8, 8),
		variable("start", "units=hours since 2020-01-01;standard_name=forecast_reference_time", 12), variable("step step", "units=hours;standard_name=forecast_period", 0, 6),
		variable("forecast step lat lon", "coordinates=start", 1, 1, 1, 1, 2, 2, 2, 2),
	)
}

// results is the output folder of a run.
type results string

// analyse runs a run file beside atlas.nc, for which @ stands as the key file.
func analyse(t *testing.T, text string) (results, error) {
	t.Helper()
	path := folder(t, strings.ReplaceAll(text, "@", "file: atlas.nc, variable: "))
	writeBeside(path, "atlas.nc", atlas())
	out := filepath.Join(filepath.Dir(path), "out")
	_, err := trustvar.Run(t.Context(), path, trustvar.Options{Output: out})
	return results(out), err
}

func (r results) read(file, name string) dataio.Array {
	return testkit.Must(testkit.Must(dataio.Open(filepath.Join(string(r), file))).Read(name, nil))
}

// backgrounds returns what each row was compared with, or NaN.
func (r results) backgrounds() []float64 {
	values := slices.Clone(r.read("observations.csv", "value").Data)
	floats.Sub(values, r.read("observations.csv", "departure_before").Data)
	return values
}

func near(got, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance || math.IsNaN(a) && math.IsNaN(b) })
}

func observing(field, rows string) string {
	return "background: {state: {@" + field + "}}\nobservations: [{values: 0, operator: interpolate, " + rows + "}]\n"
}

// The values are worked out in a plane, from which a cell on the sphere departs by about 1e-4 of the range within it.
func TestTheBackgroundAtARow(t *testing.T) {
	testenv.Slow(t)
	const centre, timed = "lat: 45.2, lon: 5", "time: {analysis: 2000-02-30}\n"
	nan := math.NaN()
	for text, want := range map[string][]float64{
		observing("plain", "lat: [40.2, 40.1], lon: {@east}"):                                                                    {281, nan},
		observing("across", "lat: 45, lon: [-5, 345, 100]"):                                                                      {2.5, 1.5, nan},
		observing("sea", "lat: [45.2, 40.2], lon: [5, 0]"):                                                                       {3, nan},
		observing("flipped", "lat: 49, lon: 5") + "grid: {lat: [40.2, 50.2], lon: [0, 10]}":                                      {49},
		observing("diamond", "lat: [0, 0, 0.9], lon: [-180, 179, 179.1]"):                                                        {3, 3, nan},
		observing("cells", "lat: [0.25, -1], lon: 0.25"):                                                                         {2.25, nan},
		observing("rotated", "lat: [52.5, 0.5], lon: [-2.5, 0.5]"):                                                               {6, nan},
		observing("lambert", "lat: [30, 31], lon: -95"):                                                                          {6, nan},
		observing("aloft", centre+", level: {@hecto}"):                                                                           {262.5},
		observing("aloft, sel: {level: 500 hPa}", centre):                                                                        {245},
		observing("hybrid", "lat: 45, lon: 10, level: [300, 950]"):                                                               {math.Log(3) / math.Log(4.5), nan},
		observing("hybrid", centre+", level: 0.8"):                                                                               {0.2},
		observing("sigma", "lat: 45, lon: 0, level: 20000"):                                                                      {0.5},
		observing("shelf", "lat: [45.2, 45.2], lon: [5, 0], level: {@height}"):                                                   {2, nan},
		observing("warming, sel: {time: 2000-03-01}", centre):                                                                    {8},
		observing("forecast, sel: {time: 2020-01-01T18:00}", centre):                                                             {2},
		observing("forecast, sel: {step: 360m}", centre):                                                                         {2},
		observing("warming", centre) + timed:                                                                                     {4},
		observing("warming", centre+", time: [2000-02-29T06:00, 2000-03-01, 2000-03-02]") + timed:                                {1, 8, nan},
		strings.Replace(observing("warming", centre+", time: 2000-02-29T18:00"), "interpolate", "{formula: state^2}", 1) + timed: {9},
	} {
		if out, err := analyse(t, text); err != nil {
			t.Errorf("%s\n%v", text, err)
		} else if got := out.backgrounds(); !near(got, want, 1e-3) {
			t.Errorf("%s\n got %v\nwant %v", text, got, want)
		}
	}
}

func TestFieldsThatAreRefused(t *testing.T) {
	const centre = "lat: 45.2, lon: 5"
	for text, want := range map[string]string{
		observing("orphan", centre):                                                      `names "XLAT", "XLONG", which the file lacks`,
		observing("unmapped", centre):                                                    "neither a grid_mapping nor latitudes",
		observing("robinson", centre):                                                    `"robinson": the projection is not one of`,
		observing("mercator", centre):                                                    "lacks the attribute(s) longitude_of_projection_origin",
		observing("aloft", centre+", level: {@height}"):                                  `"m", which do not convert to those of the grid's levels ("kPa")`,
		observing("hybrid", centre+", level: {@height}"):                                 "do not convert to the pressures",
		observing("aloft, sel: {level: 500}", centre):                                    `the candidates are 85, 50 (in "kPa")`,
		observing("warming, sel: {time: 2000-02-30}", centre):                            "the candidates are 2000-02-29T00:00:00Z, 2000-03-01T00:00:00Z",
		observing("warming, sel: {tim: 0}", centre):                                      `did you mean "time"`,
		observing("warming", centre):                                                     "or give the run time.analysis",
		observing("warming", centre) + "time: {analysis: 2001-01-01}":                    "it is needed at 2001-01-01",
		observing("rotated", centre) + "initial: {@lambert}":                             "every field must lie on the one grid",
		observing("shelf", centre+", level: 0") + "initial: [1, 1, 1, 1, 1, 1, 1, null]": "the value is missing",
		"background: {state: {@plain}}\nobservations: [{values: {@hecto}, operator: interpolate, " + centre + "}]": `"hPa", which do not convert to the background's "K"`,
	} {
		if _, err := analyse(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

// With equal errors, the analysis at an observed point is half way to the observation.
func TestValuesAndTheirErrorsAreConverted(t *testing.T) {
	for want, text := range map[float64]string{
		(286 + 283.15) / 2: "background: {state: {@plain}}\nobservations: [{values: {@celsius}",
		(1e5 + 67500) / 2:  "background: {state: {@pascals}, covariance: {sigma: 200}}\nobservations: [{values: {@hecto}, covariance: {sigma: 2}",
	} {
		out := testkit.Must(analyse(t, text+", lat: 50.2, lon: 10, operator: interpolate}]"))
		if got := out.read("solution.npy", "").Data[3]; !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("%s\n got %v, want %v", text, got, want)
		}
	}
}

func TestEverythingFollowsTheMask(t *testing.T) {
	const rows = "\nobservations: [{values: 23, lat: 50.2, lon: 10, operator: interpolate}]"
	nan := math.NaN()
	for covariance, want := range map[string][]float64{
		"{sigma: {@spread}}}":                           {nan, 1, 2, 6 + 17*16.0/17},
		"{sigma: 4}}\nbounds: {upper: [0, 9, 9, 7]}":    {nan, 1, 2, 7},
		"{ensemble: {@members}}}":                       {nan, 1 + 17*6.0/19, 2 + 17*12.0/19, 6 + 17*18.0/19},
		"{sigma: 4, correlation: gaussian, length: 1}}": {nan, 1, 2, 22},
	} {
		out := testkit.Must(analyse(t, "background: {state: {@sea}, covariance: "+covariance+rows))
		for _, got := range [][]float64{out.read("solution.npy", "").Data, out.read("analysis.nc", "sea").Data} {
			if !near(got, want, 1e-5) {
				t.Errorf("%s: got %v, want %v", covariance, got, want)
			}
		}
	}
	out := testkit.Must(analyse(t, "background: {variables: {a: {state: {@shelf}}, b: {state: {@sea}}}}"+strings.Replace(rows, "interpolate", "{interpolate: b}", 1)))
	if got := out.read("solution.npy", "").Data; !near(got, []float64{1, 1, 1, 1, nan, nan, nan, 5, nan, 1, 2, 14.5}, 1e-6) {
		t.Errorf("two variables give %v", got)
	}
}

func TestAnAnalysisKeepsItsBackgroundsMetadata(t *testing.T) {
	const centre = "lat: 45.2, lon: 5"
	for _, c := range []struct {
		text, variable, attribute, want string
		data                            []float64
	}{
		{observing("lambert", "lat: 30, lon: -95"), "lambert", "grid_mapping", "crs: x y", nil},
		{observing("rotated", "lat: 52.5, lon: -2.5"), "pole", "grid_mapping_name", "rotated_latitude_longitude", nil},
		{observing("diamond", "lat: 0, lon: 180"), "increment", "coordinates", "phi lam", nil},
		{observing("across", "lat: 45, lon: 350"), "wrapped", "units", "degrees_east", []float64{0, 340, 350}},
		{observing("hybrid", centre+", level: 500"), "lev", "formula_terms", "ap: ap b: b ps: ps", nil},
		{observing("warming", centre) + "time: {analysis: 2000-02-30}", "time", "calendar", "360_day", []float64{1}},
		{observing("warming, at: {time: 1}", centre), "warming", "coordinates", "height", nil},
		{observing("forecast, at: {step: 1}", centre), "time", "axis", "T", []float64{1577836800 + 18*3600}},
	} {
		got := testkit.Must(analyse(t, c.text)).read("analysis.nc", c.variable)
		if got.Attr(c.attribute) != c.want || c.data != nil && !slices.Equal(got.Data, c.data) {
			t.Errorf("%s\ngave %v with %v", c.text, got.Data, got.Attributes)
		}
	}
	for name, want := range map[string]string{"%RH": "RH", "wind (m/s)": "wind_(m_s)", "%": "analysis"} {
		out := testkit.Must(analyse(t, "background: {variables: {'"+name+"': {state: {@plain}}}}\nobservations: [{values: 283, operator: interpolate, "+centre+"}]"))
		if got := out.read("analysis.nc", want); len(got.Data) != 4 {
			t.Errorf("%s has %v", want, got.Data)
		}
	}
}

// Each cycle halves the distance to the observation.
func TestACycledRunHasARecordForEachCycle(t *testing.T) {
	out := testkit.Must(analyse(t, `
time: {analysis: 2020-01-01, window: 1h}
background: {state: {@sea}}
model: {matrix: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], step_length: 1h}
cycle: {window: 1, count: 2}
observations: [{values: [14, 14], step: [1, 2], lat: 50.2, lon: 10, operator: interpolate}]`))
	sea, times := out.read("analysis.nc", "sea"), out.read("analysis.nc", "time").Data
	if nan := math.NaN(); !near(sea.Data, []float64{nan, 1, 2, 10, nan, 1, 2, 12}, 1e-6) || sea.Dims[0] != "time" || !slices.Equal(times, []float64{1577836800 + 1800, 1577836800 + 5400}) {
		t.Errorf("the records are %v along %v, at %v", sea.Data, sea.Dims, times)
	}
}
