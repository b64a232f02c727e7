package clock

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// From returns model with first added to the step of every call. Its [operators.Trajectory]
// and [operators.ForcedTrajectory] tell each step its own number. It keeps the model's
// batches, options and whole windows, so whatever wraps it must pass those methods on.
func From(model operators.Map, first int) operators.Map {
	if _, constant := model.(operators.Linear); constant || model == nil {
		return model
	}
	return shiftedModel{shifted{model, first}}
}

// shifted is a model or a trajectory that starts later by some steps.
type shifted struct {
	operators.Map
	by int
}

func (s shifted) shift(ctx context.Context) context.Context {
	if s.by == 0 {
		return ctx
	}
	return At(ctx, Step(ctx)+s.by)
}

func (s shifted) Evaluate(ctx context.Context, dst, x []float64) error {
	return s.Map.Evaluate(s.shift(ctx), dst, x)
}

func (s shifted) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	return s.Map.Linearize(s.shift(ctx), x)
}

func (s shifted) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	return batch.Evaluate(s.shift(ctx), s.Map, points)
}

func (s shifted) WithOptions(options vary.Options) (_ operators.Map, err error) {
	s.Map, err = vary.With(s.Map, options)
	return s, err
}

type shiftedModel struct{ shifted }

func (s shiftedModel) WithOptions(options vary.Options) (_ operators.Map, err error) {
	s.Map, err = vary.With(s.Map, options)
	return s, err
}

func (s shiftedModel) Trajectory(steps []int) (operators.Map, error) {
	return s.window(steps, false)
}

func (s shiftedModel) ForcedTrajectory(steps []int) (operators.Map, error) {
	return s.window(steps, true)
}

func (s shiftedModel) window(steps []int, forced bool) (operators.Map, error) {
	build := operators.Trajectory
	if forced {
		build = operators.ForcedTrajectory
	}
	if RunsWindows(s.Map, forced) {
		window, err := build(s.Map, steps)
		return shifted{window, s.by}, err
	}
	counter := &counter{Map: s.Map}
	window, err := build(counter, steps)
	return shifted{&countedWindow{window, counter, steps, forced}, s.by}, err
}

// RunsWindows reports whether a model makes its own trajectories, or with forced those that
// have model errors. It then counts their steps itself.
func RunsWindows(model operators.Map, forced bool) (ok bool) {
	if forced {
		_, ok = model.(interface {
			ForcedTrajectory([]int) (operators.Map, error)
		})
	} else {
		_, ok = model.(interface {
			Trajectory([]int) (operators.Map, error)
		})
	}
	return ok
}

// counter numbers the steps of a trajectory, which evaluates each step once, in order, and
// linearises a step before evaluating it.
type counter struct {
	operators.Map
	now *stepContext // one for a whole window, since a small model's step costs less than an allocation
}

func (c *counter) Evaluate(_ context.Context, dst, x []float64) error {
	err := c.Map.Evaluate(c.now, dst, x)
	c.now.step++
	return err
}

func (c *counter) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	return c.Map.Linearize(At(ctx, c.now.step), x) // the Jacobian may keep its context
}

// countedWindow is a trajectory of a counter.
type countedWindow struct {
	operators.Map
	counter *counter
	steps   []int
	forced  bool
}

func (w *countedWindow) Evaluate(ctx context.Context, dst, x []float64) error {
	w.counter.now = &stepContext{ctx, Step(ctx)}
	return w.Map.Evaluate(ctx, dst, x)
}

func (w *countedWindow) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	w.counter.now = &stepContext{ctx, Step(ctx)}
	return w.Map.Linearize(ctx, x)
}

func (w *countedWindow) WithOptions(options vary.Options) (operators.Map, error) {
	model, err := vary.With(w.counter.Map, options)
	if err != nil {
		return nil, err
	}
	return shiftedModel{shifted{Map: model}}.window(w.steps, w.forced)
}
