package runfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// loadColumn loads a run file beside column.nc, whose p lies on two levels at one point.
func loadColumn(t *testing.T, text string) (loaded, error) {
	variable := func(name, units, dims string, data ...float64) dataio.Variable {
		return dataio.Variable{Name: name, Dims: strings.Fields(dims), Attrs: []dataio.Attribute{{Name: "units", Value: units}}, Data: data}
	}
	var dims []dataio.Dimension
	for name, length := range map[string]int{"lat": 1, "lon": 2, "level": 2, "plev": 2, "lev": 1, "member": 2} {
		dims = append(dims, dataio.Dimension{Name: name, Len: length})
	}
	var b bytes.Buffer
	testkit.Must(&b, dataio.WriteNetCDF(&b, dims, nil, []dataio.Variable{
		variable("lat", "degrees_north", "lat", 0), variable("lon", "degrees_east", "lon", 0, 1),
		variable("level", "Pa", "level", 85000, 100), variable("plev", "Pa", "plev", 100, 85000), variable("lev", "Pa", "lev", 85000),
		variable("p", "Pa", "level lat lon", 1e5, 1e5, 1e5, 1e5), variable("filled", "Pa", "level lat lon", 1e5, -9.9e15, 1e5, 1e5),
		variable("single", "Pa", "lev lat lon", 1, 2), variable("reversed", "Pa", "plev", 5, 1),
		variable("hecto", "hPa", "member level lat lon", 1, 2, 3, 4, 5, 6, 7, 8),
		variable("gappy", "Pa", "member level lat lon", 1, 2, 3, 4, -9.9e15, -9.9e15, -9.9e15, -9.9e15),
	}))
	path := folder(t, text)
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "column.nc"), b.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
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
