//go:build unix

package numpy_test

import (
	"archive/zip"
	"os"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/numpy"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func BenchmarkBinary(b *testing.B) {
	const n = ft.BinaryOrder
	var npy strings.Builder
	if err := numpy.Write(&npy, []int{n, n}, make([]float64, n*n)); err != nil {
		b.Fatal(err)
	}
	ft.BenchmarkFile(b, "os.ReadFile", npy.String(), func(b *testing.B, path string) {
		if _, err := os.ReadFile(path); err != nil {
			b.Fatal(err)
		}
	})
	ft.BenchmarkRead(b, "npy", npy.String())
	ft.BenchmarkRead(b, "npy-fortran", strings.Replace(npy.String(), "False", "True ", 1))
	ft.BenchmarkRead(b, "npz-stored", ft.Zip(b, zip.Store, "a.npy", npy.String()))
}
