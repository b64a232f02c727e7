package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// operation is what a task asks for, in the shape of a product.
type operation struct {
	outputs, inputs int
	run             func(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error)
}

// batch returns the operation on all the points of a task, each with its own options.
func (s *server) batch(task *pluginv1.Task) (operation, error) {
	if ranks := s.ranks(); ranks != nil {
		return systemOperation(ranks, task), nil
	}
	n, changes := max(1, int(task.GetPoints())), task.GetChanges()
	if len(changes) != 0 && len(changes) != n {
		return operation{}, fmt.Errorf("it was sent %d sets of options for %d points", len(changes), n)
	}
	point := func(k int) (operation, error) {
		if err := s.change(changesOf(task, k)); err != nil {
			return operation{}, err
		}
		return s.operation(task)
	}
	first, err := point(0)
	if err != nil || n == 1 {
		return first, err
	}
	rows, cols := first.outputs, first.inputs
	return operation{n * rows, n * cols, func(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
		for k := range n {
			op, err := point(k)
			if err = cmp.Or(err, ctx.Err()); err == nil {
				_, err = op.run(ctx, dst[k*rows:][:rows:rows], x[k*cols:][:cols:cols], acc)
			}
			if err != nil {
				return operators.Report{}, err
			}
		}
		return operators.Report{}, nil
	}}, nil
}

func (s *server) operation(task *pluginv1.Task) (operation, error) {
	target, err := s.target(task)
	if err != nil {
		return operation{}, err
	}
	outputs, inputs := target.Dims()
	m, isMap := target.(operators.Map)
	j, isLinear := target.(operators.Linear)
	switch op := task.GetOperation(); {
	case op == opApply && s.kind == pluginv1.Kind_KIND_SYMMETRIC:
		return operation{outputs, inputs, target.(operators.Operator).Apply}, nil
	case op == opApply && isMap:
		return operation{outputs, inputs, func(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
			return operators.Report{}, m.Evaluate(ctx, dst, x)
		}}, nil
	case op == opLinearize && isMap:
		return operation{0, inputs, func(ctx context.Context, _, x []float64, _ operators.Accuracy) (operators.Report, error) {
			return operators.Report{}, s.linearize(ctx, m, task.GetLinearization(), x)
		}}, nil
	case op == opTangent && isLinear:
		return operation{outputs, inputs, j.Apply}, nil
	case op == opAdjoint && isLinear:
		return operation{inputs, outputs, j.ApplyTranspose}, nil
	}
	return operation{}, fmt.Errorf("it cannot do %v", task.GetOperation())
}

// target returns the Jacobian, trajectory or operator that a task is about.
func (s *server) target(task *pluginv1.Task) (sized, error) {
	id, steps := task.GetLinearization(), task.GetSteps()
	m, isMap := s.operator.(operators.Map)
	switch {
	case id != 0 && task.GetOperation() != opLinearize:
		if l, ok := s.linearizations[id]; ok {
			return l.Linear, nil
		}
		return nil, fmt.Errorf("it holds no linearisation %d", id)
	case len(steps) == 0 && s.kind == pluginv1.Kind_KIND_MAP:
		return clockedMap{m, &s.clock}, nil
	case len(steps) == 0:
		return s.operator, nil
	case !isMap:
		return nil, errors.New("only a model can take steps")
	case !slices.Equal(steps, s.steps) || task.GetForced() != s.forced:
		window, err := s.clock.trajectory(m, convert[int](steps), task.GetForced())
		if err != nil {
			return nil, err
		}
		s.steps, s.forced, s.window = steps, task.GetForced(), window
	}
	if gaps := task.GetPickGaps(); len(gaps) > 0 {
		return s.pick(gaps)
	}
	return s.window, nil
}

// linearize stores the Jacobian at x. Its context ends with the call's only
// while it is being made; after that, when the host releases it.
func (s *server) linearize(call context.Context, m operators.Map, id uint64, x []float64) error {
	lifetime, release := context.WithCancel(clock.At(context.Background(), clock.Step(call)))
	defer context.AfterFunc(call, release)()
	j, err := m.Linearize(lifetime, x)
	if err == nil {
		err = checkJacobian(m, j)
	}
	if err != nil {
		release()
		return err
	}
	if old, ok := s.linearizations[id]; ok {
		old.release()
	}
	s.linearizations[id] = linearization{j, release}
	return nil
}

func checkJacobian(m operators.Map, j operators.Linear) error {
	if j == nil {
		return errors.New("it returned neither a Jacobian nor an error")
	}
	outputs, inputs := m.Dims()
	if rows, cols := j.Dims(); rows != outputs || cols != inputs {
		return fmt.Errorf("its Jacobian is %d×%d instead of %d×%d", rows, cols, outputs, inputs)
	}
	return nil
}
