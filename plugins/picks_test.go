package plugins_test

import (
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

type picker interface{ Picked([]int) operators.Map }

func TestOnlyPickedOutputsCross(t *testing.T) {
	t.Parallel()
	ctx, indices, config := t.Context(), []int{0, 4, 5, 8}, goDriven("plain")
	config.MaxRestarts = 1 // which keeps the point of a linearisation
	model := clock.From(testkit.Must(start(t, config).Map()), 5)
	for _, build := range []func(operators.Map, []int) (operators.Map, error){operators.Trajectory, operators.ForcedTrajectory} {
		window := testkit.Must(build(model, []int{0, 2, 3}))
		outputs, n := window.Dims()
		x := slices.Repeat([]float64{0.3, -1, 2}, n/3)
		results := func(m operators.Map) []float64 {
			value, tangent, adjoint := make([]float64, 4), make([]float64, 4), make([]float64, n)
			testkit.Must(0, m.Evaluate(ctx, value, x))
			j := testkit.Must(m.Linearize(ctx, x))
			// Other options make the plugin forget the linearisation, which is then made again.
			testkit.Must(0, testkit.Must(vary.With(window, vary.Options{"gain": 2})).Evaluate(ctx, make([]float64, outputs), x))
			testkit.Must(j.Apply(ctx, tangent, x, operators.Accuracy{}))
			testkit.Must(j.ApplyTranspose(ctx, adjoint, []float64{1, 2, 3, 4}, operators.Accuracy{}))
			return slices.Concat(value, tangent, adjoint)
		}
		if got, want := results(window.(picker).Picked(indices)), results(testkit.Must(assimilation.Rows(window, indices))); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		checkError(t, window.(picker).Picked([]int{9}).Evaluate(ctx, []float64{0}, x), plugins.ErrFailed, "pick 0")
	}
}

func TestPluginsOfTheFirstReleaseSendWholeStates(t *testing.T) {
	model := testkit.Must(start(t, scripted(foreign{Kind: kindMap}, 2, 2)).Map())
	if testkit.Must(operators.Trajectory(model, []int{1})).(picker).Picked([]int{0}) != nil {
		t.Error("it is asked to pick")
	}
}
