package dataio

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var nan = math.NaN()

// save writes content to a file whose name says nothing of its format.
func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t testing.TB, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func read(path, name string, at map[string]int) (Array, error) {
	f, err := Open(path)
	if err != nil {
		return Array{}, err
	}
	return f.Read(name, at)
}

func mustRead(t testing.TB, path, name string) Array {
	t.Helper()
	return mustGet(t, mustOpen(t, path), name, nil)
}

func mustOpen(t testing.TB, path string) File {
	t.Helper()
	f, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func mustGet(t testing.TB, f File, name string, at map[string]int) Array {
	t.Helper()
	a, err := f.Read(name, at)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

func wantArray(t *testing.T, a Array, shape []int, data []float64) {
	t.Helper()
	if !slices.Equal(a.Shape, shape) || !same(a.Data, data) {
		t.Errorf("got %v %.300v, want %v %.300v", a.Shape, a.Data[:min(len(a.Data), 30)], shape, data[:min(len(data), 30)])
	}
}

// wantError checks that a message starts with the path, and has each of the parts between bars.
func wantError(t *testing.T, err error, path, parts string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want %q", parts)
	}
	message, ok := strings.CutPrefix(err.Error(), path)
	for part := range strings.SplitSeq(parts, "|") {
		if !ok || !strings.Contains(message, part) {
			t.Errorf("the error %q lacks %q or the path", err, part)
		}
	}
}

// refusal is a file, a name in it, and the parts of the error that reading it gives.
type refusal struct{ kind, content, name, want string }

func testRefusals(t *testing.T, cases []refusal) {
	for _, c := range cases {
		t.Run(c.kind, func(t *testing.T) {
			path := save(t, c.content)
			_, err := read(path, c.name, nil)
			wantError(t, err, path, c.want)
		})
	}
}

// testCuts checks that no beginning of a binary file reads.
func testCuts(t *testing.T, content string) {
	t.Helper()
	for n := len(npyMagic); n < len(content); n++ {
		if _, err := parse(inMemory([]byte(content[:n]))); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut to %d of %d bytes: %v", n, len(content), err)
		}
	}
}

func run(t testing.TB, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return string(out)
}

func zipped(t testing.TB, content string) string {
	t.Helper()
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, err := z.Write([]byte(content))
	if err := errors.Join(err, z.Close()); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// samples holds the matrix [1 2 3; 4 5 6] in every format.
func samples(t testing.TB) map[string]string {
	var npy, nc bytes.Buffer
	data := []float64{1, 2, 3, 4, 5, 6}
	if err := errors.Join(
		WriteNPY(&npy, []int{2, 3}, data),
		WriteNetCDF(&nc, []Dimension{{"y", 2}, {"x", 3}}, nil, []Variable{
			{Name: "x", Dims: []string{"x"}, Data: data[:3]},
			{Name: "a", Dims: []string{"y", "x"}, Attrs: []Attribute{{"missing_value", -9.0}, {"units", "K"}}, Data: data},
		}),
	); err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"table":  "1,2,3\n4,5,6\n",
		"market": "%%MatrixMarket matrix array real general\n2 3\n1\n4\n2\n5\n3\n6\n",
		"npy":    npy.String(),
		"netcdf": nc.String(),
		"npz":    zipOf(t, zip.Deflate, "a.npy", npy.String()),
	}
}

func TestFormatIsToldFromContent(t *testing.T) {
	data := []float64{1, 2, 3, 4, 5, 6}
	for format, plain := range samples(t) {
		t.Run(format, func(t *testing.T) {
			for _, content := range []string{plain, zipped(t, plain)} {
				path := save(t, content)
				wantArray(t, mustRead(t, path, ""), []int{2, 3}, data)
				if m, err := ReadMatrix(path, ""); err != nil || m.Rows != 2 || m.Cols != 3 || !same(m.Dense, data) {
					t.Errorf("ReadMatrix = %v, %v", m, err)
				}
				_, err := ReadMatrix(path, "other")
				wantError(t, err, path, `"other"`)
				_, err = read(path, "", map[string]int{"time": 0})
				wantError(t, err, path, "dimension")
			}
		})
	}
}

func TestMatrixShapes(t *testing.T) {
	for content, want := range map[string][2]int{"1 2 3\n": {1, 3}, "1\n2\n3\n": {3, 1}, "7\n": {1, 1}} {
		if m, err := ReadMatrix(save(t, content), ""); err != nil || [2]int{m.Rows, m.Cols} != want {
			t.Errorf("%q: %v, %v", content, m, err)
		}
	}
	path := save(t, samples(t)["netcdf"])
	_, err := ReadMatrix(path, "x")
	wantError(t, err, path, "shape [3]|two dimensions")
}

func TestUnreadableFiles(t *testing.T) {
	table := zipped(t, "x\n1\n2\n")
	testRefusals(t, []refusal{
		{"empty", "", "", "empty"},
		{"blank", "\ufeff \r\n\n", "", "empty"},
		{"empty inside gzip", zipped(t, ""), "", "empty"},
		{"cut gzip", table[:len(table)-5], "", "gzip|truncated"},
		{"gzip twice", zipped(t, table), "", "gzip twice"},
		{"cut zip", "PK\x03\x04\x00", "", ".npz|truncated"},
		{"Excel", zipOf(t, zip.Deflate, "xl/workbook.xml", "<x/>"), "", ".xlsx|CSV"},
		{"tar", zipped(t, strings.Repeat("\x00", 257)+"ustar"), "", "tar archive"},
		{"binary", "\x7fELF\x02\x01\x01\x00\x00\x00", "", "binary|formats read"},
	})
	dir := t.TempDir()
	_, err := Open(dir)
	wantError(t, err, dir, "folder")
	missing := filepath.Join(dir, "missing.csv")
	if _, err := Open(missing); !errors.Is(err, fs.ErrNotExist) || strings.LastIndex(err.Error(), missing) != 0 {
		t.Errorf("a missing file gives %v", err)
	}
}

// The length at the end of such a file is only that of its last member.
func TestGzipOfSeveralMembers(t *testing.T) {
	path := save(t, zipped(t, "x\n"+strings.Repeat("1\n", 1000))+zipped(t, "2\n"))
	wantArray(t, mustRead(t, path, "x"), []int{1001}, append(slices.Repeat([]float64{1}, 1000), 2))
}

func TestPipeLongerThanABlock(t *testing.T) {
	content := strings.Repeat("0123456", 1<<20)
	if src, err := drain(strings.NewReader(content)); err != nil || string(src.data) != content {
		t.Errorf("the content differs, error %v", err)
	}
}

func TestMatrixOfNeedsNoSecondReading(t *testing.T) {
	path := save(t, samples(t)["market"])
	f, err := Open(path)
	if err := errors.Join(err, os.Remove(path)); err != nil {
		t.Fatal(err)
	}
	if m, err := MatrixOf(f, ""); err != nil || m.Rows != 2 || !same(m.Dense, []float64{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestFileChangedAfterOpen(t *testing.T) {
	path := save(t, samples(t)["npy"])
	f, err := Open(path)
	if err := errors.Join(err, os.Truncate(path, 130)); err != nil {
		t.Fatal(err)
	}
	_, err = f.Read("", nil)
	wantError(t, err, path, "changed")
}
