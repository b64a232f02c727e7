//go:build unix

package market_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func BenchmarkText(b *testing.B) {
	const n = ft.TextRows
	rng := rand.New(rand.NewPCG(7, 8))
	matrix := func(format string) string {
		entries := ft.Lines(func(i int) string { return fmt.Sprintf(format, i+1, rng.IntN(n)+1, rng.NormFloat64()) })
		return fmt.Sprintf("%s%d %d %d\n", general, n, n, n) + entries
	}
	ft.BenchmarkRead(b, "market-14-digits", matrix("%d %d %.13e\n"))
	ft.BenchmarkRead(b, "market-17-digits", matrix("%d %d %.16e\n"))
}
