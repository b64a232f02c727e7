package native

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
)

// modelPart is the library's map on this rank's part of the vectors. The ranks agree after each
// call, so that all of them leave a window at the same step.
type modelPart struct {
	*instance
	team    *team
	current atomic.Int64 // the step of the call in progress

	inWindow  bool
	undefined bool // a step of this window has given NaN on some rank
}

// over begins a window, and returns its map.
func (m *modelPart) over(w window) (operators.Map, error) {
	m.inWindow, m.undefined = len(w.Steps) > 0, false
	switch {
	case !m.inWindow:
		return m, nil
	case w.Forced:
		return operators.ForcedTrajectory(clock.From(m, 0), w.Steps)
	}
	return operators.Trajectory(clock.From(m, 0), w.Steps)
}

// Evaluate spreads a NaN to every rank, because a trajectory stops calling a model whose state
// has one. A rank with an empty part cannot hold the NaN, so the field undefined records it.
func (m *modelPart) Evaluate(ctx context.Context, dst, x []float64) (err error) {
	if !m.undefined {
		m.current.Store(int64(clock.Step(ctx)))
		err = m.evaluate(dst, x)
		m.undefined, err = m.team.agree(err, m.inWindow && floats.HasNaN(dst))
	}
	if m.undefined {
		fillWithNaN(dst)
	}
	return err
}

func fillWithNaN(v []float64) {
	for i := range v {
		v[i] = math.NaN()
	}
}

func (m *modelPart) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	return jacobianPart{m, slices.Clone(x), int64(clock.Step(ctx))}, nil
}

// jacobianPart is the Jacobian of one call, at this rank's part x of the point.
type jacobianPart struct {
	*modelPart
	x    []float64
	from int64 // the step
}

func (j jacobianPart) Apply(_ context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	j.current.Store(j.from)
	report, err := j.applyTangent(dst, j.x, dx, acc)
	return report, j.team.check(err)
}

func (j jacobianPart) ApplyTranspose(_ context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	j.current.Store(j.from)
	report, err := j.applyAdjoint(dst, j.x, dy, acc)
	return report, j.team.check(err)
}
