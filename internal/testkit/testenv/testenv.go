// Package testenv finds what some tests need besides Go. Where it is absent the
// test is skipped with the reason; in CI, which must have everything, it fails.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Missing skips the test for want of something, or fails it in CI.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI must provide %s", what)
	}
	t.Skipf("needs %s", what)
}

// Slow skips the test under -short.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for -short")
	}
}

// Root returns the folder that holds the project's go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(dir, "go.mod")) {
		if dir == filepath.Dir(dir) {
			t.Fatal("the test is running outside the module")
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// Shared returns the path of a reference data file kept beside the checkout.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", "data", name)
	if !exists(path) {
		Missing(t, "the reference data ../shared/data/"+name)
	}
	return path
}

// NCARG returns the path of a NetCDF file from Debian's libncarg-data.
func NCARG(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join("/usr/share/ncarg/data/cdf", name)
	if !exists(path) {
		Missing(t, name+" from Debian's libncarg-data")
	}
	return path
}

// Python returns an interpreter that can import the given modules. Debian's
// packages belong to Debian's interpreter, which need not be first on the path.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	script := "import " + strings.Join(append([]string{"sys"}, modules...), ", ")
	for _, name := range []string{"/usr/bin/python3", "python3"} {
		if path, err := exec.LookPath(name); err == nil && exec.Command(path, "-c", script).Run() == nil {
			return path
		}
	}
	Missing(t, "Python 3 with "+strings.Join(modules, ", "))
	return ""
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
