package dataio

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func BenchmarkRead(b *testing.B) {
	const n = 200_000
	var market, npy, nc strings.Builder
	fmt.Fprintf(&market, "%s%d 1 %d\n", general, n, n)
	for i := range n {
		fmt.Fprintf(&market, "%d 1 %.13e\n", i+1, float64(i)/7)
	}
	data := make([]float64, 10*n)
	if err := errors.Join(
		WriteNPY(&npy, []int{len(data)}, data),
		WriteNetCDF(&nc, []Dimension{{"x", len(data)}}, nil, []Variable{{Name: "v", Dims: []string{"x"}, Data: data}}),
	); err != nil {
		b.Fatal(err)
	}
	for _, c := range []struct{ format, content, name string }{
		{"table", stations(n), "value"}, {"market", market.String(), ""}, {"npy", npy.String(), ""}, {"netcdf", nc.String(), ""},
	} {
		b.Run(c.format, func(b *testing.B) {
			path := save(b, c.content)
			b.SetBytes(int64(len(c.content)))
			b.ReportAllocs()
			for b.Loop() {
				mustRead(b, path, c.name)
			}
		})
	}
}
