package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// Linearize takes the differences before the model's own linearisation, which a plugin would
// have to repeat after each change of its options.
func (w *augmentedWindow) Linearize(ctx context.Context, x []float64) (_ operators.Linear, err error) {
	outputs, _ := w.Dims()
	if err := w.check(outputs, len(x)); err != nil {
		return nil, err
	}
	j := &augmentedJacobian{augmentedShape: w.augmentedShape}
	start, options := w.strip(nil, x), w.options(x)
	trajectory, err := w.with(w.named(options))
	if err != nil {
		return nil, err
	}
	if !w.differentiable { // if it is not, the solver takes all the differences itself
		brief, release := context.WithCancel(ctx)
		_, err := trajectory.Linearize(brief, start)
		if release(); err != nil {
			return nil, err
		}
		w.differentiable = true
	}
	if j.byOptions, err = w.sensitivities(ctx, start, options); err != nil {
		return nil, fmt.Errorf("differentiating by its options: %w", err)
	}
	if j.byState, err = trajectory.Linearize(ctx, start); err != nil {
		return nil, err
	}
	return j, nil
}

// optionSteps are the steps of the differences, and the options for which they were chosen.
type optionSteps struct {
	differences.State
	at []float64
}

// serve reports whether the steps are still good. A step is about 10⁻⁵ of the distance over
// which the model changes with an option, so that near is about a hundredth of that.
func (s optionSteps) serve(options []float64) bool {
	const near = 1000
	for k, h := range s.Steps {
		if !(math.Abs(options[k]-s.at[k]) < near*h) {
			return false
		}
	}
	return s.at != nil
}

// sensitivities returns the row-major derivative of the model's trajectory by the options.
func (w *augmentedWindow) sensitivities(ctx context.Context, start, options []float64) ([]float64, error) {
	f := differences.Function{Box: w.of.box, Sizes: w.of.sigma}
	f.EvaluateAll = func(ctx context.Context, samples []differences.Sample) error {
		points := make([]batch.Point, len(samples))
		for k, s := range samples {
			points[k] = batch.Point{Dst: s.Dst, X: start, Options: w.named(s.X)}
		}
		return w.run(ctx, points)
	}
	f.Evaluate = func(ctx context.Context, dst, x []float64) error {
		return f.EvaluateAll(ctx, []differences.Sample{{Dst: dst, X: x}})
	}
	value := make([]float64, w.outputs)
	if err := f.Evaluate(ctx, value, options); err != nil {
		return nil, err
	}
	if i := kernels.FirstNotFinite(value); i >= 0 {
		return nil, fmt.Errorf("%w: value %d (counting from 0) of the trajectory is %v", operators.ErrNotFinite, i, value[i])
	}
	if f.Weights = w.weights(value); w.steps.serve(options) {
		return f.Repeat(ctx, options, value, w.steps.State)
	}
	w.steps.at = slices.Clone(options)
	jacobian, err := f.Jacobian(ctx, options, value, &w.steps.State)
	return jacobian.Data, err
}

// weights measures each value of the state by its greatest size along a trajectory, so that
// the steps do not depend on its units.
func (w *augmentedWindow) weights(trajectory []float64) []float64 {
	sizes, weights := make([]float64, w.n), make([]float64, len(trajectory))
	for i, v := range trajectory {
		sizes[i%w.n] = max(sizes[i%w.n], math.Abs(v))
	}
	for i := range weights {
		if weights[i] = 1 / sizes[i%w.n]; math.IsInf(weights[i], 0) {
			weights[i] = 1
		}
	}
	return weights
}

// augmentedJacobian is that of an augmentedWindow. Its accuracy counts as estimated, since
// that of the differences is.
type augmentedJacobian struct {
	augmentedShape
	byState   operators.Linear
	byOptions []float64
	work      []float64
}

func (j *augmentedJacobian) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if err := j.check(len(dst), len(x)); err != nil {
		return operators.Report{}, err
	}
	j.work = j.strip(j.work[:0], x)
	report, err := j.byState.Apply(ctx, dst[:j.outputs], j.work, acc)
	options := j.options(x)
	for i := range j.outputs {
		dst[i] += floats.Dot(j.byOptions[i*j.p:(i+1)*j.p], options)
	}
	j.widen(dst, options)
	report.Estimated = true
	return report, err
}

func (j *augmentedJacobian) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	if err := j.check(len(y), len(dst)); err != nil {
		return operators.Report{}, err
	}
	j.work = j.strip(j.work[:0], y)
	report, err := j.byState.ApplyTranspose(ctx, dst[:j.inputs], j.work, acc)
	j.widen(dst, make([]float64, j.p))
	options := j.options(dst)
	for i, v := range j.work {
		floats.AddScaled(options, v, j.byOptions[i*j.p:(i+1)*j.p])
	}
	for block := range slices.Chunk(y, j.n+j.p) {
		floats.Add(options, block[j.n:])
	}
	report.Estimated = true
	return report, err
}
