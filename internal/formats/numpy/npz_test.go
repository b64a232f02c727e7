package numpy_test

import (
	"archive/zip"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestNPZFromNumPy(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	ft.Run(t, testenv.Python(t, "numpy"), "-c", `
import itertools, os, sys, numpy as np
os.chdir(sys.argv[1])
i = np.arange(24).reshape(2, 3, 4)
kinds = "b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split()
arrays = {k + e + o: (i % 2 if k == "b1" else i).astype(e + k, order=o) for k, e, o in itertools.product(kinds, "<>", "CF")}
np.savez("stored", label="text", **arrays)
np.savez_compressed("deflated", label="text", **arrays)
`, dir)
	for _, name := range []string{"stored.npz", "deflated.npz"} {
		path := filepath.Join(dir, name)
		f := ft.MustOpen(t, path)
		if len(f.Names()) != 49 {
			t.Fatalf("the names are %q", f.Names())
		}
		for _, member := range slices.DeleteFunc(f.Names(), func(name string) bool { return name == "label" }) {
			want := make([]float64, 24)
			for i := range want {
				if want[i] = float64(i); member[0] == 'b' {
					want[i] = float64(i % 2)
				}
			}
			ft.WantArray(t, ft.MustGet(t, f, member, nil), []int{2, 3, 4}, want)
		}
		for member, want := range map[string]string{"": "name the array|f8<C", "label": `"label"|dtype`, "lable": `did you mean "label"`} {
			_, err := f.Read(member, nil)
			ft.WantError(t, err, path, want)
		}
	}
}

func TestSparseFromSciPy(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	names := strings.Fields(ft.Run(t, testenv.Python(t, "scipy"), "-c", `
import itertools, os, sys, numpy as np, scipy.sparse as sp
os.chdir(sys.argv[1])
matrices = [sp.csr_matrix((4, 6)), sp.coo_matrix(([1., 2, 4], ([0, 0, 3], [2, 2, 1])), (4, 3))]
matrices += [(100 * sp.random(m, n, 0.3, random_state=1)).astype(t) for m, n, t in [(8, 12, "f8"), (12, 6, "i2"), (6, 6, "f4")]]
matrices += [sp.dia_matrix((np.arange(1., 25).reshape(3, 8), [-2, 0, 3]), (4, 6))]
for n, (a, kind) in enumerate(itertools.product(matrices, "csr csc coo dia bsr".split())):
    sp.save_npz(f"{kind}{n}", a.tobsr((2, 3)) if kind == "bsr" else a.asformat(kind), compressed=n % 2)
    np.save(f"{kind}{n}", a.toarray())
    print(f"{kind}{n}")
`, dir))
	if len(names) != 30 {
		t.Fatalf("SciPy wrote %d files", len(names))
	}
	for _, name := range names {
		f, want := ft.MustOpen(t, filepath.Join(dir, name+".npz")), ft.MustRead(t, filepath.Join(dir, name+".npy"), "")
		ft.WantArray(t, ft.MustGet(t, f, "", nil), want.Shape, want.Data)
		if m, err := dataio.MatrixOf(f, ""); err != nil || m.Dense != nil {
			t.Errorf("%s is not sparse: %v", name, err)
		}
	}
}

func TestSparseWithCoordsAndUnicodeFormat(t *testing.T) {
	path := ft.Save(t, ft.SparseNPZ(t, "", map[string]string{
		"format": ft.NPYOf("'<U3'", "()", "c\x00\x00\x00o\x00\x00\x00o\x00\x00\x00"), "coords": ft.NPYOf("'i1'", "(2, 2)", "\x00\x01\x01\x01"),
	}))
	ft.WantArray(t, ft.MustRead(t, path, ""), []int{2, 2}, []float64{0, 5, 0, 6})
}

func TestNPZRefusals(t *testing.T) {
	npy := ft.Samples(t)["npy"]
	with := func(name, values string) string {
		return ft.SparseNPZ(t, "csr", map[string]string{name: ft.SmallInts(values)})
	}
	ft.WantRefusals(t, []ft.Refusal{
		{"short member", ft.Zip(t, zip.Deflate, "a.npy", npy[:len(npy)-8]), "", `"a"|truncated`},
		{"repeated member", ft.Zip(t, zip.Store, "a.npy", npy, "a.npy", npy), "a", "two arrays"},
		{"not an array", ft.Zip(t, zip.Store, "a.npy", "some other text"), "", "NumPy's format"},
		{"format", ft.SparseNPZ(t, "lil", nil), "", `"lil"`},
		{"rank", with("shape", "\x02"), "", "shape [2]"},
		{"index outside", with("indices", "\x00\x02"), "", `"indices"|from 0 to 1`},
		{"negative index", with("indices", "\x00\xff"), "", `"indices"|is -1`},
		{"too few indices", with("indices", "\x00"), "", "1 indices for 2"},
		{"indptr falls", with("indptr", "\x00\x02\x01"), "", "indptr"},
		{"indptr short", with("indptr", "\x00\x02"), "", "indptr"},
		{"blocks", ft.SparseNPZ(t, "bsr", nil), "", "tile"},
	})
}

func TestDamagedNPZNeverGivesOtherNumbers(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		content := ft.Zip(t, method, "a.npy", ft.Samples(t)["npy"])
		ft.WantCutsRefused(t, content)
		for i := range content {
			changed := []byte(content)
			changed[i] ^= 4
			if f, err := dataio.Parse(changed); err == nil {
				if a, err := f.Read("", nil); err == nil {
					ft.WantArray(t, a, []int{2, 3}, []float64{1, 2, 3, 4, 5, 6})
				}
			}
		}
	}
}

func FuzzNPZ(f *testing.F) {
	ft.Fuzz(f, ft.Samples(f)["npz"], ft.Zip(f, zip.Store, "a.npy", ft.Samples(f)["npy"]), ft.SparseNPZ(f, "csr", nil))
}

// Changes to an archive's bytes fail its checksums, so this varies the arrays inside.
func FuzzSparse(f *testing.F) {
	for format := range uint8(5) {
		f.Add(format, []byte{2, 2}, []byte{0, 1}, []byte{0, 1, 2}, uint8(1), uint8(1))
	}
	f.Fuzz(func(t *testing.T, format uint8, shape, first, second []byte, height, width uint8) {
		name := []string{"csr", "csc", "coo", "dia", "bsr"}[format%5]
		dims := map[string][]int{"dia": {len(first), int(width)}, "bsr": {len(first), int(height % 4), int(width % 4)}}[name]
		if dims == nil {
			dims = []int{len(first)}
		}
		a, b := ft.SmallInts(string(first)), ft.SmallInts(string(second))
		file, err := dataio.Parse([]byte(ft.SparseNPZ(t, name, map[string]string{
			"shape": ft.SmallInts(string(shape)), "indices": a, "row": a, "offsets": a, "indptr": b, "col": b,
			"data": ft.NPYOf("'i1'", "("+strings.Trim(fmt.Sprint(dims), "[]")+",)", strings.Repeat("\x01", int(source.Count(dims)))),
		})))
		if err != nil {
			return
		}
		m, err := dataio.MatrixOf(file, "")
		for k := range m.V {
			if err != nil || m.I[k] < 0 || m.I[k] >= m.Rows || m.J[k] < 0 || m.J[k] >= m.Cols {
				t.Fatalf("entry %d of %v, error %v", k, m, err)
			}
		}
	})
}
