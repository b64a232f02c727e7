package operators_test

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

func TestCholeskyIsRefusedWhenMemoryIsShort(t *testing.T) {
	defer memory.Pretend(1e6)()
	_, err := operators.NewInverse(t.Context(), &blackBox{Operator: operators.Identity(1000)}, operators.InverseSettings{Method: operators.Cholesky})
	if !errors.Is(err, memory.ErrTooLarge) || !strings.Contains(err.Error(), "about 8 MB") {
		t.Errorf("got %v", err)
	}
}

func TestNoCopyIsMadeWhenMemoryIsShort(t *testing.T) {
	const n = 1100
	data, x := dt.NewRand(1).Vector(n*n), dt.NewRand(2).Vector(n)
	for room, copies := range map[int64]int{1e6: 0, 1e9: 1} {
		restore := memory.Pretend(room)
		copied, e := dt.Must(operators.NewDense(n, n, data)).Rounded(operators.Single)
		restore()
		report := dt.Must(copied.Apply(t.Context(), make([]float64, n), x, operators.Accuracy{}))
		if report.Cost.Single != copies || (e.Norm > 0) != (copies > 0) {
			t.Errorf("with %d bytes: %+v and %+v", room, report, e)
		}
	}
}

func TestNoFactorIsMadeWhenMemoryIsShort(t *testing.T) {
	const n = 170 * 170
	rows, cols, values := dt.Stencil(170, [3]float64{4.1, -1, 0})
	w, v := dt.Must(operators.NewSparse(n, n, rows, cols, values)), dt.NewRand(1).Vector(n)
	solve := func(room int64, plain bool) []float64 {
		defer memory.Pretend(room)()
		y, inverse := make([]float64, n), dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{NoPreconditioner: plain}))
		dt.Must(inverse.Apply(t.Context(), y, v, operators.Accuracy{Omega: 1e-2}))
		return y
	}
	if plain := solve(1e9, true); !floats.Equal(solve(1e6, false), plain) || floats.Equal(solve(1e9, false), plain) {
		t.Error("the solve should be preconditioned when there is room, and only then")
	}
}
