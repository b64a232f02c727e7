package plugins_test

import (
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

type picker interface{ Picked([]int) operators.Map }

func TestOnlyPickedOutputsCross(t *testing.T) {
	t.Parallel()
	checkPicks(t, goDriven("plain"))
}

func TestOnlyPickedOutputsCrossFromPython(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	checkPicks(t, python(t, "Driven", driven.Size, "gain", driven.Gain))
}

func checkPicks(t *testing.T, config plugins.Config) {
	t.Helper()
	ctx, indices := t.Context(), []int{0, 4, 5, 8}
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
		x[1] = math.NaN() // which spoils no output that is picked below
		got := []float64{0}
		if err := window.(picker).Picked([]int{0}).Evaluate(ctx, got, x); err != nil || !math.IsNaN(got[0]) {
			t.Errorf("a window with a NaN gave %v, %v", got, err)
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

// The model's tangent multiplies by the number of steps that it has run, which so reaches the test.
func TestPythonRunsTheModelOnceForValueAndLinearisation(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const model = "type('M', (), dict(runs=0, apply=lambda m, x: [setattr(m, 'runs', m.runs + 1), x + 1][1], " +
		"tangent=lambda m, x, dx: np.array([m.runs, dx[1] * x[1]]), adjoint=lambda m, x, dy: dy))"
	ctx, got := t.Context(), make([]float64, 2)
	window := testkit.Must(operators.Trajectory(testkit.Must(start(t, python(t, model, 2)).Map()), []int{3}))
	for _, c := range []struct{ evaluated, linearized, runs float64 }{{1, 1, 3 + 2}, {2, 2, 5 + 3}, {2, 3, 8 + 3 + 2}} {
		testkit.Must(0, window.Evaluate(ctx, got, []float64{0, c.evaluated}))
		testkit.Must(testkit.Must(window.Linearize(ctx, []float64{0, c.linearized})).Apply(ctx, got, []float64{0, 1}, operators.Accuracy{}))
		if x := c.linearized; got[0] != c.runs || got[1] != x*(x+1)*(x+2) {
			t.Errorf("%+v: a slope of %v after %v steps", c, got[1], got[0])
		}
	}
}
