package clock_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// scaling multiplies by its gain and by the step.
type scaling struct{ gain float64 }

func (scaling) Dims() (outputs, inputs int) { return 1, 1 }

func (s scaling) Evaluate(ctx context.Context, dst, x []float64) error {
	dst[0] = s.gain * float64(clock.Step(ctx)) * x[0]
	return nil
}

func (s scaling) Linearize(ctx context.Context, _ []float64) (operators.Linear, error) {
	return operators.NewDense(1, 1, []float64{s.gain * float64(clock.Step(ctx))})
}

func (scaling) WithOptions(options vary.Options) (operators.Map, error) {
	return scaling{options["gain"]}, nil
}

func TestEachStepIsToldItsNumber(t *testing.T) {
	model := clock.From(clock.From(scaling{1}, -2), 4)
	ctx := clock.At(t.Context(), 1) // so the first step is 3
	for _, c := range []struct {
		window  func(operators.Map, []int) (operators.Map, error)
		x, want []float64
	}{
		{operators.Trajectory, []float64{1}, []float64{3, 3 * 4 * 5}},
		{operators.ForcedTrajectory, []float64{1, 1, 0, 2}, []float64{4, 4*4*5 + 2}},
	} {
		window, got := testkit.Must(c.window(model, []int{1, 3})), make([]float64, 2)
		j := testkit.Must(window.Linearize(ctx, c.x))
		if err := window.Evaluate(ctx, got, c.x); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("the states are %v, %v; want %v", got, err, c.want)
		}
		if _, err := j.Apply(t.Context(), got, c.x, operators.Accuracy{}); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("the tangent is %v, %v; want %v", got, err, c.want)
		}
	}
}

func TestBatchesKeepTheStepAndTheOptions(t *testing.T) {
	window := testkit.Must(operators.Trajectory(clock.From(scaling{1}, 3), []int{2}))
	got, x := make([]float64, 2), []float64{1}
	points := []batch.Point{{Dst: got[:1], X: x, Options: vary.Options{"gain": 10}}, {Dst: got[1:], X: x}}
	if err := batch.Evaluate(t.Context(), window, points); err != nil || !slices.Equal(got, []float64{1200, 12}) {
		t.Errorf("got %v, %v", got, err)
	}
	if err := batch.Evaluate(t.Context(), operators.Identity(1), points); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a matrix was given options: %v", err)
	}
}
