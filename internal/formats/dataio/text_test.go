package dataio_test

import (
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func wantText(t *testing.T, f dataio.File, name string, at map[string]int, dims []string, values ...string) {
	t.Helper()
	text, err := dataio.ReadText(f, name, at)
	if err != nil || !slices.Equal(text.Dims, dims) || !slices.Equal(text.Values, values) {
		t.Errorf("%s: got %q along %v, %v", name, text.Values, text.Dims, err)
	}
}

func TestTextAndCodesInATable(t *testing.T) {
	path := ft.Save(t, "id,name,t\n007,\"Bar \"\"X\"\", ME\",M\n010,,1.5\n011, NA ,MM\n")
	f := ft.MustOpen(t, path)
	wantText(t, f, "id", nil, nil, "007", "010", "011")
	wantText(t, f, "name", nil, nil, `Bar "X", ME`, "", "NA")
	if dataio.IsText(f, "id") || !dataio.IsText(f, "name") {
		t.Error("only name is text")
	}
	a, err := dataio.ReadCoded(f, "t", nil, []string{"M", "MM"})
	if err != nil {
		t.Fatal(err)
	}
	ft.WantArray(t, a, []int{3}, []float64{math.NaN(), 1.5, math.NaN()})
	_, err = dataio.ReadCoded(f, "t", nil, []string{"M"})
	ft.WantError(t, err, path, `line 4|"MM"`)
}

func TestLongIntegersKeepTheirDigits(t *testing.T) {
	f := ft.MustOpen(t, ft.NCGen(t, "nc4", `dimensions: n = 3; variables: int64 id(n); uint64 code(n);
		data: id = 1234567890123456789, _, -2; code = 18446744073709000001ULL, 7, 0;`))
	wantText(t, f, "id", nil, []string{"n"}, "1234567890123456789", "", "-2")
	wantText(t, f, "code", nil, []string{"n"}, "18446744073709000001", "7", "0")
}

func TestCharactersInNetCDF(t *testing.T) {
	for _, kind := range []string{"nc3", "nc4"} {
		path := ft.NCGen(t, kind, `dimensions: profile = unlimited; level = 3; len = 4;
			variables: float t(profile, level); int wmo(profile); char qc(profile, level); qc:_FillValue = " ";
				char id(profile, len); char crs; crs:radius = 6.; :DX = 3000.;
			data: t = 1, 2, 3, 4, 5, 6; wmo = 1901462, _; qc = "1 4", "11M"; id = "ab ", "cdef";`)
		f := ft.MustOpen(t, path)
		wantText(t, f, "id", nil, []string{"profile"}, "ab", "cdef")
		wantText(t, f, "id", map[string]int{"profile": 1}, nil, "cdef")
		wantText(t, f, "qc", nil, []string{"profile", "level"}, "1", "", "4", "1", "1", "M")
		wantText(t, f, "wmo", nil, []string{"profile"}, "1901462", "")
		a, err := dataio.ReadCoded(f, "qc", nil, []string{"M"})
		if err != nil {
			t.Fatal(err)
		}
		ft.WantArray(t, a, []int{2, 3}, []float64{1, math.NaN(), 4, 1, 1, math.NaN()})
		_, err = dataio.ReadCoded(f, "qc", nil, nil)
		ft.WantError(t, err, path, `"M" at index 5`)
		if crs, err := dataio.Describe(f, "crs"); err != nil || !slices.Equal(crs.Attributes, []dataio.Attribute{{Name: "radius", Value: 6.0}}) {
			t.Errorf("crs is %+v, %v", crs, err)
		}
		if global := dataio.Attributes(f); !slices.Equal(global, []dataio.Attribute{{Name: "DX", Value: 3000.0}}) {
			t.Errorf("the file's attributes are %v", global)
		}
	}
}

func TestStringsInNetCDF4(t *testing.T) {
	f := ft.MustOpen(t, ft.NCGen(t, "nc4", `dimensions: a = 2; b = 2;
		variables: string s(a, b); s:_FillValue = "none"; string one;
		data: s = "Zürich", "", _, "x y"; one = "z";`))
	wantText(t, f, "s", nil, []string{"a", "b"}, "Zürich", "", "", "x y")
	wantText(t, f, "s", map[string]int{"b": 1}, []string{"a"}, "", "x y")
	wantText(t, f, "one", nil, nil, "z")
}
