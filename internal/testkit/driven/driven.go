// Package driven tests a plugin, in any language, that serves the forced model
//
//	f(x)ᵢ = xᵢ + gain·sin(xᵢ + step)
//
// and refuses a negative value of its option gain.
package driven

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// The size and the option with which the plugin must have been started.
const (
	Size = 3
	Gain = 0.25
)

var start = []float64{0.3, -1, 2}

// Advance returns the state some steps after first, and the diagonal of its Jacobian.
func Advance(x []float64, gain float64, first, steps int) (state, slopes []float64) {
	state, slopes = slices.Clone(x), slices.Repeat([]float64{1}, len(x))
	for step := first; step < first+steps; step++ {
		for i, v := range state {
			state[i] += gain * math.Sin(v+float64(step))
			slopes[i] *= 1 + gain*math.Cos(v+float64(step))
		}
	}
	return state, slopes
}

// Check runs CheckSteps, and then checks the model with changed options and in batches.
func Check(t *testing.T, model operators.Map) {
	t.Helper()
	CheckSteps(t, model)

	// All the Jacobians are made before any is used, so each must survive a change of options.
	window := testkit.Must(operators.Trajectory(clock.From(model, 4), []int{2}))
	low, high := testkit.Must(vary.With(window, vary.Options{"gain": 0.125})), testkit.Must(vary.With(window, vary.Options{"gain": 1}))
	checks := []func(){prepare(t, low, 0.125, 4, 2), prepare(t, window, Gain, 4, 2), prepare(t, high, 1, 4, 2)}
	for _, check := range checks {
		check()
	}
	checkBatch(t, window, 0.5, Gain, 0.5, 0.75)
	checkBatch(t, window, 0.5, -1, Gain)

	refused := testkit.Must(vary.With(window, vary.Options{"gain": -1}))
	if _, err := refused.Linearize(t.Context(), start); !errors.Is(err, plugins.ErrConfig) {
		t.Errorf("a refused option gave %v", err)
	}
	checks[0]()
}

// CheckSteps checks values, tangents and adjoints, of single steps and of windows.
func CheckSteps(t *testing.T, model operators.Map) {
	t.Helper()
	var checks []func()
	for _, first := range []int{-2, 0, 5} {
		later := clock.From(model, first)
		checks = append(checks, prepare(t, later, Gain, first, 1),
			prepare(t, testkit.Must(operators.Trajectory(later, []int{3})), Gain, first, 3),
			prepare(t, testkit.Must(operators.ForcedTrajectory(later, []int{3})), Gain, first, 3))
	}
	for _, check := range checks {
		check()
	}
	checkBatch(t, testkit.Must(operators.Trajectory(clock.From(model, 4), []int{2})), Gain, Gain, Gain)
}

// prepare linearises a window that has no model error, and returns the test of it.
func prepare(t *testing.T, window operators.Map, gain float64, first, steps int) func() {
	t.Helper()
	_, inputs := window.Dims()
	ones := slices.Repeat([]float64{1}, Size)
	x, dx := make([]float64, inputs), make([]float64, inputs)
	copy(x, start)
	copy(dx, ones)
	j := testkit.Must(window.Linearize(t.Context(), x))
	state, slopes := Advance(start, gain, first, steps)
	return func() {
		t.Helper()
		got := make([]float64, inputs)
		compare := func(what string, want []float64, report operators.Report, err error) {
			t.Helper()
			if err != nil || report.Omega > 1e-8 || !floats.EqualApprox(got[:Size], want, 1e-13+10*report.Omega) {
				t.Errorf("%s of %d steps from %d with gain %v: got %v, %+v, %v; want %v", what, steps, first, gain, got, report, err, want)
			}
		}
		compare("value", state, operators.Report{}, window.Evaluate(t.Context(), got[:Size], x))
		report, err := j.Apply(t.Context(), got[:Size], dx, operators.Accuracy{})
		compare("tangent", slopes, report, err)
		report, err = j.ApplyTranspose(t.Context(), got, ones, operators.Accuracy{})
		compare("adjoint", slopes, report, err)
	}
}

// checkBatch takes the window of 2 steps from step 4, and gives it a point for each gain.
func checkBatch(t *testing.T, window operators.Map, gains ...float64) {
	t.Helper()
	points := make([]batch.Point, len(gains))
	for k, gain := range gains {
		points[k] = batch.Point{Dst: make([]float64, Size), X: []float64{float64(k), 1, -2}}
		if gain != Gain {
			points[k].Options = vary.Options{"gain": gain}
		}
	}
	if err := batch.Evaluate(t.Context(), window, points); err != nil {
		t.Fatal(err)
	}
	for k, p := range points {
		want, _ := Advance(p.X, gains[k], 4, 2)
		if refused := gains[k] < 0; refused != floats.HasNaN(p.Dst) || !refused && !floats.EqualApprox(p.Dst, want, 1e-13) {
			t.Errorf("point %d with gain %v: got %v, want %v or NaN if it is refused", k, gains[k], p.Dst, want)
		}
	}
}
