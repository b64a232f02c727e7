package native

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/app/native/mpi"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
)

// action is something that the ranks of a team do together.
type action int

const (
	setUp action = iota + 1
	evaluate
	linearize
	applyTangent
	applyAdjoint
	applyCovariance
	runSystem
	finish
)

// order is what the leader tells the other ranks. It holds no vectors.
type order struct {
	Action   action
	Settings settings     // for setUp
	System   system.Order // for runSystem

	Window   window
	Step     int     // that the model advances from
	Omega    float64 // the accuracy asked of a product
	Jacobian int     // the number of the one to make or to use
	Release  []int   // the Jacobians that are no longer needed
}

// window is the steps of [operators.Trajectory], or with Forced of [operators.ForcedTrajectory].
// Without steps, it stands for one call of the library.
type window struct {
	Steps  []int
	Forced bool
}

// blocks returns how many of the library's vectors, end to end, make the window's output and input.
func (w window) blocks() (outputs, inputs int) {
	if w.Forced {
		return len(w.Steps), 1 + w.Steps[len(w.Steps)-1]
	}
	return max(1, len(w.Steps)), 1
}

// layout says how a vector is divided. It has several blocks, and each rank has a part of each.
type layout struct {
	lengths []int // of the parts of one block
	blocks  int
}

// rank carries out orders, together with the rest of its team. It runs on the library's thread.
type rank struct {
	*library
	team *team

	// These belong to the last setUp.
	part            *modelPart
	inputs, outputs []int // the length of each rank's part of x and of f(x)
	jacobians       map[int]operators.Linear
	system          *system.Rank

	x, y []float64 // room for this rank's parts
}

// follow carries out the leader's orders until the last.
func (r *rank) follow() {
	var received bytes.Buffer
	decoder := gob.NewDecoder(&received)
	for {
		r.team.Meet(0, forever) // to sleep while the host computes
		received.Write(r.team.Broadcast(0, nil))
		var o order
		if err := decoder.Decode(&o); err != nil {
			quit(fmt.Errorf("rank %d cannot read its orders; every rank must run the same trustvar: %w", r.team.worldRank, err))
		}
		if o.Action == finish {
			return
		}
		_, _ = r.carryOut(o, nil, nil) // the leader has the same error, and tells the host
	}
}

// carryOut does this rank's share of an order. Only the leader has the whole vectors dst and x.
func (r *rank) carryOut(o order, dst, x []float64) (operators.Report, error) {
	switch o.Action {
	case setUp:
		return operators.Report{}, r.setUp(o.Settings)
	case runSystem:
		return operators.Report{}, r.team.check(r.system.Do(context.Background(), o.System, dst, x))
	}
	for _, number := range o.Release {
		delete(r.jacobians, number)
	}
	to, from := layout{lengths: r.outputs}, layout{lengths: r.inputs}
	to.blocks, from.blocks = o.Window.blocks()
	switch o.Action {
	case applyAdjoint:
		to, from = from, to
	case linearize:
		to.blocks = 0
	}
	r.x, r.y = r.room(r.x, from), r.room(r.y, to)
	r.transfer(from, x, r.x, func(whole, part []float64) { r.team.Scatter(part, whole, from.lengths) })
	report, err := r.compute(o, r.y, r.x)
	if err := r.team.check(err); err != nil {
		return report, err
	}
	r.transfer(to, dst, r.y, func(whole, part []float64) { r.team.Gather(whole, part, to.lengths) })
	if o.Action == evaluate || o.Action == linearize {
		return report, nil
	}
	// If each part of a product is within ω of the truth, so is the whole.
	for _, other := range mpi.AllGather(r.team.Comm, accuracy{report.Omega, report.Estimated}) {
		report.Omega, report.Estimated = max(report.Omega, other.omega), report.Estimated || other.estimated
	}
	return report, nil
}

type accuracy struct {
	omega     float64
	estimated bool
}

// room resizes v to hold this rank's parts of a vector.
func (r *rank) room(v []float64, l layout) []float64 {
	n := l.blocks * l.lengths[r.team.Rank]
	return slices.Grow(v[:0], n)[:n]
}

// transfer calls move with each block of the leader's whole vector, and this rank's part of it.
func (r *rank) transfer(l layout, whole, parts []float64, move func(whole, part []float64)) {
	for k := range l.blocks {
		total, own := len(whole)/l.blocks, len(parts)/l.blocks
		move(whole[k*total:][:total], parts[k*own:][:own])
	}
}

// compute works on this rank's parts. It is never cancelled, since the ranks would not all
// notice at the same step.
func (r *rank) compute(o order, dst, x []float64) (operators.Report, error) {
	ctx, acc := clock.At(context.Background(), o.Step), operators.Accuracy{Omega: o.Omega}
	switch j, known := r.jacobians[o.Jacobian]; {
	case o.Action == applyCovariance:
		return r.part.applyCovariance(dst, x, acc)
	case o.Action == evaluate || o.Action == linearize:
	case !known:
		return operators.Report{}, errors.New("it no longer holds the linearisation")
	case o.Action == applyTangent:
		return j.Apply(ctx, dst, x, acc)
	default:
		return j.ApplyTranspose(ctx, dst, x, acc)
	}
	m, err := r.part.over(o.Window)
	switch {
	case err != nil:
	case o.Action == evaluate:
		err = m.Evaluate(ctx, dst, x)
	default:
		r.jacobians[o.Jacobian], err = m.Linearize(ctx, x)
	}
	return operators.Report{}, err
}

func (r *rank) setUp(s settings) error {
	part := &modelPart{team: r.team}
	r.part, r.jacobians, r.system = part, map[int]operators.Linear{}, nil
	i, err := r.configure(s, r.team.Rank, r.team.Size, func() int { return int(part.current.Load()) })
	// A library that took its part for the whole state would give wrong answers in silence.
	if err == nil && !i.askedForMPI.Load() {
		err = fmt.Errorf("trustvar_setup did not call trustvar_comm, so %s is not written to share its vectors among %d ranks", r.name, r.team.Size)
	}
	if err := r.team.check(err); err != nil {
		return err
	}
	part.instance = i
	r.inputs, r.outputs = mpi.AllGather(r.team.Comm, i.inputs), mpi.AllGather(r.team.Comm, i.outputs)
	if total := numeric.Sum(r.inputs); total != cmp.Or(s.Inputs, total) {
		return fmt.Errorf("the ranks' inputs must add up to the state's %d values, but they add up to %d: %v", s.Inputs, total, r.inputs)
	}
	if err := i.place(numeric.Sum(r.inputs[:r.team.Rank]), numeric.Sum(r.inputs), numeric.Sum(r.outputs)); err != nil || r.background == nil {
		return err
	}
	r.system, err = system.NewRank(newSystemPart(i, func() error { return r.team.check(nil) }), systemComm{r.team})
	return r.team.check(err)
}
