//go:build unix

package table_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func BenchmarkText(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	numbers := func(format string) string {
		return ft.Lines(func(int) string { return fmt.Sprintf(format, rng.NormFloat64(), 90*rng.Float64(), 1000*rng.Float64()) })
	}
	ft.BenchmarkRead(b, "stations-1-column", stations(ft.TextRows), "value")
	ft.BenchmarkRead(b, "stations-3-columns", stations(ft.TextRows), "lat", "lon", "value")
	ft.BenchmarkRead(b, "csv-short-CRLF", numbers("%.2f,%.2f,%.1f\r\n"))
	ft.BenchmarkRead(b, "savetxt", numbers("%.18e %.18e %.18e\n"))
}
