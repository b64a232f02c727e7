package main

import (
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gopkg.in/yaml.v3"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestPlugin(t *testing.T) {
	var run struct {
		Model struct {
			Plugin  []string
			Options map[string]any
		}
		Observations []struct {
			Values []float64
			Step   []int
		}
	}
	text, err := os.ReadFile("run.yaml")
	check(t, err)
	check(t, yaml.Unmarshal(text, &run))
	angles := run.Observations[0]

	testenv.Program(t, "go") // run.yaml starts the plugin with go run
	client, err := plugins.Start(t.Context(), plugins.Config{Command: run.Model.Plugin, Options: run.Model.Options, Inputs: 2})
	check(t, err)
	defer func() { check(t, client.Close()) }()
	model, err := client.Map()
	check(t, err)
	window, err := operators.Trajectory(model, angles.Step)
	check(t, err)

	truth, states := []float64{2, -0.5}, make([]float64, 2*len(angles.Step))
	check(t, window.Evaluate(t.Context(), states, truth))
	for k, want := range angles.Values {
		if !(math.Abs(states[2*k]-want) <= 0.005) {
			t.Errorf("the angle at step %d is %v, but run.yaml has %v", angles.Step[k], states[2*k], want)
		}
	}
	checkDerivatives(t, window, truth)
}

// checkDerivatives compares the tangent and adjoint with finite differences.
func checkDerivatives(t *testing.T, m operators.Map, x []float64) {
	outputs, inputs := m.Dims()
	want := mat.NewDense(outputs, inputs, nil)
	fd.Jacobian(want, func(y, x []float64) { check(t, m.Evaluate(t.Context(), y, x)) }, x, &fd.JacobianSettings{Formula: fd.Central})
	j, err := m.Linearize(t.Context(), x)
	check(t, err)
	for i := range outputs {
		dy, row := make([]float64, outputs), make([]float64, inputs)
		dy[i] = 1
		_, err := j.ApplyTranspose(t.Context(), row, dy, operators.Accuracy{})
		check(t, err)
		if !floats.EqualApprox(row, want.RawRowView(i), 1e-8) {
			t.Errorf("the adjoint gives row %d as %v, want %v", i, row, want.RawRowView(i))
		}
	}
	for k := range inputs {
		dx, column := make([]float64, inputs), make([]float64, outputs)
		dx[k] = 1
		_, err := j.Apply(t.Context(), column, dx, operators.Accuracy{})
		check(t, err)
		if !floats.EqualApprox(column, mat.Col(nil, k, want), 1e-8) {
			t.Errorf("the tangent gives column %d as %v, want %v", k, column, mat.Col(nil, k, want))
		}
	}
}
