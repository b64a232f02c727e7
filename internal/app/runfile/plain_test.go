package runfile_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/testkit"
)

var oneToSix = []float64{1, 2, 3, 4, 5, 6}

// awkward holds the numbers 1 to 6 on geometries that are faulty, or would put them in another order.
var awkward = cdf(map[string]int{"y": 2, "x": 3, "j": 2, "i": 3, "s": 3, "level": 2, "day": 2, "time": 6, "lat": 1, "lon": 1, "c": 6}, map[string][]float64{
	"phi(y,x) units=degrees_north": {0, 0.1, 0.2, 1, 1.1, 1.2}, "lam(y,x) units=degrees_east": {0, 1, 2, 0, 1, 2},
	"gap(y,x) units=degrees_north": {0, math.NaN(), 0.2, 1, 1.1, 1.2}, "far(y,x) units=degrees_north": {900, 900, 900, 901, 901, 901},
	"zlat(y,x) units=degrees_north": make([]float64, 6), "zlon(y,x) units=degrees_east": make([]float64, 6),
	"nav_lat(j)": {0, 1}, "nav_lon(i)": {0, 1, 2}, "slat(s) units=degrees_north": {0, 1, 3}, "slon(s) units=degrees_east": {0, 2, 1},
	"tlat(time) units=degrees_north": {0, 1, 2, 3, 4, 5}, "tlon(time) units=degrees_east": {0, 2, 1, 3, 5, 4}, "lat(lat)": {0}, "lon(lon)": {0},
	"clat(c)": make([]float64, 6), "clon(c)": make([]float64, 6),

	"curved(y,x) coordinates=phi lam": oneToSix, "turned(x,y) coordinates=phi lam": oneToSix, "gappy(y,x) coordinates=gap lam": oneToSix,
	"wild(y,x) coordinates=far lam": oneToSix, "idealised(y,x) coordinates=zlat zlon": oneToSix, "ambiguous(y,x)": oneToSix,
	"ocean(i,j) coordinates=nav_lat nav_lon": oneToSix, "upright(j,i) coordinates=nav_lat nav_lon": oneToSix,
	"profiles(s,level) coordinates=slat slon": oneToSix, "days(day,s) coordinates=slat slon": oneToSix,
	"series(time,lat,lon)": oneToSix, "track(time) coordinates=tlat tlon": oneToSix, "moored(c) coordinates=clat clon": oneToSix,
})

// loadAwkward loads a run file in which @ stands for a variable of awkward.
func loadAwkward(t *testing.T, text, name string) (*experiment.Experiment, error) {
	t.Helper()
	if !strings.Contains(text, "observations:") {
		text += "\nobservations: [{values: 0, operator: {select: [1]}}]"
	}
	path := folder(t, strings.ReplaceAll(text, "@", "{file: awkward.nc, variable: "+name+"}"))
	writeBeside(path, "awkward.nc", awkward)
	return runfile.Load(t.Context(), path, options())
}

func TestARunThatNeedsNoPositionsKeepsTheFilesOrder(t *testing.T) {
	for name := range strings.FieldsSeq("curved turned gappy wild idealised ambiguous ocean profiles days series track moored") {
		for _, c := range []struct {
			text string
			read func(e *experiment.Experiment) []float64
		}{
			{"background: {state: @}", backgroundOf},
			{"background: {state: @, x: [0, 1, 2, 3, 5, 8], covariance: {sigma: 1, correlation: soar, length: 2}}", backgroundOf},
			{"background: {variables: {a: {state: @}, b: {state: [7, 8]}}}", backgroundOf},
			{"background: {state: [0, 0, 0, 0, 0, 0]}\ninitial: @", func(e *experiment.Experiment) []float64 { return e.Initial }},
		} {
			if e, err := loadAwkward(t, c.text, name); err != nil {
				t.Errorf("%s in %s: %v", name, c.text, err)
			} else if got := c.read(e); !slices.Equal(got[:min(len(got), 6)], oneToSix) {
				t.Errorf("%s in %s: got %v", name, c.text, got)
			}
		}
	}
}

func backgroundOf(e *experiment.Experiment) []float64 { return e.Background.State }

func TestWhenAFieldKeepsItsGeometry(t *testing.T) {
	const correlated = "background: {state: @, covariance: {sigma: 1, correlation: soar, length: 2}}"
	for _, c := range []struct {
		text, name string
		placed     bool
	}{
		{"background: {state: @}", "curved", true},
		{correlated, "turned", true},
		{correlated, "series", false},
		{correlated, "track", false},
		{correlated, "moored", false},
		{"background: {state: @}\nobservations: [{values: 0, lat: 2, lon: 2, operator: interpolate}]", "track", true},
		{correlated + "\ngrid: {lat: [0, 1], lon: [0, 1, 2]}", "wild", true},
		{correlated + "\ngrid: {lat: [0, 1], lon: [0, 1, 2]}", "idealised", true},
	} {
		if e, err := loadAwkward(t, c.text, c.name); err != nil || (e.Mesh != nil) != c.placed {
			t.Errorf("%s in %s: the error is %v, and placed should be %v", c.name, c.text, err, c.placed)
		}
	}
}

func TestAFieldThatWouldBeMisreadIsRefused(t *testing.T) {
	for _, c := range []struct{ text, name, want string }{
		{"background: {state: @, covariance: {sigma: 1, correlation: soar, length: 2}}", "idealised", "every point at the same place"},
		{"background: {state: @}\ngrid: {lat: [0, 1], lon: [0, 1, 2]}", "curved", "every field must lie on the one grid"},
		{"background: {state: @, covariance: {sigma: {file: awkward.nc, variable: curved}}}", "turned", "(y, x), but the background's are (x, y)"},
	} {
		if _, err := loadAwkward(t, c.text, c.name); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s in %s:\n got %v\nwant %s", c.name, c.text, err, c.want)
		}
	}
}

func TestACheckpointOfAPlainVectorServesItsGrid(t *testing.T) {
	e := testkit.Must(loadAwkward(t, "background: {state: @}", "upright"))
	earlier := testkit.Must(loadAwkward(t, "background: {state: @}", "upright")).Fingerprint
	if _, ok := earlier["the grid"]; !ok {
		t.Fatalf("the fingerprint has no grid to take out: %v", earlier)
	}
	delete(earlier, "the grid")
	if changes := e.Fingerprint.Changes(earlier); e.Grid == nil || changes != nil {
		t.Errorf("the grid is %v, and the changes are %q", e.Grid, changes)
	}
}
