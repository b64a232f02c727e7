package native

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// leader is rank 0 of a team. It turns each of the host's calls into an order.
type leader struct {
	rank
	sent    bytes.Buffer
	encoder *gob.Encoder

	// The server ends a Jacobian's context when the host releases it.
	lifetimes map[int]context.Context
	made      int // how many Jacobians there have been
}

func newLeader(l *library, t *team) *leader {
	lead := &leader{rank: rank{library: l, team: t}, lifetimes: map[int]context.Context{}}
	lead.encoder = gob.NewEncoder(&lead.sent)
	return lead
}

// command has the whole team carry out an order.
func (l *leader) command(o order, dst, x []float64) (report operators.Report, err error) {
	for number, lifetime := range l.lifetimes {
		if lifetime.Err() != nil {
			o.Release = append(o.Release, number)
			delete(l.lifetimes, number)
		}
	}
	l.run(func() {
		l.announce(o)
		report, err = l.carryOut(o, dst, x)
	})
	return report, err
}

func (l *leader) announce(o order) {
	l.sent.Reset()
	if err := l.encoder.Encode(o); err != nil {
		quit(err)
	}
	l.team.Meet(0, forever)
	l.team.Broadcast(0, l.sent.Bytes())
}

// dismiss gives the last order, and ends the process.
func (l *leader) dismiss() {
	l.run(func() {
		l.announce(order{Action: finish})
		l.close() // in the same turn, so that no call that was waiting can give another order
	})
}

// build sets up the library on every rank, and returns what is to be served.
func (l *leader) build(setup plugins.Setup) (any, error) {
	s, err := settingsOf(setup)
	if err == nil {
		_, err = l.command(order{Action: setUp, Settings: s}, nil, nil)
	}
	whole := teamMap{leader: l}
	switch {
	case err != nil:
		return nil, err
	case l.background != nil:
		return system.Served{Ranks: teamSystem{l}}, nil
	case l.multiply != nil:
		return teamCovariance{whole}, nil
	case l.adjoint == nil:
		f := plugins.Functions{Inputs: numeric.Sum(l.inputs), Outputs: numeric.Sum(l.outputs)}
		f.Apply = func(dst, x []float64) error { return whole.Evaluate(context.Background(), dst, x) }
		return teamApplyOnly{applyOnly{f, l.library}, teamModel{whole}}, nil
	}
	return teamModel{whole}, nil
}

// teamMap is the library's map on whole vectors, or a window of it.
type teamMap struct {
	*leader
	window window
}

func (m teamMap) Dims() (outputs, inputs int) {
	outputs, inputs = m.window.blocks()
	return outputs * numeric.Sum(m.outputs), inputs * numeric.Sum(m.inputs)
}

func (m teamMap) Evaluate(ctx context.Context, dst, x []float64) error {
	// Only the rank that got the NaN would leave the window.
	if len(m.window.Steps) > 0 && kernels.FirstNotFinite(x) >= 0 {
		fillWithNaN(dst)
		return nil
	}
	_, err := m.command(order{Action: evaluate, Window: m.window, Step: clock.Step(ctx)}, dst, x)
	return err
}

func (m teamMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	m.made++
	_, err := m.command(order{Action: linearize, Window: m.window, Step: clock.Step(ctx), Jacobian: m.made}, nil, x)
	m.lifetimes[m.made] = ctx
	return teamJacobian{m, m.made}, err
}

// teamModel runs a whole window in one order, so that its states stay on the ranks.
type teamModel struct{ teamMap }

// LacksTangent tells the server to leave the tangent to the host.
func (m teamModel) LacksTangent() bool { return m.tangent == nil }

func (m teamModel) Trajectory(steps []int) (operators.Map, error) {
	return m.over(window{Steps: steps})
}

func (m teamModel) ForcedTrajectory(steps []int) (operators.Map, error) {
	return m.over(window{Steps: steps, Forced: true})
}

func (m teamModel) over(w window) (operators.Map, error) {
	for rank, inputs := range m.inputs {
		if outputs := m.outputs[rank]; outputs != inputs {
			return nil, fmt.Errorf("a model must leave outputs equal to inputs on every rank, but rank %d has %d and %d", rank, outputs, inputs)
		}
	}
	return teamMap{m.leader, w}, nil
}

// teamApplyOnly is a teamModel without derivatives. The server knows that from its [plugins.Functions].
type teamApplyOnly struct {
	applyOnly
	model teamModel
}

// Evaluate keeps the step in ctx, which [plugins.Functions] would drop.
func (m teamApplyOnly) Evaluate(ctx context.Context, dst, x []float64) error {
	return m.model.Evaluate(ctx, dst, x)
}

func (m teamApplyOnly) Trajectory(steps []int) (operators.Map, error) {
	return m.model.Trajectory(steps)
}

func (m teamApplyOnly) ForcedTrajectory(steps []int) (operators.Map, error) {
	return m.model.ForcedTrajectory(steps)
}

// teamJacobian names a Jacobian whose parts the ranks hold.
type teamJacobian struct {
	of     teamMap
	number int
}

func (j teamJacobian) Dims() (outputs, inputs int) { return j.of.Dims() }

func (j teamJacobian) Apply(_ context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.of.command(order{Action: applyTangent, Window: j.of.window, Jacobian: j.number, Omega: acc.Omega}, dst, dx)
}

func (j teamJacobian) ApplyTranspose(_ context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.of.command(order{Action: applyAdjoint, Window: j.of.window, Jacobian: j.number, Omega: acc.Omega}, dst, dy)
}

type teamCovariance struct{ teamMap }

func (c teamCovariance) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return c.command(order{Action: applyCovariance, Omega: acc.Omega}, dst, x)
}

type teamSystem struct{ *leader }

func (s teamSystem) Describe() system.Description { return s.system.Describe() }

func (s teamSystem) Do(_ context.Context, o system.Order, dst, src []float64) error {
	_, err := s.command(order{Action: runSystem, System: o}, dst, src)
	return err
}
