package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trustvar/trustvar/internal/dynlib"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// needsLibraries skips a test that cannot build and load shared libraries here.
func needsLibraries(t *testing.T, compilers ...string) {
	t.Helper()
	if _, err := dynlib.System(); err != nil {
		t.Skip(err)
	}
	for _, program := range append(compilers, "make") {
		testenv.Program(t, program)
	}
}

// needsMPIHeaders skips a test if an MPI's compiler for C lacks mpi.h, which is packaged apart from it.
func needsMPIHeaders(t *testing.T, compiler string) {
	t.Helper()
	if exec.Command(testenv.Program(t, compiler), "-E", "-include", "mpi.h", "-x", "c", os.DevNull).Run() != nil {
		testenv.Missing(t, "the development files for "+compiler)
	}
}

func TestLibraryScripts(t *testing.T) {
	testenv.Slow(t)
	needsLibraries(t, "gcc", "g++", "gfortran")
	if runtime.GOOS != "linux" {
		t.Skip("the scripts expect the messages of Linux's loader")
	}
	include := filepath.Join(testenv.Root(t), "plugins", "c", "include")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/native", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("SDK", include)
			env.Setenv("CPATH", include)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "field": field},
	})
}

func shell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "sh"), "-ec", script)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

func TestLibrariesGiveTheCostOfTheBundledModel(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	root := testenv.Root(t)
	solve := func(t *testing.T, model string) outcome {
		// Over a long spin-up, chaos would turn a compiler's rounding into another truth.
		return converge(t, filepath.Join(root, "configs", "lorenz96-4dvar.yaml"), "solver.tolerance=1e-12",
			"twin.perturbation=2", "twin.spin_up=20", "model={"+model+", options: {forcing: 8.5, dt: 0.04}}")
	}
	want := solve(t, "builtin: lorenz96")
	for language, compiler := range map[string]string{"c": "cc", "fortran": "gfortran"} {
		t.Run(language, func(t *testing.T) {
			needsLibraries(t, compiler)
			// The example is built as it stands, in a copy of its part of the tree.
			tree, example := t.TempDir(), filepath.Join("examples", "plugin-"+language)
			for _, folder := range []string{example, "plugins/c"} {
				if err := os.CopyFS(filepath.Join(tree, folder), os.DirFS(filepath.Join(root, folder))); err != nil {
					t.Fatal(err)
				}
			}
			shell(t, filepath.Join(tree, example), "make -B")
			library := filepath.Join(tree, example, "model.so")
			for _, model := range []string{"library: " + library, "plugin: [trustvar, plugin, serve, " + library + "]"} {
				got := solve(t, model)
				t.Logf("%.17g against %.17g", got.Cost, want.Cost)
				if !(math.Abs(got.Cost-want.Cost) <= 1e-10*want.Cost) {
					t.Errorf("{%s} gives a cost of %.17g, want %.17g", model, got.Cost, want.Cost)
				}
			}
		})
	}
}

func TestNewPluginsWorkByTheCommandsPrinted(t *testing.T) {
	testenv.Slow(t)
	for language, needs := range map[string]func(*testing.T){
		"go":          func(t *testing.T) { testenv.Program(t, "go") },
		"python":      func(t *testing.T) { testenv.Python(t, "numpy", "grpc", "google.protobuf") },
		"c":           func(t *testing.T) { needsLibraries(t, "cc") },
		"fortran":     func(t *testing.T) { needsLibraries(t, "gfortran") },
		"c-mpi":       func(t *testing.T) { needsLibraries(t, "cc"); needsMPIHeaders(t, "mpicc") },
		"fortran-mpi": func(t *testing.T) { needsLibraries(t, "gfortran"); needsMPIHeaders(t, "mpicc") },
	} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			needs(t)
			dir := t.TempDir()
			_, next, _ := strings.Cut(shell(t, dir, "trustvar plugin new "+language+" 'my model'"), "Next:\n")
			if strings.HasSuffix(language, "-mpi") {
				next = exportsForMPI(t) + next + "trustvar run system.yaml\n"
			}
			output := shell(t, dir, next)
			if !strings.Contains(output, "No test failed") || !strings.Contains(output, "Converged") || strings.Contains(output, "arning") {
				t.Errorf("%s printed\n%s", next, output)
			}
		})
	}
}

// exportsForMPI returns shell commands after which mpirun works as it does in [testenv.MPIRun].
func exportsForMPI(t *testing.T) (script string) {
	for _, word := range testenv.MPIRun(t, 2, t.TempDir()) {
		if strings.HasPrefix(word, "OMPI_") {
			script += "export " + shellWord(word) + "\n"
		}
	}
	return script
}

func TestAccuracyReachesALibraryAndComesBack(t *testing.T) {
	needsLibraries(t, "gcc", "gfortran")
	for name, c := range map[string]struct{ build, source string }{
		"model.c": {`gcc -I"$SDK"`, `#include "trustvar.h"
int trustvar_setup(trustvar_plugin *p) { return 0; }
int trustvar_multiply(trustvar_plugin *p, const double *x, double *y) {
    if (p->omega > 0) p->omega_reached = p->omega / 2, p->omega_estimated = 1;
    return 0;
}`},
		"model.f90": {`gfortran "$SDK/trustvar.f90"`, `module model
use trustvar
contains
integer(c_int) function trustvar_setup(p) bind(c)
  type(trustvar_plugin) :: p
  trustvar_setup = 0
end function
integer(c_int) function trustvar_multiply(p, x, y) bind(c)
  type(trustvar_plugin) :: p
  real(c_double) :: x(1), y(1)
  if (p%omega > 0) p%omega_reached = p%omega/2
  if (p%omega > 0) p%omega_estimated = 1
  trustvar_multiply = 0
end function
end module`},
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, name), []byte(c.source+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		t.Setenv("SDK", filepath.Join(testenv.Root(t), "plugins", "c", "include"))
		shell(t, dir, c.build+" -shared -fPIC -o model.so "+name)
		client := testkit.Must(plugins.Start(t.Context(), plugins.Config{Command: []string{"trustvar", "plugin", "serve", "model.so"}, Dir: dir, Inputs: 1}))
		t.Cleanup(func() { _ = client.Close() })
		for _, omega := range []float64{0.25, 0} {
			report, err := testkit.Must(client.Symmetric()).Apply(t.Context(), []float64{0}, []float64{0}, operators.Accuracy{Omega: omega})
			if err != nil || report.Omega != omega/2 || report.Estimated != (omega > 0) {
				t.Errorf("%s, asked for %v: got %+v, %v", name, omega, report, err)
			}
		}
	}
}
