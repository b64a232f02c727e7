package cf_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
)

func reopen(t *testing.T, write func(io.Writer) error, variable string) cf.Stored {
	t.Helper()
	var b bytes.Buffer
	path := filepath.Join(t.TempDir(), "field.nc")
	err := write(&b)
	if err := errors.Join(err, os.WriteFile(path, b.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	file := testkit.Must(dataio.Open(path))
	return cf.Stored{File: file, Array: testkit.Must(file.Read(variable, nil))}
}

// The file has longitude first, and its latitudes run the other way from the grid's.
func TestAFieldGoesOntoTheGridAndBack(t *testing.T) {
	data := []float64{4, 1, 5, 2, 6, 3}
	stored := reopen(t, func(w io.Writer) error {
		return dataio.WriteNetCDF(w, []dataio.Dimension{{Name: "lon", Len: 3}, {Name: "y", Len: 2}}, nil, []dataio.Variable{
			{Name: "lon", Dims: []string{"lon"}, Data: []float64{350, 0, 10}},
			{Name: "y", Dims: []string{"y"}, Attrs: []dataio.Attribute{{Name: "units", Value: "degrees_north"}}, Data: []float64{20, 10}},
			{Name: "t", Dims: []string{"lon", "y"}, Data: data},
		})
	}, "t")
	layout, _, err := stored.Layout(cf.Reading{})
	if err != nil || layout == nil {
		t.Fatalf("there is no layout, and the error is %v", err)
	}
	grid := assimilation.Grid{Lat: []float64{10, 21}, Lon: []float64{-10, 0, 10}}
	if m := layout.Align(nil, &grid); m == nil || m.Axis != "latitude" {
		t.Errorf("another grid gave the mismatch %+v", m)
	}
	grid.Lat[1] = 20
	if m := layout.Align(nil, &grid); m != nil {
		t.Fatalf("the mismatch is %+v", m)
	}
	field := layout.Gather(stored.Data)
	if !slices.Equal(field, []float64{1, 2, 3, 4, 5, 6}) {
		t.Errorf("the field is %v", field)
	}
	back := reopen(t, cf.Analysis{Grid: &grid, Fields: []cf.Field{{Name: "t", Layout: layout, Analysis: func(int) ([]float64, error) { return field, nil }}}}.Write, "t")
	if !slices.Equal(back.Data, data) || !slices.Equal(back.Dims, stored.Dims) {
		t.Errorf("it was written as %v along %v", back.Data, back.Dims)
	}
}
