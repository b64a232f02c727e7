//go:build unix

package netcdf_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/netcdf"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func BenchmarkBinary(b *testing.B) {
	const n = ft.BinaryOrder
	var nc strings.Builder
	if err := netcdf.Write(&nc, []netcdf.Dimension{{Name: "x", Len: n}}, nil, []netcdf.Variable{{Name: "v", Dims: []string{"x", "x"}, Data: make([]float64, n*n)}}); err != nil {
		b.Fatal(err)
	}
	ft.BenchmarkRead(b, "netcdf", nc.String())
	nc4 := filepath.Join(b.TempDir(), "four.nc")
	ft.Run(b, testenv.Program(b, "nccopy"), "-k", "nc4", ft.Save(b, nc.String()), nc4)
	ft.BenchmarkRead(b, "netcdf4", ft.Load(b, nc4))
}
