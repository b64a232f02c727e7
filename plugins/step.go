package plugins

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// stepClock holds what [Setup.Step] returns. Any of a model's goroutines may read it.
type stepClock struct {
	step  atomic.Int64
	asked atomic.Bool
}

// check returns an error if the operator has asked for a step that it cannot be told.
func (c *stepClock) check(kind pluginv1.Kind, request *pluginv1.ConfigureRequest) error {
	switch {
	case !c.asked.Swap(false):
		return nil
	case kind != pluginv1.Kind_KIND_MAP:
		return errors.New("it asked for the step, but serves a matrix, which is the same at every step")
	case !request.GetCountsSteps():
		return errors.New("it asked for the step, which this trustvar is too old to count")
	}
	return nil
}

// trajectory returns a window of the model that sets the clock before each step. For a model
// that runs whole windows itself, the clock is set to the window's first step.
func (c *stepClock) trajectory(model operators.Map, steps []int, forced bool) (operators.Map, error) {
	build := operators.Trajectory
	if forced {
		build = operators.ForcedTrajectory
	}
	if _, constant := model.(operators.Linear); constant {
		return build(model, steps)
	}
	if clock.RunsWindows(model, forced) {
		window, err := build(model, steps)
		return clockedMap{window, c}, err
	}
	return build(clock.From(&rememberedSteps{Map: clockedMap{model, c}}, 0), steps)
}

// clockedMap sets the clock to the step of each call.
type clockedMap struct {
	operators.Map
	clock *stepClock
}

func (m clockedMap) Evaluate(ctx context.Context, dst, x []float64) error {
	m.clock.step.Store(int64(clock.Step(ctx)))
	return m.Map.Evaluate(ctx, dst, x)
}

func (m clockedMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	step := int64(clock.Step(ctx))
	m.clock.step.Store(step)
	j, err := m.Map.Linearize(ctx, x)
	if err != nil || j == nil {
		return nil, err
	}
	return &clockedJacobian{j, m.clock, step}, nil
}

// clockedJacobian sets the clock back to the step at which it was made.
type clockedJacobian struct {
	operators.Linear
	clock *stepClock
	step  int64
}

func (j *clockedJacobian) Apply(ctx context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	j.clock.step.Store(j.step)
	return j.Linear.Apply(ctx, dst, dx, acc)
}

func (j *clockedJacobian) ApplyTranspose(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	j.clock.step.Store(j.step)
	return j.Linear.ApplyTranspose(ctx, dst, dy, acc)
}
