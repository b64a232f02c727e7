package subproblem_test

import (
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/subproblem"
)

func TestTheBasisStopsGrowingWhenMemoryIsShort(t *testing.T) {
	const n = 50_000
	a, b := diagonal(floats.Span(make([]float64, n), 1, 1000)...), dt.NewRand(1).Vector(n)
	allocated := func(room int64) uint64 {
		defer memory.Pretend(room)()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r := dt.Must(subproblem.Solve(t.Context(), a, b, subproblem.Settings{SmallestEigenvalue: 0.9}))
		if runtime.ReadMemStats(&after); r.Status != subproblem.Converged {
			t.Errorf("with %d bytes: %v", room, r.Status)
		}
		if warnings := memory.Forgone(); (len(warnings) == 1) != (room < 1e9) {
			t.Errorf("with %d bytes, the warnings are %q", room, warnings)
		}
		return after.TotalAlloc - before.TotalAlloc
	}
	if ample, short := allocated(1e9), allocated(1e6); short > ample/2 {
		t.Errorf("%d bytes were allocated with room, and %d without", ample, short)
	}
}
