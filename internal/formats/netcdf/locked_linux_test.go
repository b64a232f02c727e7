package netcdf_test

import (
	"os"
	"syscall"
	"testing"

	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

// HDF5 holds this lock for as long as a program has the file open for writing.
func TestAFileThatAnotherProgramHasLocked(t *testing.T) {
	path := ft.NCGen(t, "nc4", "dimensions: x = 2; variables: int v(x); data: v = 3, 4;")
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // nothing was written
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	ft.WantArray(t, ft.MustRead(t, path, "v"), []int{2}, []float64{3, 4})
}
