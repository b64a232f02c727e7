package plugins

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Map returns the map that the plugin serves, which is an [operators.Linear] too
// if the plugin's is. Under [operators.Trajectory], a whole window is one call,
// as it is under [operators.ForcedTrajectory] if the plugin offers that.
// If the plugin has no derivatives, Linearize wraps [errors.ErrUnsupported].
func (c *Client) Map() (operators.Map, error) {
	switch c.claim.kind {
	case pluginv1.Kind_KIND_MAP:
		return model{remoteMap{remote{client: c}}}, nil
	case pluginv1.Kind_KIND_LINEAR:
		return linearModel{linearMap{jacobian{remote: remote{client: c}}}}, nil
	case pluginv1.Kind_KIND_SYSTEM:
		return c.linkSystem(), nil
	}
	return nil, c.errorf(ErrConfig, "serves a covariance, but a model or an observation operator is needed here")
}

// Symmetric returns the symmetric operator that the plugin serves. A square map
// without derivatives is taken for one, since that is all a covariance has.
func (c *Client) Symmetric() (operators.Operator, error) {
	switch {
	case c.claim.kind != pluginv1.Kind_KIND_SYMMETRIC && !c.claim.applyOnly:
		return nil, c.errorf(ErrConfig, "serves a model or an observation operator, but a covariance is needed here")
	case c.outputs != c.inputs:
		return nil, c.notSquare(c.outputs)
	}
	return symmetric{remote{client: c}}, nil
}

// remote is the plugin's operator. If it has steps, it is that model's trajectory.
type remote struct {
	client *Client
	steps  []int64
	forced bool    // the model's errors follow the state
	gaps   []int64 // between the outputs that are picked; nil for all

	options vary.Options // those that differ from the Config's
	changes string       // the same, as a task carries them
}

func (r remote) Dims() (outputs, inputs int) {
	outputs, inputs = r.client.outputs*max(1, len(r.steps)), r.client.inputs
	if r.gaps != nil {
		outputs = len(r.gaps)
	}
	if r.forced {
		inputs *= 1 + int(r.steps[len(r.steps)-1])
	}
	return outputs, inputs
}

// along returns the trajectory, for steps that operators.Trajectory has checked.
func (r remote) along(steps []int, forced bool) remote {
	r.steps, r.forced = convert[int64](steps), forced
	return r
}

// task returns a task that advances from step first.
func (r remote) task(op pluginv1.Operation, first int) *pluginv1.Task {
	task := &pluginv1.Task{Operation: op, Steps: r.steps, Forced: r.forced, FirstStep: int64(first)}
	if op == opApply || op == opLinearize {
		task.PickGaps = r.gaps
	}
	if r.changes != "" {
		task.Changes = []string{r.changes}
	}
	return task
}

// evaluate writes the map's value at x, which is NaN if the plugin refuses the varied options.
func (r remote) evaluate(ctx context.Context, dst, x []float64) error {
	outputs, inputs := r.Dims()
	if err := checkLengths(outputs, inputs, dst, x); err != nil {
		return err
	}
	_, err := r.client.call(ctx, r.evaluation(ctx), dst, x)
	if r.changes != "" && errors.Is(err, errRefused) {
		r.client.explainRefusal(err)
		for i := range dst {
			dst[i] = math.NaN()
		}
		return nil
	}
	return err
}

// evaluation returns the task that asks for the map's value.
func (r remote) evaluation(ctx context.Context) *pluginv1.Task {
	if r.client.claim.kind == pluginv1.Kind_KIND_LINEAR {
		return r.task(opTangent, 0)
	}
	return r.task(opApply, clock.Step(ctx))
}

// product makes the product that a task asks for.
func (r remote) product(ctx context.Context, task *pluginv1.Task, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	outputs, inputs := r.Dims()
	if task.GetOperation() == opAdjoint {
		outputs, inputs = inputs, outputs
	}
	if err := checkLengths(outputs, inputs, dst, x); err != nil {
		return operators.Report{}, err
	}
	task.Omega = acc.Omega
	return r.client.product(ctx, task, dst, x)
}

type symmetric struct{ remote }

func (s symmetric) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return s.product(ctx, s.task(opApply, 0), dst, x, acc)
}

type remoteMap struct{ remote }

func (m remoteMap) Evaluate(ctx context.Context, dst, x []float64) error {
	return m.evaluate(ctx, dst, x)
}

func (m remoteMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	_, inputs := m.Dims()
	if err := checkPoint(inputs, x); err != nil {
		return nil, err
	}
	if m.client.claim.applyOnly {
		return nil, m.client.errorf(errApplyOnly, "offers only apply, but a tangent and an adjoint are needed here")
	}
	task := m.task(opLinearize, clock.Step(ctx))
	if _, err := m.client.call(ctx, task, nil, x); err != nil {
		return nil, err
	}
	j := jacobian{m.remote, task.GetLinearization(), clock.Step(ctx)}
	if m.client.claim.adjointOnly {
		return differenced{j, slices.Clone(x)}, nil
	}
	return j, nil
}

type jacobian struct {
	remote
	id    uint64 // 0 for a matrix
	first int    // the step at which it was made
}

func (j jacobian) task(op pluginv1.Operation) *pluginv1.Task {
	task := j.remote.task(op, j.first)
	task.Linearization = j.id
	return task
}

func (j jacobian) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.product(ctx, j.task(opTangent), dst, x, acc)
}

func (j jacobian) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.product(ctx, j.task(opAdjoint), dst, y, acc)
}

// linearMap is a map that is its own Jacobian.
type linearMap struct{ jacobian }

func (l linearMap) Evaluate(ctx context.Context, dst, x []float64) error {
	return l.evaluate(ctx, dst, x)
}

func (l linearMap) Linearize(context.Context, []float64) (operators.Linear, error) { return l, nil }

// model and linearModel add the methods that operators.Trajectory and
// ForcedTrajectory look for. What those return lacks them, because a call cannot
// carry a window of windows.
type (
	model       struct{ remoteMap }
	linearModel struct{ linearMap }
)

func (m model) Trajectory(steps []int) (operators.Map, error) {
	return remoteMap{m.along(steps, false)}, nil
}

func (m linearModel) Trajectory(steps []int) (operators.Map, error) {
	return linearMap{jacobian{remote: m.along(steps, false)}}, nil
}

func (m model) ForcedTrajectory(steps []int) (operators.Map, error) {
	if !m.client.claim.forced {
		return operators.ForcedTrajectory(clock.From(m.remoteMap, 0), steps)
	}
	return remoteMap{m.along(steps, true)}, nil
}

func (m linearModel) ForcedTrajectory(steps []int) (operators.Map, error) {
	if !m.client.claim.forced {
		return operators.ForcedTrajectory(m.linearMap, steps)
	}
	return linearMap{jacobian{remote: m.along(steps, true)}}, nil
}

func checkPoint(inputs int, x []float64) error {
	if len(x) != inputs {
		return fmt.Errorf("%w: a plugin's operator takes %d values, but was given %d", operators.ErrSize, inputs, len(x))
	}
	return nil
}

func checkLengths(outputs, inputs int, dst, x []float64) error {
	if len(dst) != outputs {
		return fmt.Errorf("%w: a plugin's operator returns %d values, but was given room for %d", operators.ErrSize, outputs, len(dst))
	}
	return checkPoint(inputs, x)
}

func convert[To, From int | int64](from []From) []To {
	to := make([]To, len(from))
	for i, value := range from {
		to[i] = To(value)
	}
	return to
}
