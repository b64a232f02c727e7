package main

import (
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

func TestKuramotoSivashinskyInTorch(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	example := filepath.Join(testenv.Root(t), "examples", "plugin-torch")
	command := []string{testenv.Python(t, "numpy", "grpc", "google.protobuf", "torch"), "-B", "model.py"}

	// With the right model and covariances, 2J is χ² with a degree of freedom for each observation.
	o := converge(t, filepath.Join(example, "run.yaml"), "model.plugin="+asList(command...))
	if m := float64(o.Observations[0].Used); math.Abs(2*o.Cost-m) > 3*math.Sqrt(2*m) || o.InitialCost < 5*o.Cost {
		t.Errorf("the cost went from %v to %v, for %v observations", o.InitialCost, o.Cost, m)
	}

	// For u = sin kx, the equation gives uₜ = −k·sin kx·cos kx + (k² − k⁴)·sin kx.
	const n, dt, k = 16, 1e-6, 0.5
	client := testkit.Must(plugins.Start(t.Context(), plugins.Config{
		Command: command, Dir: example, Inputs: n, Outputs: n, Options: map[string]any{"length": 2 * math.Pi / k, "dt": dt},
	}))
	defer func() { testkit.Must(0, client.Close()) }()
	u, got, want := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range u {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / n)
		u[i], want[i] = sin, sin+dt*(-k*sin*cos+(k*k-k*k*k*k)*sin)
	}
	if err := testkit.Must(client.Map()).Evaluate(t.Context(), got, u); err != nil || !floats.EqualApprox(got, want, dt*dt) {
		t.Errorf("a short step gave %v, %v; want %v", got, err, want)
	}
}
