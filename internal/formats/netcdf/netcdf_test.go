package netcdf_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

var nan = math.NaN()

const recordsCDL = `
dimensions: time = UNLIMITED; y = 2; x = 3;
variables:
	short odd(time, x); char label(time, x); float cube(time, y, x); cube:units = "K  \000";
	double fixed(y, x); int scalar; byte last(time, y, y);
data:
	odd = 1, 2, 3, 4, 5, 6; label = "ab", "cd"; cube = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12;
	fixed = 1, 2, 3, 4, 5, 6; scalar = 7; last = 1, 2, 3, 4, 5, 6, 7, -8;`

// streamed blanks the record count, as a writer that cannot seek leaves it.
func streamed(content string) string {
	size := 4
	if content[3] == 5 {
		size = 8
	}
	return content[:4] + strings.Repeat("\xff", size) + content[4+size:]
}

func TestNetCDFLayout(t *testing.T) {
	testenv.Slow(t)
	type at = map[string]int
	for _, kind := range []string{"nc3", "nc6", "nc5", "nc4"} {
		content := ft.Load(t, ft.NCGen(t, kind, recordsCDL))
		paths := []string{ft.Save(t, ft.Gzip(t, content))}
		if kind != "nc4" {
			ft.WantCutsRefused(t, content)
			paths = []string{ft.Save(t, content), ft.Save(t, streamed(content))}
		}
		for _, path := range paths {
			for _, c := range []struct {
				name  string
				at    at
				dims  string
				shape []int
				data  []float64
			}{
				{"odd", nil, "time x", []int{2, 3}, []float64{1, 2, 3, 4, 5, 6}},
				{"last", nil, "time y y", []int{2, 2, 2}, []float64{1, 2, 3, 4, 5, 6, 7, -8}},
				{"scalar", nil, "", nil, []float64{7}},
				{"fixed", at{"x": 1}, "y", []int{2}, []float64{2, 5}},
				{"cube", at{"time": 1}, "y x", []int{2, 3}, []float64{7, 8, 9, 10, 11, 12}},
				{"cube", at{"y": 1}, "time x", []int{2, 3}, []float64{4, 5, 6, 10, 11, 12}},
				{"cube", at{"x": 2}, "time y", []int{2, 2}, []float64{3, 6, 9, 12}},
				{"cube", at{"time": 1, "y": 0, "x": 1}, "", nil, []float64{8}},
			} {
				a, err := ft.Read(path, c.name, c.at)
				if err != nil || strings.Join(a.Dims, " ") != c.dims || c.name == "cube" && a.Attr("units") != "K" {
					t.Fatalf("%s, %s at %v: %v, %v", kind, c.name, c.at, a, err)
				}
				ft.WantArray(t, a, c.shape, c.data)
			}
		}
	}
}

func TestLoneRecordVariableIsNotPadded(t *testing.T) {
	const head = "dimensions: t = UNLIMITED; x = 3; variables: short v(t, x);"
	content := ft.Load(t, ft.NCGen(t, "nc3", head+"data: v = 1, 2, 3, 4, 5, 6, 7, 8, 9;"))
	for _, content := range []string{content, streamed(content)} {
		ft.WantArray(t, ft.MustRead(t, ft.Save(t, content), "v"), []int{3, 3}, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	}
	ft.WantArray(t, ft.MustRead(t, ft.NCGen(t, "nc3", head), "v"), []int{0, 3}, nil)
}

func TestNetCDFConventions(t *testing.T) {
	testenv.Slow(t)
	cases := []struct {
		kind, attrs, stored string
		want                []float64
	}{
		{"byte", "", "-128, -127, 127", []float64{-128, -127, 127}},
		{"ubyte", "", "0, 255, 200", []float64{0, 255, 200}},
		{"short", "", "-3, _, 3", []float64{-3, nan, 3}},
		{"ushort", "", "0, _, 65534", []float64{0, nan, 65534}},
		{"int", "", "-3, _, 3", []float64{-3, nan, 3}},
		{"uint", "", "0, _, 4000000000", []float64{0, nan, 4e9}},
		{"uint64", "", "0, _, 5000000000", []float64{0, nan, 5e9}},
		{"float", "", "0.5, _, NaNf", []float64{0.5, nan, nan}},
		{"double", "", "0.1, _, -1e300", []float64{0.1, nan, -1e300}},
		{"short", "_FillValue = 9s", "9, -32767, 1", []float64{nan, -32767, 1}},
		{"int", "missing_value = 8, 9", "8, 9, 1", []float64{nan, nan, 1}},
		{"float", "missing_value = -999.9", "-999.9, _, 1", []float64{nan, nan, 1}},
		{"float", `missing_value = "-999"`, "-999, 0, 1", []float64{nan, 0, 1}},
		{"float", "valid_range = 0., 0.1", "-1, 0.1, 1", []float64{nan, float64(float32(0.1)), nan}},
		{"int", "valid_min = 0", "-1, 0, 9", []float64{nan, 0, 9}},
		{"int", "valid_max = 0", "-1, 0, 9", []float64{-1, 0, nan}},
		{"short", "scale_factor = 0.5|add_offset = 100.|_FillValue = 4s|valid_max = 10s", "4, 10, 11", []float64{nan, 105, nan}},
		{"short", "scale_factor = 0.5f|add_offset = 100.f|valid_range = 90.f, 110.f", "-22, 20, 22", []float64{nan, 110, nan}},
		{"byte", `_Unsigned = "true"|_FillValue = -1b|valid_range = 1b, -1b`, "-1, -2, 0", []float64{nan, 254, nan}},
	}
	var variables, data string
	for i, c := range cases {
		variables += fmt.Sprintf("%s v%d(x);\n", c.kind, i)
		for attr := range strings.FieldsFuncSeq(c.attrs, func(r rune) bool { return r == '|' }) {
			variables += fmt.Sprintf("v%d:%s;\n", i, attr)
		}
		data += fmt.Sprintf("v%d = %s;\n", i, c.stored)
	}
	for _, kind := range []string{"nc5", "nc4"} {
		f := ft.MustOpen(t, ft.NCGen(t, kind, "dimensions: x = 3; variables: "+variables+"data: "+data))
		for i, c := range cases {
			t.Run(kind+" "+c.kind+" "+c.attrs, func(t *testing.T) { ft.WantArray(t, ft.MustGet(t, f, fmt.Sprint("v", i), nil), []int{3}, c.want) })
		}
	}
}

// ncgen stores int64 as int in CDF-5, so this type comes from Python.
func TestNetCDFInt64(t *testing.T) {
	testenv.Slow(t)
	path := filepath.Join(t.TempDir(), "long.nc")
	ft.Run(t, testenv.Python(t, "netCDF4"), "-c", `
import sys, netCDF4
with netCDF4.Dataset(sys.argv[1], "w", format="NETCDF3_64BIT_DATA") as d:
    d.createDimension("x", 2)
    d.createVariable("v", "i8", ("x",))[0] = -5000000000
`, path)
	ft.WantArray(t, ft.MustRead(t, path, ""), []int{2}, []float64{-5e9, nan})
}

func TestNetCDFRefusals(t *testing.T) {
	path := ft.NCGen(t, "nc3", recordsCDL)
	content := ft.Load(t, path)
	ft.WantRefusals(t, []ft.Refusal{
		{"text", content, "label", `"label"|text`},
		{"unknown", content, "Cube", `did you mean "cube"|"odd", "label"`},
		{"several", content, "", `name the variable|"cube"`},
		{"version", "CDF\x03" + content[4:], "odd", "CDF-3"},
		{"vast record count", content[:4] + "\x7f\xff\xff\xff" + content[8:], "odd", "truncated"},
		{"vast list", content[:12] + "\x7f\xff\xff\xff" + content[16:], "odd", "truncated"},
		{"wrong tag", content[:11] + "\x63" + content[12:], "odd", "damaged"},
		{"partial streamed record", streamed(content)[:len(content)-6], "odd", "truncated"},
		{"scale", ft.Load(t, ft.NCGen(t, "nc3", `variables: int v; v:scale_factor = "ten";`)), "v", "scale_factor"},
		{"range", ft.Load(t, ft.NCGen(t, "nc3", `variables: int v; v:valid_range = 5, 1;`)), "v", "valid range|empty"},
	})
	for want, at := range map[string]map[string]int{
		`did you mean "time"`: {"times": 0},
		"index 2|length 2":    {"time": 2},
		"index -1":            {"x": -1},
	} {
		_, err := ft.Read(path, "cube", at)
		ft.WantError(t, err, path, want)
	}
}

func TestStationReportCounts(t *testing.T) {
	path := testenv.NCARG(t, "95031812_sao.cdf")
	temp, lat, lon := ft.MustRead(t, path, "T").Data, ft.MustRead(t, path, "lat").Data, ft.MustRead(t, path, "lon").Data
	var missing, outside, used int
	for i := range temp {
		switch {
		case math.IsNaN(temp[i] + lat[i] + lon[i]):
			missing++
		case lat[i] < 24 || lat[i] > 50 || lon[i] < -125 || lon[i] > -66:
			outside++
		default:
			used++
		}
	}
	if missing != 652 || outside != 452 || used != 917 {
		t.Errorf("%d missing, %d outside, %d used; want 652, 452, 917", missing, outside, used)
	}
}

// Python masks a byte that equals -127, against the advice of the NetCDF guide;
// that one rule is switched off.
const netCDF4Script = `
import glob, os, sys, netCDF4, numpy as np
source, target = sys.argv[1:]
n = 0
for path in sorted(glob.glob(source + "/*")):
    with netCDF4.Dataset(path) as d:
        for name, v in d.variables.items():
            if d.data_model.startswith("NETCDF3") and v.dtype.kind != "S":
                v.set_auto_mask(v.dtype.itemsize > 1 or len({"_FillValue", "missing_value"} & set(v.ncattrs())) > 0)
                n += 1
                np.save(f"{target}/{n}.npy", np.ma.filled(np.ma.asarray(v[...]).astype(float), np.nan))
                print(n, os.path.basename(path), name, sep="\t")
`

func TestNCARGFilesAgreeWithNetCDF4(t *testing.T) {
	testenv.Slow(t)
	from, to := filepath.Dir(testenv.NCARG(t, "95031812_sao.cdf")), t.TempDir()
	lines := slices.Collect(strings.Lines(ft.Run(t, testenv.Python(t, "netCDF4"), "-c", netCDF4Script, from, to)))
	if len(lines) < 500 {
		t.Fatalf("only %d variables were found", len(lines))
	}
	for _, line := range lines {
		f := strings.Split(strings.TrimSpace(line), "\t")
		got, want := ft.MustRead(t, filepath.Join(from, f[1]), f[2]), ft.MustRead(t, filepath.Join(to, f[0]+".npy"), "")
		if !slices.Equal(got.Shape, want.Shape) || !ft.Same(got.Data, want.Data) {
			t.Errorf("%s: %s differs", f[1], f[2])
		}
	}
	t.Logf("compared %d variables", len(lines))
}

func FuzzNetCDF(f *testing.F) {
	fixed := ft.Samples(f)["netcdf"]
	// Two records, and the first dimension unlimited.
	records := fixed[:7] + "\x02" + fixed[8:27] + "\x00" + fixed[28:]
	ft.Fuzz(f, fixed, records, streamed(records), "CDF\x05"+string(make([]byte, 44)))
}
