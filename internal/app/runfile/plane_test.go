package runfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
)

func TestAnArrayOnNoMeshKeepsItsAxes(t *testing.T) {
	var b bytes.Buffer
	testkit.Must(0, dataio.WriteNetCDF(&b, []dataio.Dimension{{Name: "y", Len: 2}, {Name: "x", Len: 3}}, nil, []dataio.Variable{
		{Name: "y", Dims: []string{"y"}, Attrs: []dataio.Attribute{{Name: "units", Value: "km"}}, Data: []float64{20, 10}},
		{Name: "x", Dims: []string{"x"}, Data: []float64{0, 5, 4}}, // which doubles back
		{Name: "head", Dims: []string{"y", "x"}, Data: make([]float64, 6)},
	}))
	for state, want := range map[string][]experiment.Column{
		"{file: plane.nc, variable: head}":     {{Label: "y (km)", Values: []float64{20, 10}}, {Label: "x", Values: []float64{0, 1, 2}}},
		"H.npy":                                {{Label: "row", Values: []float64{0, 1, 2}}, {Label: "column", Values: []float64{0, 1}}},
		"background.npy":                       nil,
		"{file: forecast.nc, variable: plain}": nil,
	} {
		path := folder(t, "background: {state: "+state+"}"+oneValue)
		testkit.Must(0, os.WriteFile(filepath.Join(filepath.Dir(path), "plane.nc"), b.Bytes(), 0o600))
		if got := loadFile(t, path).Fields[0].Axes; !reflect.DeepEqual(got, want) {
			t.Errorf("%s has the axes %v, want %v", state, got, want)
		}
	}
}
