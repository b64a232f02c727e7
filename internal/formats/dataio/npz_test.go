package dataio

import (
	"archive/zip"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// zipOf makes an archive from names and contents in turn.
func zipOf(t testing.TB, method uint16, members ...string) string {
	t.Helper()
	var b strings.Builder
	z := zip.NewWriter(&b)
	for m := range slices.Chunk(members, 2) {
		w, err := z.CreateHeader(&zip.FileHeader{Name: m[0], Method: method})
		if err == nil {
			_, err = io.WriteString(w, m[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func smallInts(values string) string { return npyOf("'i1'", fmt.Sprintf("(%d,)", len(values)), values) }

// sparseOf is diag(5, 6) as csr, with some arrays replaced or added.
func sparseOf(t testing.TB, format string, changes map[string]string) string {
	arrays := map[string]string{
		"format": npyOf("'|S3'", "()", format), "shape": smallInts("\x02\x02"), "data": smallInts("\x05\x06"),
		"indices": smallInts("\x00\x01"), "indptr": smallInts("\x00\x01\x02"),
	}
	maps.Copy(arrays, changes)
	var members []string
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		members = append(members, name+".npy", arrays[name])
	}
	return zipOf(t, zip.Store, members...)
}

func TestNPZFromNumPy(t *testing.T) {
	dir := t.TempDir()
	run(t, testenv.Python(t, "numpy"), "-c", `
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
		f := mustOpen(t, path)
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
			wantArray(t, mustGet(t, f, member, nil), []int{2, 3, 4}, want)
		}
		for member, want := range map[string]string{"": "name the array|f8<C", "label": `"label"|dtype`, "lable": `did you mean "label"`} {
			_, err := f.Read(member, nil)
			wantError(t, err, path, want)
		}
	}
}

func TestSparseFromSciPy(t *testing.T) {
	dir := t.TempDir()
	names := strings.Fields(run(t, testenv.Python(t, "scipy"), "-c", `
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
		f, want := mustOpen(t, filepath.Join(dir, name+".npz")), mustRead(t, filepath.Join(dir, name+".npy"), "")
		wantArray(t, mustGet(t, f, "", nil), want.Shape, want.Data)
		if m, err := MatrixOf(f, ""); err != nil || m.Dense != nil {
			t.Errorf("%s is not sparse: %v", name, err)
		}
	}
}

func TestSparseWithCoordsAndUnicodeFormat(t *testing.T) {
	path := save(t, sparseOf(t, "", map[string]string{
		"format": npyOf("'<U3'", "()", "c\x00\x00\x00o\x00\x00\x00o\x00\x00\x00"), "coords": npyOf("'i1'", "(2, 2)", "\x00\x01\x01\x01"),
	}))
	wantArray(t, mustRead(t, path, ""), []int{2, 2}, []float64{0, 5, 0, 6})
}

func TestNPZRefusals(t *testing.T) {
	npy := samples(t)["npy"]
	with := func(name, values string) string {
		return sparseOf(t, "csr", map[string]string{name: smallInts(values)})
	}
	testRefusals(t, []refusal{
		{"short member", zipOf(t, zip.Deflate, "a.npy", npy[:len(npy)-8]), "", `"a"|truncated`},
		{"repeated member", zipOf(t, zip.Store, "a.npy", npy, "a.npy", npy), "a", "two arrays"},
		{"not an array", zipOf(t, zip.Store, "a.npy", "some other text"), "", "NumPy's format"},
		{"format", sparseOf(t, "lil", nil), "", `"lil"`},
		{"rank", with("shape", "\x02"), "", "shape [2]"},
		{"index outside", with("indices", "\x00\x02"), "", `"indices"|from 0 to 1`},
		{"negative index", with("indices", "\x00\xff"), "", `"indices"|is -1`},
		{"too few indices", with("indices", "\x00"), "", "1 indices for 2"},
		{"indptr falls", with("indptr", "\x00\x02\x01"), "", "indptr"},
		{"indptr short", with("indptr", "\x00\x02"), "", "indptr"},
		{"blocks", sparseOf(t, "bsr", nil), "", "tile"},
	})
}

func TestDamagedNPZNeverGivesOtherNumbers(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		content := zipOf(t, method, "a.npy", samples(t)["npy"])
		testCuts(t, content)
		for i := range content {
			changed := []byte(content)
			changed[i] ^= 4
			if f, err := parse(inMemory(changed)); err == nil {
				if a, err := f.Read("", nil); err == nil {
					wantArray(t, a, []int{2, 3}, []float64{1, 2, 3, 4, 5, 6})
				}
			}
		}
	}
}
