package operators

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Trajectory returns the Map from a state to the states that model reaches
// after each of the given numbers of steps, one after the other. model advances
// a state by one step. steps must increase, and may begin with 0 for the start.
//
// A model that can run a whole window itself, as a plugin does in one call, says
// so with the method
//
//	Trajectory(steps []int) (Map, error)
func Trajectory(model Map, steps []int) (Map, error) {
	outputs, n := model.Dims()
	if outputs != n {
		return nil, fmt.Errorf("%w: a model must return a state, but this one maps %d values to %d", ErrSize, n, outputs)
	}
	if len(steps) == 0 {
		return nil, errors.New("a trajectory needs at least one step")
	}
	for k, step := range steps {
		if step < 0 || k > 0 && step <= steps[k-1] {
			return nil, fmt.Errorf("the steps of a trajectory must increase from 0 or more, but number %d is %d", k, step)
		}
	}
	steps = slices.Clone(steps)
	if whole, ok := model.(interface{ Trajectory([]int) (Map, error) }); ok {
		return whole.Trajectory(steps)
	}

	w := window{n: n, steps: steps, state: make([]float64, n), next: make([]float64, n)}
	if step, ok := model.(Linear); ok {
		return &linearWindow{window: w, jacobians: []Linear{step}}, nil
	}
	return &trajectory{window: w, model: model}, nil
}

// window is the time stepping that a trajectory and its Jacobian share.
type window struct {
	n           int
	steps       []int
	state, next []float64
}

func (w *window) Dims() (outputs, inputs int) { return len(w.steps) * w.n, w.n }

// march steps from x through the window, and copies the wanted states to dst
// unless that is nil. advance must write w.next from w.state.
func (w *window) march(ctx context.Context, dst, x []float64, advance func(step int) error) error {
	copy(w.state, x)
	step := 0
	for k, wanted := range w.steps {
		for ; step < wanted; step++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := advance(step); err != nil {
				return fmt.Errorf("step %d: %w", step+1, err)
			}
			w.state, w.next = w.next, w.state
		}
		if dst != nil {
			copy(dst[k*w.n:], w.state)
		}
	}
	return nil
}

// perStep divides the accuracy asked of the window among its steps.
func (w *window) perStep(acc Accuracy) Accuracy {
	return Accuracy{Omega: acc.Omega / (1 + acc.Omega) / float64(max(1, w.steps[len(w.steps)-1]))}
}

// chain adds the report of one step to that of the window. Later steps may amplify an
// error more than they amplify the product, so the total ω is only an estimate.
func (w *window) chain(total, step Report) Report {
	total = total.Then(step)
	total.Estimated = total.Estimated || total.Omega > 0 && w.steps[len(w.steps)-1] > 1
	return total
}

type trajectory struct {
	window
	model Map
}

func (t *trajectory) Evaluate(ctx context.Context, dst, x []float64) error {
	if err := checkLengths(len(t.steps)*t.n, t.n, dst, x); err != nil {
		return err
	}
	return t.march(ctx, dst, x, func(int) error {
		if kernels.FirstNotFinite(t.state) >= 0 && floats.HasNaN(t.state) { // the state is outside the model's domain, so pass the NaN on without calling it
			copy(t.next, t.state)
			return nil
		}
		return t.model.Evaluate(ctx, t.next, t.state)
	})
}

func (t *trajectory) Linearize(ctx context.Context, x []float64) (Linear, error) {
	if err := checkLengths(t.n, t.n, t.state, x); err != nil {
		return nil, err
	}
	l := &linearWindow{window: t.window}
	last := t.steps[len(t.steps)-1] - 1
	err := t.march(ctx, nil, x, func(step int) error {
		jacobian, err := t.model.Linearize(ctx, t.state)
		l.jacobians = append(l.jacobians, jacobian)
		if err != nil || step == last {
			return err
		}
		return t.model.Evaluate(ctx, t.next, t.state)
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}

// linearWindow is the Jacobian of a trajectory, or the trajectory of a linear model.
type linearWindow struct {
	window
	jacobians []Linear // one for each step, or one for all
}

func (l *linearWindow) jacobian(step int) Linear { return l.jacobians[step%len(l.jacobians)] }

func (l *linearWindow) Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error) {
	var total Report
	if err := checkLengths(len(l.steps)*l.n, l.n, dst, x); err != nil {
		return total, err
	}
	acc = l.perStep(acc)
	err := l.march(ctx, dst, x, func(step int) error {
		report, err := l.jacobian(step).Apply(ctx, l.next, l.state, acc)
		total = l.chain(total, report)
		return err
	})
	return total, err
}

func (l *linearWindow) ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error) {
	var total Report
	if err := checkLengths(l.n, len(l.steps)*l.n, dst, y); err != nil {
		return total, err
	}
	acc = l.perStep(acc)
	k, state, next := len(l.steps)-1, l.state, l.next
	if l.steps[k] == 0 {
		state = dst
	}
	copy(state, y[k*l.n:])
	for step := l.steps[k]; step > 0; step-- {
		if err := ctx.Err(); err != nil {
			return total, err
		}
		if step == 1 {
			next = dst
		}
		report, err := l.jacobian(step-1).ApplyTranspose(ctx, next, state, acc)
		total = l.chain(total, report)
		if err != nil {
			return total, fmt.Errorf("step %d: %w", step, err)
		}
		if state, next = next, state; k > 0 && l.steps[k-1] == step-1 {
			k--
			kernels.Axpy(1, y[k*l.n:(k+1)*l.n], state)
		}
	}
	return total, nil
}

func (l *linearWindow) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := l.Apply(ctx, dst, x, Accuracy{})
	return err
}

func (l *linearWindow) Linearize(context.Context, []float64) (Linear, error) { return l, nil }
