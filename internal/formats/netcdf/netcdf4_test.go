package netcdf_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/netcdf"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

const groupsCDL = `
types: ubyte enum sky {clear = 0, cloudy = 7}; compound pair {int a; int b;};
dimensions: time = 2; lat = 1;
variables: int time(time); float lat(lat); float old@Layout(time); string name(time); pair both; sky cover(time);
data: time = 6, 12; lat = 9; old@Layout = 3, 4; cover = cloudy, clear;
group: fc {
	dimensions: lat = 3; lon = 1;
	variables: float lat(lat);
	data: lat = 30, 20, 10;
	group: sfc {
		variables: short t(time, lat, lon);
			string t:units = "K"; t:scale_factor = 0.5; t:_FillValue = 9s; t:level = 2; t:flags = 1.f, 2.f; t:long_name = "air"; t:z = 1.5;
		data: t = 1, 2, 3, 4, 9, 6;
	}
}`

func TestGroups(t *testing.T) {
	path := ft.NCGen(t, "nc4", groupsCDL)
	f := ft.MustOpen(t, path)
	for _, name := range []string{"fc/sfc/t", "/fc/sfc/t", "t@fc/sfc"} {
		ft.WantArray(t, ft.MustGet(t, f, name, map[string]int{"lat": 2}), []int{2, 1}, []float64{1.5, 3})
	}
	ft.WantArray(t, ft.MustGet(t, f, "Layout/old", nil), []int{2}, []float64{3, 4})
	ft.WantArray(t, ft.MustGet(t, f, "cover", nil), []int{2}, []float64{7, 0})
	for name, want := range map[string]string{"name": "strings|numeric", "both": "compound", "fc/sfc/T": `did you mean "fc/sfc/t"`} {
		_, err := f.Read(name, nil)
		ft.WantError(t, err, path, want)
	}
	_, err := f.Read("fc/sfc/t", map[string]int{"lat": 0, "fc/lat": 1})
	ft.WantError(t, err, path, "twice")
}

func TestArrayDescribesItself(t *testing.T) {
	f := ft.MustOpen(t, ft.NCGen(t, "nc4", groupsCDL))
	a := ft.MustGet(t, f, "t@fc/sfc", map[string]int{"time": 0})
	want := formats.Array{
		Shape: []int{3, 1}, Data: []float64{0.5, 1, 1.5}, Name: "fc/sfc/t", Dims: []string{"fc/lat", "fc/lon"},
		Coordinates: []string{"fc/lat", ""}, Picked: []formats.Pick{{Dim: "time", Index: 0, Coordinate: "time"}},
		Attributes: []formats.Attribute{
			{Name: "units", Value: "K"}, {Name: "level", Value: int32(2)}, {Name: "flags", Value: []float64{1, 2}},
			{Name: "long_name", Value: "air"}, {Name: "z", Value: 1.5},
		},
	}
	if want.Rounding = a.Rounding; !reflect.DeepEqual(a, want) {
		t.Fatalf("got %+v\nwant %+v", a, want)
	}
	ft.WantArray(t, ft.MustGet(t, f, a.Coordinates[0], nil), []int{3}, []float64{30, 20, 10})
	var b bytes.Buffer
	if err := netcdf.Write(&b, []netcdf.Dimension{{Name: "lat", Len: 3}}, nil, []netcdf.Variable{{Name: "t", Dims: []string{"lat"}, Attrs: a.Attributes, Data: a.Data}}); err != nil {
		t.Fatal(err)
	}
	if back := ft.MustRead(t, ft.Save(t, b.String()), "t"); !reflect.DeepEqual(back.Attributes, a.Attributes) || !ft.Same(back.Data, a.Data) {
		t.Errorf("written and read again: %+v", back)
	}
}

// dumpScript saves what netCDF4 reads from each numeric variable of some files.
const dumpScript = `
import os, sys, netCDF4, numpy as np
os.chdir(sys.argv[1])
rng = np.random.default_rng(1)
with netCDF4.Dataset("made.nc", "w") as d:
    for name, n in dict(t=None, u=None, z=2, y=301, x=500).items():
        d.createDimension(name, n)
    for kind in "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8".split():
        v = d.createVariable("types/" + kind, ">" + kind, ("u", "t"), endian="big", zlib=True, fletcher32=True)
        v[:2, :3] = rng.integers(0, 100, (2, 3))
    d.createVariable("chunked", "f8", ("t", "z", "y", "x"), zlib=True, complevel=1, chunksizes=(2, 1, 70, 90))[:3] = rng.integers(0, 9, (3, 2, 301, 500))
    d.createVariable("contiguous", "f4", ("z", "y", "x"))[:] = rng.random((2, 301, 500))
    d.createVariable("short", "f4", ("t",))[0] = 1
def walk(g):
    yield from g.variables.values()
    for child in g.groups.values():
        yield from walk(child)
for path in [os.path.abspath("made.nc")] + sys.argv[2:]:
    with netCDF4.Dataset(path) as d:
        for v in walk(d):
            if v.dtype is not str:
                name = f"{v.group().path}/{v.name}".lstrip("/")
                saved = f"{len(os.listdir())}.npy"
                np.save(saved, np.ma.filled(v[...].astype(float), np.nan))
                print(saved, path, name, sep="\t")
`

func TestFilesAgreeWithPythonsNetCDF4(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	dir, files := t.TempDir(), map[string]formats.File{}
	args := []string{"-c", dumpScript, dir}
	for _, name := range []string{"ioda/sfc_tv_obs_2018041500.nc4", "ioda/sfc_tv_obs_2018041500_nlocs.nc4", "hurricane-bob/bob_forecast_latlon.nc"} {
		args = append(args, testenv.Shared(t, name))
	}
	lines := slices.Collect(strings.Lines(ft.Run(t, testenv.Python(t, "netCDF4"), args...)))
	for _, line := range lines {
		f := strings.Split(strings.TrimSpace(line), "\t")
		if files[f[1]] == nil {
			files[f[1]] = ft.MustOpen(t, f[1])
		}
		want := ft.MustRead(t, filepath.Join(dir, f[0]), "")
		t.Run(f[2], func(t *testing.T) { ft.WantArray(t, ft.MustGet(t, files[f[1]], f[2], nil), want.Shape, want.Data) })
		if f[2] == "chunked" {
			const plane = 301 * 500
			part := slices.Concat(want.Data[plane:2*plane], want.Data[3*plane:4*plane], want.Data[5*plane:])
			ft.WantArray(t, ft.MustGet(t, files[f[1]], f[2], map[string]int{"z": 1}), []int{3, 301, 500}, part)
		}
	}
	if len(files) != 4 || len(lines) < 50 {
		t.Errorf("only %d variables in %d files were compared", len(lines), len(files))
	}
}

func TestOddNamesAreLocalFilesAndMayBeReadAtOnce(t *testing.T) {
	content := ft.Load(t, ft.NCGen(t, "nc4", groupsCDL))
	t.Chdir(t.TempDir())
	if err := os.MkdirAll("file:/absent", 0o700); err != nil {
		t.Fatal(err)
	}
	var readers sync.WaitGroup
	for _, name := range []string{"file:///absent/a.nc#mode=nczarr,file", "[log]b.nc", ` c\d.nc`} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		readers.Go(func() {
			if a, err := ft.Read(name, "time", nil); err != nil || !ft.Same(a.Data, []float64{6, 12}) {
				t.Errorf("%s: %v, %v", name, a.Data, err)
			}
		})
	}
	readers.Wait()
}

func TestDamagedNetCDF4(t *testing.T) {
	content := ft.Load(t, ft.NCGen(t, "nc4", `dimensions: x = 2; variables: int v(x); v:_Fletcher32 = "true"; data: v = 1094795585, 1094795585;`))
	cases := []ft.Refusal{{"checksum", strings.Replace(content, "AAAAAAAA", "AAAABAAA", 1), "v", `variable "v"|damaged`}}
	for _, n := range []int{len(netcdf.HDFMagic), 100, len(content) / 2, len(content) - 1} {
		cases = append(cases, ft.Refusal{fmt.Sprint("cut to ", n), content[:n], "v", "truncated"})
	}
	ft.WantRefusals(t, cases)
}

func TestWithoutLibnetcdf(t *testing.T) {
	t.Setenv("TRUSTVAR_LIBNETCDF", filepath.Join(t.TempDir(), "absent.so"))
	ft.WantRefusals(t, []ft.Refusal{{"absent", netcdf.HDFMagic, "v", "needs libnetcdf|nccopy"}})
}

func FuzzNetCDF4(f *testing.F) {
	content := ft.Load(f, ft.NCGen(f, "nc4", `dimensions: x = 2; group: g { variables: short v(x); v:scale_factor = 2.; data: v = 1, 2; }`))
	ft.Fuzz(f, content, content[:len(content)/2])
}

func TestUserBlock(t *testing.T) {
	content := ft.Load(t, ft.NCGen(t, "nc4", "dimensions: x = 2; variables: int v(x); data: v = 3, 4;"))
	ft.WantArray(t, ft.MustRead(t, ft.Save(t, strings.Repeat("a note.\n", 256)+content), "v"), []int{2}, []float64{3, 4})
}
