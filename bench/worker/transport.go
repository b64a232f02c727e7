package main

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// copier is a model whose step changes nothing.
func copier(n int) operators.Map {
	step := func(dst, x []float64) error {
		copy(dst, x)
		return nil
	}
	derivative := func(dst, _, v []float64) error { return step(dst, v) }
	return plugins.Functions{Inputs: n, Outputs: n, Apply: step, Tangent: derivative, Adjoint: derivative}
}

func serveCopy() {
	plugins.ServeMap(func(s plugins.Setup) (operators.Map, error) { return copier(s.Inputs), nil })
}

// timeTransport returns how long a tangent and an adjoint over a window take
// through a plugin and in this process. The window gives the states at the steps.
func timeTransport(ctx context.Context, n int, steps []int) (_ map[string]float64, err error) {
	client, err := plugins.Start(ctx, plugins.Config{Command: []string{dt.Must(os.Executable()), "serve"}, Inputs: n, Outputs: n})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, client.Close()) }()
	remote, local := timeWindow(ctx, dt.Must(client.Map()), steps), timeWindow(ctx, copier(n), steps)
	return map[string]float64{"remote": remote, "local": local}, nil
}

// timeWindow returns the least time of a tangent and an adjoint.
func timeWindow(ctx context.Context, model operators.Map, steps []int) float64 {
	window := dt.Must(operators.Trajectory(model, steps))
	outputs, n := window.Dims()
	x, states := dt.NewRand(1).Vector(n), make([]float64, outputs)
	jacobian, times := dt.Must(window.Linearize(ctx, x)), make([]float64, 25)
	for k := range times {
		start := time.Now()
		dt.Must(jacobian.Apply(ctx, states, x, operators.Accuracy{}))
		dt.Must(jacobian.ApplyTranspose(ctx, x, states, operators.Accuracy{}))
		times[k] = time.Since(start).Seconds()
	}
	return slices.Min(times)
}
