// Package meter counts the runs of models and operators. The count is reported only if some of
// them has no derivatives, since the runs are then nearly all the work of a solution.
package meter

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// Meter is safe for concurrent use. A nil Meter has counted nothing.
type Meter struct {
	runs    atomic.Int64
	matters atomic.Bool
}

// Add counts some runs.
func (m *Meter) Add(runs int) { m.runs.Add(int64(runs)) }

// NoteNoDerivatives records that some operator has none, so that the count is to be reported.
func (m *Meter) NoteNoDerivatives() { m.matters.Store(true) }

// Runs returns the count so far, and whether it is to be reported.
func (m *Meter) Runs() (runs int, matters bool) {
	if m == nil {
		return 0, false
	}
	return int(m.runs.Load()), m.matters.Load()
}

// Count returns a plugin's map, with each evaluation counted as a run. A model's forecast over a whole
// window is one run. A matrix is returned as it is.
func (m *Meter) Count(plugin operators.Map) operators.Map {
	if _, matrix := plugin.(operators.Linear); matrix {
		return plugin
	}
	return countedModel{counted{plugin, m}}
}

type counted struct {
	operators.Map
	meter *Meter
}

func (c counted) Evaluate(ctx context.Context, dst, x []float64) error {
	defer c.meter.Add(1)
	return c.Map.Evaluate(ctx, dst, x)
}

func (c counted) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	defer c.meter.Add(len(points))
	return batch.Evaluate(ctx, c.Map, points)
}

func (c counted) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	j, err := c.Map.Linearize(ctx, x)
	if errors.Is(err, errors.ErrUnsupported) {
		c.meter.NoteNoDerivatives()
	}
	return j, err
}

func (c counted) WithOptions(options vary.Options) (_ operators.Map, err error) {
	c.Map, err = vary.With(c.Map, options)
	return c, err
}

// Picked passes on the method by which a window gives only some of its outputs.
func (c counted) Picked(indices []int) operators.Map {
	if window, ok := c.Map.(interface{ Picked([]int) operators.Map }); ok {
		if c.Map = window.Picked(indices); c.Map != nil {
			return c
		}
	}
	return nil
}

type countedModel struct{ counted }

func (c countedModel) WithOptions(options vary.Options) (_ operators.Map, err error) {
	c.Map, err = vary.With(c.Map, options)
	return c, err
}

func (c countedModel) Trajectory(steps []int) (operators.Map, error) {
	window, err := operators.Trajectory(c.Map, steps)
	return counted{window, c.meter}, err
}

func (c countedModel) ForcedTrajectory(steps []int) (operators.Map, error) {
	window, err := operators.ForcedTrajectory(c.Map, steps)
	return counted{window, c.meter}, err
}
