package stored_test

import (
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/subproblem/stored"
)

// The Gershgorin discs of this matrix touch zero, and its factor takes 6 MB.
func TestShortMemoryCostsTheFactorAndNotTheAnswer(t *testing.T) {
	const n = 90 * 90
	rows, cols, values := dt.Stencil(90, [3]float64{4, -1, 0})
	a, b := dt.Must(operators.NewSparse(n, n, rows, cols, values)), slices.Repeat([]float64{1}, n)
	solve := func(room int64) stored.Result {
		defer memory.Pretend(room)()
		return dt.Must(stored.Solve(t.Context(), a, b, stored.Settings{}))
	}
	ample, short := solve(1e9), solve(1e6)
	if ample.Evidence != stored.Cholesky || short.Evidence != stored.Probe || short.Status != subproblem.Converged {
		t.Errorf("with room the evidence is %v, and without it %v (%v)", ample.Evidence, short.Evidence, short.Status)
	}
	if !(math.Abs(short.Value/ample.Value-1) <= 1e-5) {
		t.Errorf("q is %v with room, and %v without", ample.Value, short.Value)
	}
}
