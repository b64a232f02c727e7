package dataio

import (
	"bytes"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestOthersReadWrittenNetCDF(t *testing.T) {
	var b bytes.Buffer
	field := []float64{1.5, 2, 3, 4, nan, 6}
	err := WriteNetCDF(&b, []Dimension{{"lat", 2}, {"lon", 3}},
		[]Attribute{{"title", "Zürich"}, {"version", int32(-1)}, {"empty", ""}},
		[]Variable{
			{Name: "lat", Dims: []string{"lat"}, Data: []float64{10, 20}},
			{Name: "air T", Dims: []string{"lat", "lon"}, Attrs: []Attribute{{"units", "K"}, {"_FillValue", nan}}, Data: field},
			{Name: "cost", Attrs: []Attribute{{"tolerance", 0.25}}, Data: []float64{7}},
		})
	if err != nil {
		t.Fatal(err)
	}
	path := save(t, b.String())
	wantArray(t, mustRead(t, path, "air T"), []int{2, 3}, field)

	t.Run("ncdump", func(t *testing.T) {
		ncdump := testenv.Program(t, "ncdump")
		out := strings.Join(strings.Fields(run(t, ncdump, "-k", path)+run(t, ncdump, path)), " ")
		for _, want := range []string{"64-bit offset", `double air\ T(lat, lon)`, ":version = -1 ;", "cost:tolerance = 0.25", "1.5, 2, 3, 4, _, 6 ;", "cost = 7 ;"} {
			if !strings.Contains(out, want) {
				t.Errorf("%q is not in %s", want, out)
			}
		}
	})
	t.Run("xarray", func(t *testing.T) {
		got := run(t, testenv.Python(t, "xarray", "netCDF4", "scipy"), "-c", `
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

func TestWriteNetCDFRefusals(t *testing.T) {
	one := []float64{1}
	type arguments struct {
		dims  []Dimension
		attrs []Attribute
		vars  []Variable
	}
	cases := map[string]arguments{
		`dimension "x"|length 0`:    {dims: []Dimension{{"x", 0}}},
		`dimension "x"|twice`:       {dims: []Dimension{{"x", 1}, {"x", 2}}},
		`attribute "n"|int,`:        {attrs: []Attribute{{"n", 1}}},
		`variable "é"|twice`:        {vars: []Variable{{Name: "é", Data: one}, {Name: "e\u0301", Data: one}}},
		`"v"|"x" is not defined`:    {vars: []Variable{{Name: "v", Dims: []string{"x"}, Data: one}}},
		`"v"|1 values|shape [2]`:    {dims: []Dimension{{"x", 2}}, vars: []Variable{{Name: "v", Dims: []string{"x"}, Data: one}}},
		`variable "v", attribute "`: {vars: []Variable{{Name: "v", Attrs: []Attribute{{"", "a"}}, Data: one}}},
	}
	for _, name := range []string{"", "a/b", " a", "a ", "-a", "a\nb", "a\xff", strings.Repeat("a", 257)} {
		cases[quote(name)+"|a name starts"] = arguments{vars: []Variable{{Name: name, Data: one}}}
	}
	for want, c := range cases {
		var b bytes.Buffer
		wantError(t, WriteNetCDF(&b, c.dims, c.attrs, c.vars), "NetCDF", want)
		if b.Len() > 0 {
			t.Errorf("%s: %d bytes were written", want, b.Len())
		}
	}
}
