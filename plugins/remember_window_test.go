package plugins

import (
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func TestOnlyTheLastWindowIsRemembered(t *testing.T) {
	const length = 4
	for _, advance := range []int{1, length - 1, length, length + 1} {
		r := &rememberedSteps{Map: operators.Identity(1)}
		window := testkit.Must(operators.Trajectory(clock.From(r, 0), []int{length}))
		for first := 0; first < 10*advance; first += advance {
			ctx, x := clock.At(t.Context(), first), []float64{1}
			testkit.Must(0, window.Evaluate(ctx, make([]float64, 1), x))
			testkit.Must(window.Linearize(ctx, x))
			if r.first != first || len(r.steps) != length {
				t.Fatalf("the window at step %d, with an advance of %d, has %d steps from step %d", first, advance, len(r.steps), r.first)
			}
		}
	}
}

func TestTooLongAWindowKeepsItsFirstSteps(t *testing.T) {
	const kept = 4
	x := make([]float64, mostKept/2/kept)             // never written, so it takes no memory
	r := &rememberedSteps{Map: operators.Identity(1)} // which refuses x; only the order of the calls matters
	for step := range 3 * kept {
		_, _ = r.Linearize(clock.At(t.Context(), step), x)
		_ = r.Evaluate(clock.At(t.Context(), step), nil, nil)
	}
	if r.first != 0 || len(r.steps) != kept {
		t.Errorf("it has room for %d steps from step %d", len(r.steps), r.first)
	}
}
