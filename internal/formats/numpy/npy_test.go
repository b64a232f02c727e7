package numpy_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/formats/numpy"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestNPYFromNumPy(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	names := strings.Fields(ft.Run(t, testenv.Python(t, "numpy"), "-c", `
import itertools, sys, numpy as np
kinds = "b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split()
for n, (kind, end, order, version) in enumerate(itertools.product(kinds, "<>", "CF", (1, 2, 3))):
    i = np.arange(24).reshape(2, 3, 4)
    a = {"b": i % 2, "i": i - 12, "u": i * 11, "f": (i - 12) / 4}[kind[0]].astype(end + kind, order=order)
    name = f"{kind}-{n}"
    with open(f"{sys.argv[1]}/{name}", "wb") as f:
        np.lib.format.write_array(f, a, (version, 0))
    print(name)
`, dir))
	if len(names) != 144 {
		t.Fatalf("NumPy wrote %d files", len(names))
	}
	for _, name := range names {
		want := make([]float64, 24)
		for i := range want {
			want[i] = map[byte]float64{'b': float64(i % 2), 'i': float64(i - 12), 'u': float64(i * 11), 'f': float64(i-12) / 4}[name[0]]
		}
		ft.WantArray(t, ft.MustRead(t, filepath.Join(dir, name), ""), []int{2, 3, 4}, want)
	}
}

func TestFortranOrderAcrossBlocks(t *testing.T) {
	for _, shape := range [][3]int{{3, 70, 5}, {600_000, 2, 1}, {9000, 1, 61}} {
		rows, cols, deep := shape[0], shape[1], shape[2]
		stored, want := make([]byte, rows*cols*deep), make([]float64, rows*cols*deep)
		for n := range want {
			i, j, k := n/(cols*deep), n/deep%cols, n%deep
			stored[i+rows*(j+cols*k)], want[n] = byte(n%251), float64(n%251)
		}
		header := fmt.Sprintf("{'descr':'u1','fortran_order':True,'shape':(%d,%d,%d)}", rows, cols, deep)
		ft.WantArray(t, ft.MustRead(t, ft.Save(t, ft.NPYWith(header, string(stored))), ""), shape[:], want)
	}
}

func TestNPYHeaders(t *testing.T) {
	for _, c := range []struct {
		kind, content string
		shape         []int
		data          []float64
	}{
		{"scalar", ft.NPYOf("'|i1'", "()", "\xff"), nil, []float64{-1}},
		{"empty", ft.NPYOf("'<f8'", "(0, 3)", ""), []int{0, 3}, nil},
		{"Python 2", ft.NPYOf("'>u2'", "(1L,)", "\x01\x02"), []int{1}, []float64{258}},
		{"keys in another order", ft.NPYWith(`{"shape":(2,2),"fortran_order":True,"descr":"u1"}`, "\x01\x02\x03\x04"), []int{2, 2}, []float64{1, 3, 2, 4}},
	} {
		t.Run(c.kind, func(t *testing.T) { ft.WantArray(t, ft.MustRead(t, ft.Save(t, c.content), ""), c.shape, c.data) })
	}
}

func TestNPYRefusals(t *testing.T) {
	ft.WantRefusals(t, []ft.Refusal{
		{"complex", ft.NPYOf("'<c16'", "(1,)", ""), "", "complex"},
		{"long double", ft.NPYOf("'<f16'", "(1,)", ""), "", "longdouble|astype"},
		{"objects", ft.NPYOf("'|O'", "(1,)", ""), "", "dtype|astype"},
		{"structured", ft.NPYOf("[('a', '<f8')]", "(1,)", ""), "", "structured"},
		{"negative length", ft.NPYOf("'<f8'", "(-1,)", ""), "", "damaged"},
		{"no keys", ft.NPYWith("{}\n", ""), "", "damaged"},
		{"version", numpy.NPYMagic + "\x04\x00\x00\x00\x00\x00", "", "version 4"},
		{"vast header", numpy.NPYMagic + "\x02\x00\xff\xff\xff\xff", "", "truncated"},
		{"size that overflows", ft.NPYOf("'<f8'", "(1073741824, 1073741824, 16)", ""), "", "impossibly large"},
		{"two arrays", strings.Repeat(ft.Samples(t)["npy"], 2), "", "follow the array"},
	})
	ft.WantCutsRefused(t, ft.Samples(t)["npy"])
}

func TestWriteNPY(t *testing.T) {
	var b bytes.Buffer
	for _, shape := range [][]int{{3}, {-1, -2}} {
		if err := numpy.Write(&b, shape, []float64{1, 2}); err == nil || b.Len() > 0 {
			t.Errorf("shape %v: error %v after %d bytes", shape, err, b.Len())
		}
	}
	var paths []string
	for _, shape := range [][]int{nil, {0}, {5}, {300, 250}} {
		data := make([]float64, source.Count(shape))
		for i := range data {
			data[i] = float64(i+1) / 3
		}
		b.Reset()
		if err := numpy.Write(&b, shape, data); err != nil || (b.Len()-8*len(data))%64 != 0 {
			t.Fatalf("shape %v: error %v, %d bytes", shape, err, b.Len())
		}
		path := ft.Save(t, b.String())
		ft.WantArray(t, ft.MustRead(t, path, ""), shape, data)
		paths = append(paths, path)
	}
	got := ft.Run(t, testenv.Python(t, "numpy"), append([]string{"-c", `
import sys, numpy as np
for a in map(np.load, sys.argv[1:]):
    print(a.shape, np.array_equal(a.ravel(), np.arange(1, a.size + 1) / 3), end=";")
`}, paths...)...)
	if want := "() True;(0,) True;(5,) True;(300, 250) True;"; got != want {
		t.Errorf("NumPy says %q, want %q", got, want)
	}
}

func FuzzNPY(f *testing.F) {
	ft.Fuzz(f, ft.Samples(f)["npy"], ft.NPYWith("{'descr':'>f2','fortran_order':True,'shape':(2,1,2)}", "12345678"))
}
