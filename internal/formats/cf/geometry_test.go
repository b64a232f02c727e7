package cf_test

import (
	"io"
	"math"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// square returns the variable t, on n rows y and n columns x, in a file with the others.
func square(t *testing.T, n int, attribute dataio.Attribute, others ...dataio.Variable) cf.Stored {
	t.Helper()
	field := dataio.Variable{Name: "t", Dims: []string{"y", "x"}, Attrs: []dataio.Attribute{attribute}, Data: make([]float64, n*n)}
	return reopen(t, func(w io.Writer) error {
		return dataio.WriteNetCDF(w, []dataio.Dimension{{Name: "y", Len: n}, {Name: "x", Len: n}}, nil, append(others, field))
	}, "t")
}

func TestStandInsAndTransposedLongitudes(t *testing.T) {
	for _, filler := range []float64{-1, 0, math.NaN()} {
		lat, lon := make([]float64, 100), make([]float64, 100)
		for i := range lat {
			r, c := i/10, i%10
			if lat[i], lon[c*10+r] = 40+float64(r), float64(c)+0.1*float64(r); r < 3 && c > 6 || i == 55 {
				lat[i], lon[c*10+r] = filler, filler
			}
		}
		y, _, err := square(t, 10, dataio.Attribute{Name: "coordinates", Value: "lat lon"},
			dataio.Variable{Name: "lat", Dims: []string{"y", "x"}, Data: lat}, dataio.Variable{Name: "lon", Dims: []string{"x", "y"}, Data: lon}).Layout(cf.Reading{})
		if err != nil || y == nil {
			t.Fatalf("there is no layout, and the error is %v", err)
		}
		for _, p := range [][2]float64{{20, 3}, {30, 5}, {35, 6}, {41, 8.5}} {
			if s := y.Mesh.Locate(p[0], p[1]); s != nil {
				t.Errorf("with land at %v, %v is inside: %v", filler, p, s)
			}
		}
		if s := y.Mesh.Locate(47.5, 2.25); len(s) != 4 || s[0].Index != 71 || !(math.Abs(s[0].Weight-0.25) <= 0.01) {
			t.Errorf("with land at %v, the stencil is %v", filler, s)
		}
	}
}

// On WGS 84, the meridian from the equator to 45° is 4984944.378 m long.
func TestTheFigureOfTheEarth(t *testing.T) {
	const arc = 4984944.378
	for _, c := range []struct {
		name  string
		value any
		fault string
	}{
		{"reference_ellipsoid_name", "WGS 84", ""},
		{"horizontal_datum_name", "WGS_1984", ""},
		{"crs_wkt", `PROJCS["a",GEOGCS["b",DATUM["c",SPHEROID["d",6378137,298.257223563]]]]`, ""},
		{"crs_wkt", `PROJCRS["a",ELLIPSOID["b, c", 6378137, 298.257223563, LENGTHUNIT["metre",1]]]`, ""},
		{"reference_ellipsoid_name", "Plessis", `"Plessis" is not known`},
		{"earth_radius", arc / 1000 * 4 / math.Pi, ""}, // in kilometres
		{"earth_radius", 3959.0, "earth_radius or semi_major_axis gives the Earth a radius of 3959"},
		{"semi_minor_axis", 3950.0, "semi_minor_axis (in metres)"},
	} {
		metres := []dataio.Attribute{{Name: "units", Value: "m"}}
		y, _, err := square(t, 2, dataio.Attribute{Name: "grid_mapping", Value: "crs"},
			dataio.Variable{Name: "y", Dims: []string{"y"}, Attrs: metres, Data: []float64{arc, arc + 1000}},
			dataio.Variable{Name: "x", Dims: []string{"x"}, Attrs: metres, Data: []float64{0, 1000}},
			dataio.Variable{Name: "crs", Data: []float64{0}, Attrs: []dataio.Attribute{
				{Name: "grid_mapping_name", Value: "transverse_mercator"}, {Name: "latitude_of_projection_origin", Value: 0.0},
				{Name: "longitude_of_central_meridian", Value: 9.0}, {Name: "scale_factor_at_central_meridian", Value: 1.0}, {Name: c.name, Value: c.value},
			}}).Layout(cf.Reading{})
		if err != nil || c.fault != "" {
			if err == nil || c.fault == "" || !strings.Contains(err.Error(), c.fault) {
				t.Errorf("%s: got %v, want %q", c.name, err, c.fault)
			}
		} else if lat, _ := y.Mesh.At(0); !(math.Abs(lat-45) <= 1e-6) {
			t.Errorf("%s = %v: the latitude is %v", c.name, c.value, lat)
		}
	}
}
