package plugins

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func TestLinearizingAfterEvaluatingRunsTheModelOnce(t *testing.T) {
	var clock stepClock
	runs := 0
	tangent := func(dst, x, dx []float64) error { dst[0] = 2 * x[0] * dx[0]; return nil }
	model := operators.Functions{Inputs: 1, Outputs: 1, Tangent: tangent, Adjoint: tangent, Apply: func(dst, x []float64) error {
		time.Sleep(time.Microsecond)
		runs, dst[0] = runs+1, x[0]*x[0]+float64(clock.step.Load())
		return nil
	}}
	window, got := testkit.Must(clock.trajectory(model, []int{3}, false)), []float64{0}
	testkit.Must(window.Linearize(t.Context(), []float64{1}))
	for _, c := range []struct {
		evaluated, linearized, slope float64
		runs                         int
	}{{2, 2, 4 * 8 * 34, 3}, {2, 3, 6 * 18 * 164, 5}} {
		runs = 0
		err := window.Evaluate(t.Context(), got, []float64{c.evaluated})
		_, failure := testkit.Must(window.Linearize(t.Context(), []float64{c.linearized})).Apply(t.Context(), got, []float64{1}, operators.Accuracy{})
		if err = errors.Join(err, failure); err != nil || runs != c.runs || !slices.Equal(got, []float64{c.slope}) {
			t.Errorf("%+v: a slope of %v after %d steps, %v", c, got, runs, err)
		}
	}
}
