package runfile_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// realField returns the path of a file, if this machine can read it.
func realField(t *testing.T, name string) string {
	t.Helper()
	testenv.Slow(t)
	path := testenv.Shared(t, "fields/"+name)
	if _, err := dataio.Open(path); err != nil {
		testenv.Missing(t, err.Error())
	}
	return path
}

const sameGrid = `
import sys, numpy, xarray
for analysis, background in zip(sys.argv[1::2], sys.argv[2::2]):
    a = xarray.open_dataset(analysis)
    assert float(abs(a.increment).max()) < 0.01, analysis
    if background.endswith(".nc"):
        b = xarray.open_dataset(background)
        for name, c in a.increment.coords.items():
            if c.size > 1:
                assert c.shape in (b[name].shape, b[name].shape[1:]), (background, name)
                assert numpy.array_equal(c, b[name].values.ravel()[:c.size].reshape(c.shape)), (background, name)
`

// The values were found with xarray, SciPy and ecCodes. On some grids they are those of the nearest point.
func TestRealFields(t *testing.T) {
	const nam = "lat: [39.74, 42.36], lon: [-104.99, -71.06]"
	var pairs []string
	for _, c := range []struct {
		file, variable, rows, grid string
		want                       []float64
	}{
		{"era5_2t_uk_20190301.grib", "2t, sel: {time: 2019-03-01T12:00}", "lat: 51.5, lon: -0.12", "lonlat", []float64{282.3060}},
		{"nam211_2t_orog_prmsl.grib2", "2t", nam, "points=6045 (93x65)", []float64{302.958, 295.498}},
		{"nam211_2t_cfgrib.nc", "t2m", nam, "points=6045 (93x65)", []float64{302.958, 295.498}},
		{"reduced_gg.grib", "10u", "lat: 51.5, lon: -0.12", "points=13280", []float64{-1.780}},
		{"ifs_t1000_steps_cfgrib.nc", "t, sel: {time: 2020-12-21T21:00}", "lat: 50, lon: 0", "points=84 (12x7)", []float64{283.1110}},
		{"wrf_katrina_sfc.nc", "T2, at: {Time: 0}", "lat: [25, 23], lon: [-88, -90]", "points=2304 (48x48)", []float64{301.682, 302.064}},
		{"rotated_pole.nc", "air_pressure_at_sea_level", "lat: [51.5, 48.1], lon: [-0.12, 11.6]", "rotated_latitude_longitude", []float64{102150.375, 101658.318}},
		{"ostia_2months.nc", "surface_temperature, at: {time: 0}", "lat: 0, lon: -140", "points=7776 (432x18)", []float64{299.8271}},
		{"nemo_sst.nc", "tos", "lat: 0, lon: -140", "points=118800 (360x330)", []float64{26.011}},
		{"nemo_sst.nc", "tos", "lat: 40, lon: -40", "curvilinear", []float64{15.372}},
		{"atlantic_profiles.nc", "theta", "lat: -5, lon: 330, level: 100", "points=48 (8x6)", []float64{298.1662}},
		{"icon_ocean_S.nc", "S", "lat: 0, lon: -140", "points=20480", []float64{34.794}},
		{"ccm_hybrid_tibet.nc", "T", "lat: 33, lon: 88, level: 500", "levels=18", []float64{254.44}},
	} {
		path := realField(t, c.file)
		if names, ok := map[string][2]string{"reduced_gg.grib": {"latitude", "longitude"}, "nemo_sst.nc": {"nav_lat", "nav_lon"}, "icon_ocean_S.nc": {"clat", "clon"}}[c.file]; ok {
			c.rows = nearestPoint(t, path, names, c.rows)
		}
		values := strings.ReplaceAll(fmt.Sprint(c.want), " ", ", ")
		out := testkit.Must(analyse(t, fmt.Sprintf("background: {state: {file: %q, variable: %s}}\nobservations: [{values: %s, operator: interpolate, %s}]", path, c.variable, values, c.rows)))
		if got := out.backgrounds(); !near(got, c.want, 0.005) {
			t.Errorf("%s: got %v, want %v", c.file, got, c.want)
		}
		analysis := filepath.Join(string(out), "analysis.nc")
		if seen := ft.Run(t, testenv.Program(t, "cdo"), "-s", "sinfon", analysis); !strings.Contains(seen, c.grid) || !strings.Contains(seen, "1 step") {
			t.Errorf("%s: CDO sees\n%s", c.file, seen)
		}
		pairs = append(pairs, analysis, path)
	}
	ft.Run(t, testenv.Python(t, "xarray", "netCDF4"), append([]string{"-c", sameGrid}, pairs...)...)
}

// nearestPoint moves a position to the point of a grid that is nearest, found by brute force.
func nearestPoint(t *testing.T, path string, names [2]string, position string) string {
	t.Helper()
	var lat, lon float64
	testkit.Must(fmt.Sscanf(position, "lat: %g, lon: %g", &lat, &lon))
	file := testkit.Must(dataio.Open(path))
	lats, lons := testkit.Must(file.Read(names[0], nil)), testkit.Must(file.Read(names[1], nil))
	scale, distances := 1.0, make([]float64, len(lats.Data))
	if lats.Attr("units") == "radian" {
		scale = 180 / math.Pi
	}
	for i := range distances {
		distances[i] = math.Hypot(scale*lats.Data[i]-lat, math.Remainder(scale*lons.Data[i]-lon, 360)*math.Cos(lat*math.Pi/180))
	}
	i := floats.MinIdx(distances)
	return fmt.Sprintf("lat: %v, lon: %v", scale*lats.Data[i], scale*lons.Data[i])
}

func TestObservationsDrawnFromTheBackgroundAtTheirOwnTimesLeaveNoIncrement(t *testing.T) {
	path := realField(t, "era5_2t_uk_20190301.grib")
	file := testkit.Must(dataio.Open(path))
	t2m, lats, lons := testkit.Must(file.Read("2t", nil)).Data, testkit.Must(file.Read("latitude", nil)).Data, testkit.Must(file.Read("longitude", nil)).Data
	var values, lat, lon, times []string
	points := len(lats) * len(lons)
	for minute := 6*60 + 10; minute < 12*60; minute += 10 {
		point, hour, fraction := minute*37%points, minute/60, float64(minute%60)/60
		values = append(values, fmt.Sprint((1-fraction)*t2m[hour*points+point]+fraction*t2m[(hour+1)*points+point]))
		lat, lon = append(lat, fmt.Sprint(lats[point/len(lons)])), append(lon, fmt.Sprint(lons[point%len(lons)]))
		times = append(times, fmt.Sprintf("2019-03-01T%02d:%02d", hour, minute%60))
	}
	run := func(analysis string) results {
		return testkit.Must(analyse(t, fmt.Sprintf("time: {analysis: %s, window: 6h}\nbackground: {state: {file: %q, variable: 2t}, covariance: {sigma: 1, correlation: soar, length: 100}}\n"+
			"observations: [{values: [%s], lat: [%s], lon: [%s], time: [%s], operator: interpolate}]",
			analysis, path, strings.Join(values, ", "), strings.Join(lat, ", "), strings.Join(lon, ", "), strings.Join(times, ", "))))
	}
	nine, later := run("2019-03-01T09:00"), run("2019-03-01T09:30")
	if got := nine.read("analysis.nc", "2t").Data; !near(got, t2m[9*points:10*points], 1e-9) || slices.ContainsFunc(nine.backgrounds(), math.IsNaN) {
		t.Errorf("the analysis is up to %v from the field at 09:00, and the rows' backgrounds are %v", floats.Distance(got, t2m[9*points:10*points], math.Inf(1)), nine.backgrounds())
	}

	first, second, merged := filepath.Join(string(nine), "analysis.nc"), filepath.Join(string(later), "analysis.nc"), filepath.Join(t.TempDir(), "merged.nc")
	cdo := testenv.Program(t, "cdo")
	ft.Run(t, cdo, "-s", "mergetime", second, first, merged)
	const join = "import sys, xarray; print(*xarray.open_mfdataset(sys.argv[1:])['2t'].time.values.astype('datetime64[s]'))"
	for _, seen := range []string{ft.Run(t, cdo, "-s", "showtimestamp", merged), ft.Run(t, testenv.Python(t, "xarray", "netCDF4", "dask"), "-c", join, second, first)} {
		if !slices.Equal(strings.Fields(seen), []string{"2019-03-01T09:00:00", "2019-03-01T09:30:00"}) {
			t.Errorf("the joined times are %s", seen)
		}
	}
}
