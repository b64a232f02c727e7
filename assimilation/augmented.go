package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// augmented is the model (x, θ) ↦ (M(x; θ), θ), for some options θ of M.
type augmented struct {
	model operators.Map
	names []string
	sigma []float64
	box   bounds.Box
}

func (a augmented) Dims() (outputs, inputs int) {
	outputs, inputs = a.model.Dims()
	return outputs + len(a.names), inputs + len(a.names)
}

func (a augmented) Evaluate(ctx context.Context, dst, x []float64) error {
	return a.EvaluateBatch(ctx, []batch.Point{{Dst: dst, X: x}})
}

func (a augmented) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	step, err := a.Trajectory([]int{1})
	if err != nil {
		return err
	}
	return batch.Evaluate(ctx, step, points)
}

func (a augmented) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	step, err := a.Trajectory([]int{1})
	if err != nil {
		return nil, err
	}
	return step.Linearize(ctx, x)
}

func (a augmented) Trajectory(steps []int) (operators.Map, error) {
	return a.window(steps, operators.Trajectory)
}

// ForcedTrajectory ignores the errors that it is given for the options.
func (a augmented) ForcedTrajectory(steps []int) (operators.Map, error) {
	return a.window(steps, operators.ForcedTrajectory)
}

func (a augmented) window(steps []int, build func(operators.Map, []int) (operators.Map, error)) (operators.Map, error) {
	w := &augmentedWindow{of: a, with: func(options vary.Options) (operators.Map, error) {
		model, err := vary.With(a.model, options)
		if err != nil {
			return nil, err
		}
		return build(clock.From(model, 0), steps)
	}}
	var err error
	if w.plain, err = w.with(nil); err != nil {
		return nil, err
	}
	_, w.n = a.model.Dims()
	w.outputs, w.inputs = w.plain.Dims()
	w.p = len(a.names)
	return w, nil
}

// augmentedShape is that of a window's vectors, in which p options follow each block of n
// values: a state, or a step's error.
type augmentedShape struct {
	n, p            int
	outputs, inputs int // without the options
}

func (s augmentedShape) Dims() (outputs, inputs int) {
	return s.outputs / s.n * (s.n + s.p), s.inputs / s.n * (s.n + s.p)
}

func (s augmentedShape) check(states, x int) error {
	if outputs, inputs := s.Dims(); states != outputs || x != inputs {
		return fmt.Errorf("%w: a window from %d values to %d was used with %d and %d", operators.ErrSize, inputs, outputs, x, states)
	}
	return nil
}

// options returns those of the first block.
func (s augmentedShape) options(x []float64) []float64 { return x[s.n : s.n+s.p] }

// strip appends the blocks of x to dst, without their options.
func (s augmentedShape) strip(dst, x []float64) []float64 {
	for block := range slices.Chunk(x, s.n+s.p) {
		dst = append(dst, block[:s.n]...)
	}
	return dst
}

// widen undoes strip in place, for blocks that lie at the start of x.
func (s augmentedShape) widen(x, options []float64) {
	for k := len(x)/(s.n+s.p) - 1; k >= 0; k-- {
		block := x[k*(s.n+s.p):]
		copy(block, x[k*s.n:(k+1)*s.n])
		copy(block[s.n:], options)
	}
}

// augmentedWindow is a trajectory of the augmented model.
type augmentedWindow struct {
	augmentedShape
	of    augmented
	plain operators.Map                             // the trajectory of the model itself
	with  func(vary.Options) (operators.Map, error) // the same, with other options

	differentiable bool // the model has been seen to have derivatives
	steps          optionSteps
}

func (w *augmentedWindow) named(values []float64) vary.Options {
	options := vary.Options{}
	for k, name := range w.of.names {
		options[name] = values[k]
	}
	return options
}

func (w *augmentedWindow) Evaluate(ctx context.Context, dst, x []float64) error {
	return w.EvaluateBatch(ctx, []batch.Point{{Dst: dst, X: x}})
}

func (w *augmentedWindow) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	var plain []batch.Point
	for _, p := range points {
		if err := w.check(len(p.Dst), len(p.X)); err != nil {
			return err
		}
		options := w.options(p.X)
		if !(floats.Norm(options, 1) < math.Inf(1)) { // which no plugin can be sent
			copy(p.Dst, slices.Repeat([]float64{math.NaN()}, len(p.Dst)))
			continue
		}
		plain = append(plain, batch.Point{Dst: p.Dst[:w.outputs], X: w.strip(nil, p.X), Options: w.named(options)})
	}
	if err := w.run(ctx, plain); err != nil {
		return err
	}
	for _, p := range points {
		w.widen(p.Dst, w.options(p.X))
	}
	return nil
}

// run evaluates the model's own trajectory at points that have their options.
func (w *augmentedWindow) run(ctx context.Context, points []batch.Point) error {
	if together, ok := w.plain.(batch.Evaluator); ok {
		return together.EvaluateBatch(ctx, points)
	}
	for _, p := range points {
		trajectory, err := w.with(p.Options)
		if err != nil {
			return err
		}
		if err := trajectory.Evaluate(ctx, p.Dst, p.X); err != nil {
			return err
		}
	}
	return nil
}
