package models

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/parallel"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func buildLorenz96(setup plugins.Setup) (operators.Map, error) {
	options := struct {
		Forcing float64 `json:"forcing"`
		Dt      float64 `json:"dt"`
	}{Forcing: 8, Dt: 0.05}
	if err := setup.Options(&options); err != nil {
		return nil, err
	}
	if err := positive("dt", options.Dt); err != nil {
		return nil, err
	}
	if setup.Inputs < 1 {
		return nil, errors.New("lorenz96 takes its size from the state, which was not given")
	}
	return newLorenz96(setup.Inputs, options.Forcing, options.Dt), nil
}

const (
	// shareLength is how many variables a core takes at a time.
	shareLength = 32 * arcLength

	// coreLength is how many variables make it worth waking a core.
	coreLength = 4 * shareLength
)

// lorenz96 steps the ring one arc at a time. Arcs do not depend on each other, so
// the result is the same whichever core takes which.
type lorenz96 struct {
	n    int
	team parallel.Team
	arcs []*arc // one for each worker

	// The call in progress.
	operation arcOperation
	dst, x, v []float64
}

// arcOperation computes dst from the arc's x and v.
type arcOperation func(a *arc, dst []float64)

func newLorenz96(n int, forcing, dt float64) operators.Map {
	l := &lorenz96{n: n}
	for range parallel.Workers(n, coreLength) {
		l.arcs = append(l.arcs, newArc(forcing, dt, fastestPasses()))
	}
	return l
}

// The methods of a Map are written out, since [plugins.Functions] would first clear each result,
// on one core.

func (l *lorenz96) Dims() (outputs, inputs int) { return l.n, l.n }

func (l *lorenz96) Evaluate(_ context.Context, dst, x []float64) error {
	return l.run((*arc).apply, dst, x, nil)
}

func (l *lorenz96) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	return &lorenz96Jacobian{l, slices.Clone(x)}, nil
}

type lorenz96Jacobian struct {
	model *lorenz96
	x     []float64
}

func (j *lorenz96Jacobian) Dims() (rows, cols int) { return j.model.Dims() }

func (j *lorenz96Jacobian) Apply(_ context.Context, dst, dx []float64, _ operators.Accuracy) (operators.Report, error) {
	return oneProduct, j.model.run((*arc).tangent, dst, j.x, dx)
}

func (j *lorenz96Jacobian) ApplyTranspose(_ context.Context, dst, dy []float64, _ operators.Accuracy) (operators.Report, error) {
	return oneProduct, j.model.run((*arc).adjoint, dst, j.x, dy)
}

var oneProduct = operators.Report{Cost: operators.Cost{Products: 1}}

func (l *lorenz96) run(operation arcOperation, dst, x, v []float64) error {
	if len(dst) != l.n || len(x) != l.n || v != nil && len(v) != l.n {
		return fmt.Errorf("%w: the ring has %d values", operators.ErrSize, l.n)
	}
	l.operation, l.dst, l.x, l.v = operation, dst, x, v
	l.team.Run(l, (len(dst)+shareLength-1)/shareLength, len(l.arcs))
	l.dst, l.x, l.v = nil, nil, nil
	return nil
}

// Do implements [parallel.Job] for one share of the ring.
func (l *lorenz96) Do(worker, share int) {
	a, end := l.arcs[worker], min((share+1)*shareLength, len(l.dst))
	for from := share * shareLength; from < end; from += arcLength {
		dst := l.dst[from:min(from+arcLength, end)]
		a.moveTo(l.x, l.v, from, len(dst))
		l.operation(a, dst)
	}
	a.s[0], a.d[0] = &a.room.s[0], &a.room.d[0] // so that the caller's vectors can be freed
}
