package runfile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// loadColumn loads a run file beside column.nc, whose p lies on two levels at one point.
func loadColumn(t *testing.T, text string) (loaded, error) {
	path := folder(t, text)
	writeBeside(path, "column.nc", netCDF(map[string]int{"lat": 1, "lon": 2, "level": 2, "plev": 2, "lev": 1, "member": 2}, nil,
		variable("lat lat", "units=degrees_north", 0), variable("lon lon", "units=degrees_east", 0, 1),
		variable("level level", "units=Pa", 85000, 100), variable("plev plev", "units=Pa", 100, 85000), variable("lev lev", "units=Pa", 85000),
		variable("p level lat lon", "units=Pa", 1e5, 1e5, 1e5, 1e5), variable("filled level lat lon", "units=Pa", 1e5, -9.9e15, 1e5, 1e5),
		variable("single lev lat lon", "units=Pa", 1, 2), variable("reversed plev", "units=Pa", 5, 1),
		variable("hecto member level lat lon", "units=hPa", 1, 2, 3, 4, 5, 6, 7, 8),
		variable("gappy member level lat lon", "units=Pa", 1, 2, 3, 4, -9.9e15, -9.9e15, -9.9e15, -9.9e15)))
	return open(t.Context(), path, options())
}

const (
	columnState = "background:\n  state: {file: column.nc, variable: p}\n"
	firstValue  = "observations: [{values: 1e5, operator: {select: 0}}]"
)

func TestAProfileFollowsItsOwnLevels(t *testing.T) {
	run := testkit.Must(loadColumn(t, columnState+"  covariance: {sigma: {file: column.nc, variable: reversed}}\n"+firstValue))
	if got, _ := run.Problem.Background.Covariance.(operators.Structured).Diagonal(); !slices.Equal(got, []float64{1, 1, 25, 25}) {
		t.Errorf("the variances are %v", got)
	}
}

func TestFilesThatDisagreeAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		columnState + "  covariance: {ensemble: {file: column.nc, variable: hecto}}\n" + firstValue:                              `its units are "hPa"`,
		columnState + "  covariance: {ensemble: {file: column.nc, variable: gappy}}\n" + firstValue:                              "fill value",
		"background: {state: {file: column.nc, variable: filled}}\n" + firstValue:                                                "fill value",
		"grid: {lat: [0], lon: [0, 1], level: [50000]}\nbackground: {state: {file: column.nc, variable: single}}\n" + firstValue: "is 85000, but that of the grid is 50000",
	} {
		if _, err := loadColumn(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}
