package runfile_test

import (
	"reflect"
	"testing"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

func TestAnArrayOnNoMeshKeepsItsAxes(t *testing.T) {
	plane := netCDF(map[string]int{"y": 2, "x": 3}, nil,
		variable("y y", "units=km", 20, 10),
		variable("x x", "", 0, 5, 4), // which doubles back
		variable("head y x", "", make([]float64, 6)...))
	for state, want := range map[string][]experiment.Column{
		"{file: plane.nc, variable: head}":     {{Label: "y (km)", Values: []float64{20, 10}}, {Label: "x", Values: []float64{0, 1, 2}}},
		"H.npy":                                {{Label: "row", Values: []float64{0, 1, 2}}, {Label: "column", Values: []float64{0, 1}}},
		"background.npy":                       nil,
		"{file: forecast.nc, variable: plain}": nil,
	} {
		path := folder(t, "background: {state: "+state+"}"+oneValue)
		writeBeside(path, "plane.nc", plane)
		if got := loadFile(t, path).Fields[0].Axes; !reflect.DeepEqual(got, want) {
			t.Errorf("%s has the axes %v, want %v", state, got, want)
		}
	}
}
