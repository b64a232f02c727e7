// Package formattest makes files of each format for tests, and checks what is read from them.
package formattest

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/numpy"
)

// Save writes content to a file whose name says nothing of its format.
func Save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Load returns a file's content.
func Load(t testing.TB, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

// Read opens a file and reads one array.
func Read(path, name string, at map[string]int) (formats.Array, error) {
	f, err := dataio.Open(path)
	if err != nil {
		return formats.Array{}, err
	}
	return f.Read(name, at)
}

// MustRead is Read of a whole array, and fails the test on an error.
func MustRead(t testing.TB, path, name string) formats.Array {
	t.Helper()
	return MustGet(t, MustOpen(t, path), name, nil)
}

// MustOpen opens a file, or fails the test.
func MustOpen(t testing.TB, path string) formats.File {
	t.Helper()
	f, err := dataio.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// MustGet reads an array from an open file, or fails the test.
func MustGet(t testing.TB, f formats.File, name string, at map[string]int) formats.Array {
	t.Helper()
	a, err := f.Read(name, at)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// Same reports whether the values are equal, counting NaN as equal to NaN.
func Same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

// WantArray checks an array's shape and values.
func WantArray(t *testing.T, a formats.Array, shape []int, data []float64) {
	t.Helper()
	if !slices.Equal(a.Shape, shape) || !Same(a.Data, data) {
		t.Errorf("got %v %.300v, want %v %.300v", a.Shape, a.Data[:min(len(a.Data), 30)], shape, data[:min(len(data), 30)])
	}
}

// WantError checks that a message starts with the path, and has each of the parts between bars.
func WantError(t *testing.T, err error, path, parts string) {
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

// Refusal is a file, a name in it, and the parts of the error that reading it gives.
type Refusal = struct{ Kind, Content, Name, Want string }

// WantRefusals checks the error of each case.
func WantRefusals(t *testing.T, cases []Refusal) {
	for _, c := range cases {
		t.Run(c.Kind, func(t *testing.T) {
			path := Save(t, c.Content)
			_, err := Read(path, c.Name, nil)
			WantError(t, err, path, c.Want)
		})
	}
}

// WantCutsRefused checks that no beginning of a binary file reads.
func WantCutsRefused(t *testing.T, content string) {
	t.Helper()
	for n := len(numpy.NPYMagic); n < len(content); n++ {
		if _, err := dataio.Parse([]byte(content[:n])); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut to %d of %d bytes: %v", n, len(content), err)
		}
	}
}

// Run returns a program's standard output, or fails the test.
func Run(t testing.TB, program string, args ...string) string {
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
