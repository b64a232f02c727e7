package subproblem_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/subproblem"
)

// BenchmarkLoop times the solver's own work, as a diagonal matrix costs next to nothing.
func BenchmarkLoop(b *testing.B) {
	for _, n := range []int{3, 1000, 200_000} {
		a, rhs := diagonal(floats.LogSpan(make([]float64, n), 1, 1e4)...), dt.NewRand(1).Vector(n)
		for _, plain := range []bool{false, true} {
			b.Run(fmt.Sprintf("n=%d/reorthogonalize=%v", n, !plain), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					dt.Must(subproblem.Solve(b.Context(), a, rhs, subproblem.Settings{NoReorthogonalize: plain, MaxIterations: 50}))
				}
			})
		}
	}
}
