package netcdf_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/netcdf"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestOthersReadWrittenNetCDF(t *testing.T) {
	testenv.Slow(t)
	var b bytes.Buffer
	field := []float64{1.5, 2, 3, 4, nan, 6}
	err := netcdf.Write(&b, []netcdf.Dimension{{Name: "lat", Len: 2}, {Name: "lon", Len: 3}},
		[]formats.Attribute{{Name: "title", Value: "Zürich"}, {Name: "version", Value: int32(-1)}, {Name: "empty", Value: ""}},
		[]netcdf.Variable{
			{Name: "lat", Dims: []string{"lat"}, Data: []float64{10, 20}},
			{Name: "air T", Dims: []string{"lat", "lon"}, Attrs: []formats.Attribute{{Name: "units", Value: "K"}, {Name: "_FillValue", Value: nan}}, Data: field},
			{Name: "cost", Attrs: []formats.Attribute{{Name: "tolerance", Value: 0.25}}, Data: []float64{7}},
		})
	if err != nil {
		t.Fatal(err)
	}
	path := ft.Save(t, b.String())
	ft.WantArray(t, ft.MustRead(t, path, "air T"), []int{2, 3}, field)

	t.Run("ncdump", func(t *testing.T) {
		ncdump := testenv.Program(t, "ncdump")
		out := strings.Join(strings.Fields(ft.Run(t, ncdump, "-k", path)+ft.Run(t, ncdump, path)), " ")
		for _, want := range []string{"64-bit offset", `double air\ T(lat, lon)`, ":version = -1 ;", "cost:tolerance = 0.25", "1.5, 2, 3, 4, _, 6 ;", "cost = 7 ;"} {
			if !strings.Contains(out, want) {
				t.Errorf("%q is not in %s", want, out)
			}
		}
	})
	t.Run("xarray", func(t *testing.T) {
		got := ft.Run(t, testenv.Python(t, "xarray", "netCDF4", "scipy"), "-c", `
import sys, xarray
for engine in "netcdf4", "scipy":
    d = xarray.open_dataset(sys.argv[1], engine=engine)
    print(d["air T"].sel(lat=20).values.tolist(), d["air T"].units, float(d.cost), ascii(d.title), end=";")
`, path)
		if want := strings.Repeat(`[4.0, nan, 6.0] K 7.0 'Z\xfcrich';`, 2); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestRecordsAreWrittenOneAtATime(t *testing.T) {
	var b bytes.Buffer
	var written []int
	record := func(k int) ([]float64, error) {
		written = append(written, b.Len())
		return []float64{float64(k), float64(-k)}, nil
	}
	dims := []netcdf.Dimension{{Name: "x", Len: 2}, {Name: "time", Len: 3, Unlimited: true}}
	vars := []netcdf.Variable{
		{Name: "time", Dims: []string{"time"}, Data: []float64{10, 20, 30}},
		{Name: "v", Dims: []string{"time", "x"}, Record: record},
		{Name: "x", Dims: []string{"x"}, Data: []float64{7, 8}},
	}
	if err := netcdf.Write(&b, dims, nil, vars); err != nil || written[2]-written[1] != 3*8 {
		t.Fatalf("the records were asked for after %v bytes: %v", written, err)
	}
	path := ft.Save(t, b.String())
	ft.WantArray(t, ft.MustRead(t, path, "v"), []int{3, 2}, []float64{0, 0, 1, -1, 2, -2})
	ft.WantArray(t, ft.MustRead(t, path, "time"), []int{3}, vars[0].Data)
	ft.WantArray(t, ft.MustRead(t, path, "x"), []int{2}, vars[2].Data)

	ft.WantError(t, netcdf.Write(&b, dims, nil, []netcdf.Variable{{Name: "v", Dims: []string{"time"}, Record: record}}), "", "record 0 has 2 values, not 1")
	ft.WantError(t, netcdf.Write(&b, dims, nil, []netcdf.Variable{{Name: "v", Dims: []string{"x", "time"}, Record: record}}), "", "not its first")
	ft.WantError(t, netcdf.Write(&b, append(dims, netcdf.Dimension{Name: "step", Len: 1, Unlimited: true}), nil, nil), "", "at most one")
	t.Run("ncdump", func(t *testing.T) {
		out := strings.Join(strings.Fields(ft.Run(t, testenv.Program(t, "ncdump"), path)), " ")
		if !strings.Contains(out, "UNLIMITED ; // (3 currently)") || !strings.Contains(out, "v = 0, 0, 1, -1, 2, -2 ; x = 7, 8 ;") {
			t.Error(out)
		}
	})
}

func TestWriteNetCDFRefusals(t *testing.T) {
	one := []float64{1}
	type arguments struct {
		dims  []netcdf.Dimension
		attrs []formats.Attribute
		vars  []netcdf.Variable
	}
	cases := map[string]arguments{
		`dimension "x"|length 0`:    {dims: []netcdf.Dimension{{Name: "x", Len: 0}}},
		`dimension "x"|twice`:       {dims: []netcdf.Dimension{{Name: "x", Len: 1}, {Name: "x", Len: 2}}},
		`attribute "n"|int,`:        {attrs: []formats.Attribute{{Name: "n", Value: 1}}},
		`variable "é"|twice`:        {vars: []netcdf.Variable{{Name: "é", Data: one}, {Name: "e\u0301", Data: one}}},
		`"v"|"x" is not defined`:    {vars: []netcdf.Variable{{Name: "v", Dims: []string{"x"}, Data: one}}},
		`"v"|1 values|shape [2]`:    {dims: []netcdf.Dimension{{Name: "x", Len: 2}}, vars: []netcdf.Variable{{Name: "v", Dims: []string{"x"}, Data: one}}},
		`variable "v", attribute "`: {vars: []netcdf.Variable{{Name: "v", Attrs: []formats.Attribute{{Name: "", Value: "a"}}, Data: one}}},
	}
	for _, name := range []string{"", "a/b", " a", "a ", "-a", "a\nb", "a\xff", strings.Repeat("a", 257)} {
		cases[formats.Quote(name)+"|a name starts"] = arguments{vars: []netcdf.Variable{{Name: name, Data: one}}}
	}
	for want, c := range cases {
		var b bytes.Buffer
		ft.WantError(t, netcdf.Write(&b, c.dims, c.attrs, c.vars), "NetCDF", want)
		if b.Len() > 0 {
			t.Errorf("%s: %d bytes were written", want, b.Len())
		}
	}
}
