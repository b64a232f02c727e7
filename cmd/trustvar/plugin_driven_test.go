package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// buildDriven compiles a source in testdata/driven, and returns the library's path.
func buildDriven(t *testing.T, source, flags string) string {
	t.Helper()
	return compileDriven(t, "gcc", "gfortran", source, flags)
}

// compileDriven is buildDriven with a choice of the compilers for C and Fortran.
func compileDriven(t *testing.T, compiler, fortran, source, flags string) string {
	t.Helper()
	testenv.Slow(t)
	dir, include := t.TempDir(), filepath.Join(testenv.Root(t), "plugins", "c", "include")
	if filepath.Ext(source) == ".F90" {
		compiler, flags = fortran, fmt.Sprintf("%s '%s/trustvar.f90'", flags, include)
	}
	needsLibraries(t, compiler)
	source = testkit.Must(filepath.Abs(filepath.Join("testdata", "driven", source)))
	shell(t, dir, fmt.Sprintf("%s -shared -fPIC -I'%s' -o model.so %s '%s' -lm", compiler, include, flags, source))
	return filepath.Join(dir, "model.so")
}

// serveMap starts a bundled model or a library, for the length of a test.
func serveMap(t *testing.T, name string, config plugins.Config) operators.Map {
	t.Helper()
	return testkit.Must(startServing(t, nil, name, config).Map())
}

// serving adds to a launcher, which may be nil, the command that serves a bundled model or a library.
func serving(launcher []string, name string) []string {
	return slices.Concat(launcher, []string{"trustvar", "plugin", "serve", name})
}

func startServing(t *testing.T, launcher []string, name string, config plugins.Config) *plugins.Client {
	t.Helper()
	config.Command = serving(launcher, name)
	client, err := plugins.Start(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { testkit.Must(0, client.Close()) })
	return client
}

func TestDrivenLibraries(t *testing.T) {
	t.Parallel()
	for _, build := range []string{"driven.c", "driven.c -DNO_TANGENT", "driven.F90", "driven.F90 -DNO_TANGENT -DONCE"} {
		t.Run(build, func(t *testing.T) {
			source, flags, _ := strings.Cut(build, " ")
			var output strings.Builder
			driven.Check(t, serveMap(t, buildDriven(t, source, flags), plugins.Config{
				Inputs: driven.Size, Options: map[string]any{"gain": driven.Gain}, Output: &output,
			}))
			if strings.Contains(output.String(), "cannot be set up twice") != strings.Contains(flags, "ONCE") {
				t.Errorf("it printed %q", &output)
			}
		})
	}
}

// Go would preempt with SIGURG at each of the many collections that GOGC brings about.
func TestLibraryMayTrapSIGURG(t *testing.T) {
	library := buildDriven(t, "driven.c", "")
	t.Setenv("GOGC", "1")
	t.Setenv("GOMAXPROCS", "4")
	window := testkit.Must(operators.Trajectory(serveMap(t, library, plugins.Config{Inputs: 50}), []int{5000}))
	if _, err := window.Linearize(t.Context(), make([]float64, 50)); err != nil {
		t.Error(err)
	}
}

func TestOptionsOfOldLibrariesAndBundledModelsVary(t *testing.T) {
	t.Parallel()
	values := func(t *testing.T, m operators.Map, option string, x []float64) []float64 {
		n := len(x)
		got := make([]float64, 3*n)
		testkit.Must(0, batch.Evaluate(t.Context(), m, []batch.Point{
			{Dst: got[:n], X: x, Options: vary.Options{option: 3}}, {Dst: got[n : 2*n], X: x}, {Dst: got[2*n:], X: x, Options: vary.Options{option: 5}},
		}))
		return []float64{got[0], got[n], got[2*n]}
	}
	t.Run("first release", func(t *testing.T) {
		m := serveMap(t, buildDriven(t, "first_release.c", ""), plugins.Config{Options: map[string]any{"gain": 2}})
		if got := values(t, m, "gain", []float64{10}); !slices.Equal(got, []float64{30, 20, 50}) {
			t.Errorf("got %v", got)
		}
	})
	t.Run("lorenz96", func(t *testing.T) {
		m := serveMap(t, "lorenz96", plugins.Config{Inputs: 8, Options: map[string]any{"forcing": 2}})
		// A uniform state is at rest when it equals the forcing, and otherwise moves towards it.
		if got := values(t, m, "forcing", slices.Repeat([]float64{3}, 8)); got[0] != 3 || got[1] >= 3 || got[2] <= 3 {
			t.Errorf("got %v", got)
		}
	})
}

// The observations lie on the background's own trajectory, so no analysis moves it, unless the
// model is told a wrong step.
func TestForcedModelKeepsTimeAcrossCyclesAndResume(t *testing.T) {
	t.Parallel()
	var steps, values []string
	var state []float64
	for step := 1; step <= 12; step++ {
		state, _ = driven.Advance([]float64{0.3}, driven.Gain, 0, step)
		steps, values = append(steps, fmt.Sprint(step)), append(values, fmt.Sprint(state[0]))
	}
	runFile := writeRunFile(t, fmt.Sprintf(`
background: {state: [0.3], covariance: {sigma: 1}}
model: {library: %q, options: {gain: %v}}
observations: [{operator: {select: [%s]}, step: [%s], values: [%s], covariance: {sigma: 0.1}}]
cycle: {window: 3}
`, buildDriven(t, "driven.c", ""), driven.Gain, strings.Repeat("0, ", 11)+"0", strings.Join(steps, ", "), strings.Join(values, ", ")))
	lastStart, _ := driven.Advance([]float64{0.3}, driven.Gain, 0, 9)
	run := func(dir, want string, flags ...string) {
		t.Helper()
		output, _ := exec.Command("trustvar", append([]string{"run", runFile, "--output", dir}, flags...)...).CombinedOutput()
		if !strings.Contains(string(output), want) {
			t.Fatalf("with %v, the output lacks %q:\n%s", flags, want, output)
		}
	}
	whole, resumed := outcome{dir: t.TempDir()}, outcome{dir: t.TempDir()}
	run(whole.dir, "Converged")
	run(resumed.dir, "1 of 4 cycles", "--set", "solver.max_time=1e-9")
	run(resumed.dir, "after 1 cycle", "--resume", "--set", "model.workers=2")
	for _, o := range []outcome{whole, resumed} {
		if got := o.solution(); !floats.EqualApprox(got, lastStart, 1e-12) {
			t.Errorf("the last analysis is %v, want %v", got, lastStart)
		}
	}
}

func TestAdjointWithoutTangentGivesTheSameAnalysisAndIsTested(t *testing.T) {
	t.Parallel()
	runFile := writeRunFile(t, `
background: {state: [0.3, 0, 2], covariance: {sigma: 1}}
observations: [{step: 5, values: [1, -1, 3], covariance: {sigma: 0.1}}]
`)
	model := func(flags string) string {
		return fmt.Sprintf("model={library: %q, options: {gain: 0.25}}", buildDriven(t, "driven.c", flags))
	}
	without := model("-DNO_TANGENT")
	if got, want := converge(t, runFile, without).Cost, converge(t, runFile, model("")).Cost; !(math.Abs(got-want) <= 1e-8*want) {
		t.Errorf("the cost is %v, want %v", got, want)
	}
	if output, err := exec.Command("trustvar", "check", runFile, "--set", without).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
	wrong := exec.Command("trustvar", "run", runFile, "--output", t.TempDir(), "--set", model("-DNO_TANGENT -DWRONG_ADJOINT"))
	if output, _ := wrong.CombinedOutput(); wrong.ProcessState.ExitCode() != 3 || !strings.Contains(string(output), "adjoint") {
		t.Errorf("a wrong adjoint gave %v:\n%s", wrong.ProcessState, output)
	}
}

func TestPluginTestStepsAForcedModel(t *testing.T) {
	t.Parallel()
	output, err := exec.Command("trustvar", "plugin", "test", "--size", "3", "--option", "gain=0.25", buildDriven(t, "driven.c", "")).CombinedOutput()
	if err != nil || !regexp.MustCompile(`stepping +ok`).Match(output) {
		t.Errorf("%v\n%s", err, output)
	}
}
