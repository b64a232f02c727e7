package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// open loads a run file, whose built-in models this program serves.
func open(ctx context.Context, file string, changes []string) (*runner.Run, error) {
	builtin := func(name string) ([]string, error) { return []string{dt.Must(os.Executable()), "serve", name}, nil }
	return runner.Open(ctx, file, runfile.Options{Set: changes, Builtin: builtin})
}

// counted counts the runs of a model: forward ones, nonlinear or tangent, and those of its adjoint.
type counted struct {
	operators.Map
	forward, backward int
}

func (m *counted) Evaluate(ctx context.Context, dst, x []float64) error {
	m.forward++
	return m.Map.Evaluate(ctx, dst, x)
}

func (m *counted) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	j, err := m.Map.Linearize(ctx, x)
	return countedJacobian{j, m}, err
}

type countedJacobian struct {
	operators.Linear
	of *counted
}

func (j countedJacobian) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	j.of.forward++
	return j.Linear.Apply(ctx, dst, x, acc)
}

func (j countedJacobian) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	j.of.backward++
	return j.Linear.ApplyTranspose(ctx, dst, y, acc)
}

// compareSweeps solves a run file's window, and then runs L-BFGS until it reaches the same cost.
func compareSweeps(ctx context.Context, file string, changes []string) (map[string]any, error) {
	run, err := open(ctx, file, changes)
	if err != nil {
		return nil, err
	}
	defer func() { _ = run.Close() }()
	p, settings := run.Window.Problem, run.Window.Settings
	ours, model := p, &counted{Map: p.Model}
	ours.Model, settings.SignalSamples = model, 0 // which are a diagnostic, and no part of the minimisation
	r, err := trustregion.Minimize(ctx, ours, nil, settings)
	if err != nil {
		return nil, err
	}
	root, err := choleskyOf(ctx, p.Background.Covariance)
	if err != nil {
		return nil, err
	}

	const mostSweeps = 5000
	sweeps, least, first := 0, math.Inf(1), 0.0
	var gradient []float64 // at the last point, which is where gonum asks for it
	_, err = optimize.Minimize(optimize.Problem{
		Func: func(v []float64) (cost float64) {
			if cost, gradient = sweep(ctx, p, root, v); sweeps == 0 {
				first = cost
			}
			if sweeps++; cost < least {
				least = cost
			}
			return cost
		},
		Grad: func(dst, _ []float64) { copy(dst, gradient) },
		Status: func() (optimize.Status, error) {
			if least <= r.Cost || sweeps >= mostSweeps {
				return optimize.FunctionThreshold, nil
			}
			return optimize.NotTerminated, nil
		},
	}, make([]float64, len(r.X)), &optimize.Settings{Converger: optimize.NeverTerminate{}}, &optimize.LBFGS{Store: 10, Linesearcher: &optimize.MoreThuente{DecreaseFactor: 1e-4}})
	if math.Abs(first/r.InitialCost-1) > 1e-9 {
		return nil, errors.Join(err, fmt.Errorf("the problems differ: they start at %v and %v", first, r.InitialCost))
	}
	return map[string]any{
		"status": r.Status.String(), "sweeps": max(model.forward, model.backward), "cost": r.Cost,
		"peer_sweeps": sweeps, "peer_cost": least, // a line search that fails shows as a higher cost
	}, nil
}

// choleskyOf returns a square root of a covariance, whose variances are raised by a part in 10¹²
// in case it is singular.
func choleskyOf(ctx context.Context, b operators.Operator) (*mat.TriDense, error) {
	n, _ := b.Dims()
	entries, unit := make([]float64, n*n), make([]float64, n)
	for j := range n {
		unit[j] = 1
		dt.Must(b.Apply(ctx, entries[j*n:(j+1)*n], unit, operators.Accuracy{}))
		unit[j], entries[j*n+j] = 0, entries[j*n+j]*(1+1e-12)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(mat.NewSymDense(n, entries)) {
		return nil, errors.New("the background's covariance has no Cholesky factor")
	}
	var root mat.TriDense
	cholesky.LTo(&root)
	return &root, nil
}

// sweep returns the cost and its gradient at x = xb + root·v.
func sweep(ctx context.Context, p trustregion.Problem, root *mat.TriDense, v []float64) (cost float64, gradient []float64) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	x := dt.Mul(root, v)
	floats.Add(x, p.Background.State)
	width, _ := p.Model.Dims()
	states, pull, part := make([]float64, width), make([]float64, width), make([]float64, width)
	dt.Must(0, p.Model.Evaluate(ctx, states, x))
	if cost = floats.Dot(v, v) / 2; floats.HasNaN(states) {
		return math.Inf(1), v
	}
	for _, t := range p.Terms {
		d, weighted := make([]float64, len(t.Values)), make([]float64, len(t.Values))
		dt.Must(0, t.Operator.Evaluate(ctx, d, states))
		floats.Sub(d, t.Values)
		dt.Must(t.Weight.Apply(ctx, weighted, d, operators.Accuracy{}))
		dt.Must(dt.Must(t.Operator.Linearize(ctx, states)).ApplyTranspose(ctx, part, weighted, operators.Accuracy{}))
		cost += floats.Dot(d, weighted) / 2
		floats.Add(pull, part)
	}
	adjoint := make([]float64, len(x))
	dt.Must(dt.Must(p.Model.Linearize(ctx, x)).ApplyTranspose(ctx, adjoint, pull, operators.Accuracy{}))
	gradient = dt.Mul(root.T(), adjoint)
	floats.Add(gradient, v)
	return cost, gradient
}
