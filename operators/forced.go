package operators

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ForcedTrajectory is [Trajectory] with additive model errors, xₖ = model(xₖ₋₁) + ηₖ, as
// in weak-constraint 4D-Var. Its input is x₀ followed by η₁, η₂, … up to the last of the
// steps.
//
// A model that can run such a window itself says so with the method
//
//	ForcedTrajectory(steps []int) (Map, error)
func ForcedTrajectory(model Map, steps []int) (Map, error) {
	// Embedding the model as a Map hides any Trajectory method of its own, which would not
	// add the model errors.
	forced := &forcedModel{Map: model}
	plain, err := Trajectory(forced, steps)
	if err != nil {
		return nil, err
	}
	if whole, ok := model.(interface{ ForcedTrajectory([]int) (Map, error) }); ok {
		return whole.ForcedTrajectory(slices.Clone(steps))
	}
	outputs, n := plain.Dims()
	t := &forcedTrajectory{model: forced, plain: plain, forcedShape: forcedShape{outputs, n, steps[len(steps)-1]}}
	if step, ok := model.(Linear); ok {
		l := &forcedLinear{forcedTrajectory: t, forcedJacobian: &forcedJacobian{forcedShape: t.forcedShape}}
		w := &linearWindow{window: plain.(*trajectory).window}
		for k := range t.last {
			w.jacobians = append(w.jacobians, forcedStep{step, l.forcedJacobian, k})
		}
		l.window = w
		return l, nil
	}
	return t, nil
}

type forcedShape struct{ outputs, n, last int }

func (s forcedShape) Dims() (outputs, inputs int) { return s.outputs, (s.last + 1) * s.n }

// eta returns the model error that step k adds, counting from 0, as a slice of input.
func (s forcedShape) eta(input []float64, k int) []float64 { return input[(k+1)*s.n : (k+2)*s.n] }

// forcedModel is one step of the model plus the next model error. It relies on the order
// of the calls: a trajectory evaluates each step once, in order, and linearises a step
// before evaluating it.
type forcedModel struct {
	Map
	errors   []float64 // the model errors of the remaining steps
	jacobian *forcedJacobian
	step     int
}

func (f *forcedModel) Evaluate(ctx context.Context, dst, x []float64) error {
	err := f.Map.Evaluate(ctx, dst, x)
	floats.Add(dst, f.errors[:len(dst)])
	f.errors, f.step = f.errors[len(dst):], f.step+1
	return err
}

func (f *forcedModel) Linearize(ctx context.Context, x []float64) (Linear, error) {
	j, err := f.Map.Linearize(ctx, x)
	return forcedStep{j, f.jacobian, f.step}, err
}

type forcedTrajectory struct {
	forcedShape
	model *forcedModel
	plain Map
}

func (t *forcedTrajectory) begin(x []float64) error {
	if _, inputs := t.Dims(); len(x) != inputs {
		return fmt.Errorf("%w: a start and the errors of %d steps make %d values, not %d", ErrSize, t.last, inputs, len(x))
	}
	t.model.errors, t.model.step = x[t.n:], 0
	return nil
}

func (t *forcedTrajectory) Evaluate(ctx context.Context, dst, x []float64) error {
	if err := t.begin(x); err != nil {
		return err
	}
	return t.plain.Evaluate(ctx, dst, x[:t.n])
}

func (t *forcedTrajectory) Linearize(ctx context.Context, x []float64) (_ Linear, err error) {
	if err := t.begin(x); err != nil {
		return nil, err
	}
	j := &forcedJacobian{forcedShape: t.forcedShape}
	t.model.jacobian = j
	if j.window, err = t.plain.Linearize(ctx, x[:t.n]); err != nil {
		return nil, err
	}
	return j, nil
}

// forcedJacobian is the Jacobian of a forced trajectory. During a product, vector is the
// input of the tangent or the output of the adjoint, and each step reads or writes its
// own model error in it.
type forcedJacobian struct {
	forcedShape
	window Linear
	vector []float64
}

func (j *forcedJacobian) Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error) {
	if err := checkLengths(j.outputs, (j.last+1)*j.n, dst, x); err != nil {
		return Report{}, err
	}
	j.vector = x
	return j.window.Apply(ctx, dst, x[:j.n], acc)
}

func (j *forcedJacobian) ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error) {
	if err := checkLengths((j.last+1)*j.n, j.outputs, dst, y); err != nil {
		return Report{}, err
	}
	j.vector = dst
	return j.window.ApplyTranspose(ctx, dst[:j.n], y, acc)
}

type forcedStep struct {
	Linear
	whole *forcedJacobian
	k     int
}

func (s forcedStep) Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error) {
	report, err := s.Linear.Apply(ctx, dst, x, acc)
	floats.Add(dst, s.whole.eta(s.whole.vector, s.k))
	return report, err
}

func (s forcedStep) ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error) {
	copy(s.whole.eta(s.whole.vector, s.k), y)
	return s.Linear.ApplyTranspose(ctx, dst, y, acc)
}

// forcedLinear is the forced trajectory of a linear model, which is linear too.
type forcedLinear struct {
	*forcedTrajectory
	*forcedJacobian
}

func (l *forcedLinear) Dims() (outputs, inputs int) { return l.forcedJacobian.Dims() }

func (l *forcedLinear) Linearize(context.Context, []float64) (Linear, error) { return l, nil }
