package program

import (
	"context"
	"fmt"
	"maps"

	"golang.org/x/sync/errgroup"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/panics"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// Map returns the program as a map without derivatives. Its workers share the points of a
// batch, and for a model each takes its point through a whole window.
func (p *Program) Map() operators.Map { return model{window{step: step{program: p}}} }

// step is one run of the program.
type step struct {
	program *Program
	options vary.Options
}

func (s step) Dims() (outputs, inputs int) { return s.program.config.Outputs, s.program.config.Inputs }

func (s step) Evaluate(ctx context.Context, dst, x []float64) error {
	if outputs, inputs := s.Dims(); len(dst) != outputs || len(x) != inputs {
		return fmt.Errorf("%w: a command from %d values to %d was used with %d and %d", operators.ErrSize, inputs, outputs, len(x), len(dst))
	}
	return s.program.evaluate(ctx, dst, x, s.options)
}

func (s step) Linearize(context.Context, []float64) (operators.Linear, error) {
	return nil, &differences.CostlyError{Step: s.program.config.Step}
}

func (s step) with(options vary.Options) step {
	all := vary.Options{}
	maps.Copy(all, s.options)
	maps.Copy(all, options)
	return step{s.program, all}
}

// window is a step, or with build a trajectory of steps.
type window struct {
	step
	build           func(operators.Map) (operators.Map, error)
	outputs, inputs int // of the trajectory
}

func (w window) Dims() (outputs, inputs int) {
	if w.build == nil {
		return w.step.Dims()
	}
	return w.outputs, w.inputs
}

func (w window) Evaluate(ctx context.Context, dst, x []float64) error {
	return w.EvaluateBatch(ctx, []batch.Point{{Dst: dst, X: x}})
}

func (w window) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	return w.program.watch(func() error {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(cap(w.program.slots))
		for _, p := range points {
			group.Go(func() error { return panics.Catch(func() error { return w.evaluate(ctx, p) }) })
		}
		return group.Wait()
	})
}

func (w window) evaluate(ctx context.Context, p batch.Point) (err error) {
	var m operators.Map = w.with(p.Options)
	if w.build != nil { // anew for each point, since a trajectory keeps workspace
		if m, err = w.build(m); err != nil {
			return err
		}
	}
	return m.Evaluate(ctx, p.Dst, p.X)
}

func (w window) WithOptions(options vary.Options) (operators.Map, error) {
	w.step = w.with(options)
	return w, nil
}

type model struct{ window }

func (m model) WithOptions(options vary.Options) (operators.Map, error) {
	m.step = m.with(options)
	return m, nil
}

func (m model) Trajectory(steps []int) (operators.Map, error) {
	return m.along(steps, operators.Trajectory)
}

func (m model) ForcedTrajectory(steps []int) (operators.Map, error) {
	return m.along(steps, operators.ForcedTrajectory)
}

func (m model) along(steps []int, build func(operators.Map, []int) (operators.Map, error)) (operators.Map, error) {
	w := m.window
	w.build = func(step operators.Map) (operators.Map, error) { return build(clock.From(step, 0), steps) }
	trajectory, err := w.build(w.step)
	if err != nil {
		return nil, err
	}
	w.outputs, w.inputs = trajectory.Dims()
	return w, nil
}
