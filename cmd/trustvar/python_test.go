package main

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// pythonOn returns the start of a command that runs Python, alone or on two ranks,
// and the folder of the example for that.
func pythonOn(t *testing.T, mpi bool) (command []string, example string) {
	modules, example := []string{"numpy", "grpc", "google.protobuf"}, "plugin-python"
	if mpi {
		command, modules, example = testenv.MPIRun(t, 2, t.TempDir()), append(modules, "mpi4py"), "plugin-mpi"
	}
	return append(command, testenv.Python(t, modules...), "-B"), filepath.Join(testenv.Root(t), "examples", example)
}

var pythons = map[string]bool{"alone": false, "on two ranks": true}

func TestPythonGivesTheCostOfTheBundledModel(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, mpi := range pythons {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			command, example := pythonOn(t, mpi)
			solve := func(model string) float64 {
				// Over a long spin-up, chaos would turn rounding into another truth.
				return converge(t, filepath.Join(example, "run.yaml"), "solver.tolerance=1e-12", "twin.perturbation=2",
					"twin.spin_up=20", "model={"+model+", options: {forcing: 7.5, dt: 0.04}}").Cost
			}
			got, want := solve("plugin: "+asList(append(command, "model.py")...)), solve("builtin: lorenz96")
			t.Logf("%.17g against %.17g", got, want)
			if !(math.Abs(got-want) <= 1e-10*want) {
				t.Error("the costs differ")
			}
		})
	}
}

func TestPythonCovarianceGivesTheCostOfItsMatrix(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	command, _ := pythonOn(t, false)
	const script = "import trustvar\nclass C:\n def apply(self, x): return x + x.sum()\ntrustvar.serve(C)"
	runFile := writeRunFile(t, "{background: {state: [0, 0]}, observations: [{values: [3, 1]}], solver: {tolerance: 1e-14}}")
	// ½·dᵀ(I + R)⁻¹d for R = [2 1; 1 2].
	got := converge(t, runFile, "observations.0.covariance={plugin: "+asList(append(command, "-c", script)...)+"}").Cost
	if math.Abs(got-1.5) > 1e-12 {
		t.Errorf("the cost is %v, want 1.5", got)
	}
}
