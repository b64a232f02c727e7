package subproblem_test

import (
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/subproblem"
)

func TestAWorkspaceChangesNoResult(t *testing.T) {
	var w subproblem.Workspace
	var got, want []subproblem.Result
	rng := dt.NewRand(1)
	for _, n := range []int{40, 40, 7, 100} {
		a, p := diagonal(floats.Span(make([]float64, n), 1, 1000)...), diagonal(floats.Span(make([]float64, n), 1, 0.1)...)
		for _, settings := range []subproblem.Settings{
			{Epsilon: 1e-12}, {Preconditioner: p, Shift: 1}, {Radius: 0.01}, {NoReorthogonalize: true},
			{Preconditioner: p, Memory: 4000}, {Accuracy: subproblem.Full(), Stop: subproblem.Delay(3)},
		} {
			b := rng.Vector(n)
			got = append(got, dt.Must(w.Solve(t.Context(), a, b, settings)))
			want = append(want, dt.Must(subproblem.Solve(t.Context(), a, b, settings)))
		}
	}
	for k := range want { // only now, so that a later solve has had its chance to spoil them
		if !reflect.DeepEqual(got[k], want[k]) {
			t.Errorf("solve %d: got %+v, want %+v", k, got[k], want[k])
		}
	}
}

func TestIterationsInAWorkspaceAllocateNothing(t *testing.T) {
	const n = 50
	a, b := diagonal(floats.Span(make([]float64, n), 1, 1000)...), dt.NewRand(1).Vector(n)
	var w subproblem.Workspace
	allocations := func(iterations int) float64 {
		return testing.AllocsPerRun(20, func() {
			dt.Must(w.Solve(t.Context(), a, b, subproblem.Settings{Epsilon: 1e-20, MaxIterations: iterations}))
		})
	}
	if few, many := allocations(1), allocations(30); many > few {
		t.Errorf("%v allocations for 1 iteration, and %v for 30", few, many)
	}
}
