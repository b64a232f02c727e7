package main

import (
	"context"
	"errors"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// mpiKind is an implementation of MPI, by the ending that Debian gives its programs.
type mpiKind string

const (
	openMPI mpiKind = "openmpi"
	mpich   mpiKind = "mpich"
)

func (m mpiKind) build(t *testing.T, source, flags string) string {
	t.Helper()
	testenv.Slow(t)
	needsMPIHeaders(t, "mpicc."+string(m))
	return compileDriven(t, "mpicc."+string(m), "mpif90."+string(m), source, "-DON_RANKS "+flags)
}

func (m mpiKind) launcher(t *testing.T, ranks int) []string {
	t.Helper()
	if m == mpich {
		return []string{testenv.Program(t, "mpirun.mpich"), "-n", strconv.Itoa(ranks)}
	}
	return testenv.MPIRun(t, ranks, t.TempDir())
}

// serve starts a library on some ranks, for the length of a test.
func (m mpiKind) serve(t *testing.T, ranks int, library string, inputs int, options map[string]any) operators.Map {
	t.Helper()
	return testkit.Must(startServing(t, m.launcher(t, ranks), library, plugins.Config{Inputs: inputs, Options: options}).Map())
}

func expectValues(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !floats.Same(got, want) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestRanksOfADrivenLibrary(t *testing.T) {
	options := map[string]any{"gain": driven.Gain}
	driven.Check(t, openMPI.serve(t, 2, openMPI.build(t, "driven.c", ""), driven.Size, options))
	// The state has 3 values, so the fourth rank has none.
	driven.Check(t, openMPI.serve(t, 4, openMPI.build(t, "driven.F90", "-DNO_TANGENT"), driven.Size, options))
}

func TestRanksOfMPICH(t *testing.T) {
	driven.CheckSteps(t, mpich.serve(t, 2, mpich.build(t, "driven.F90", ""), driven.Size, map[string]any{"gain": driven.Gain}))
}

func TestRanksChooseTheirParts(t *testing.T) {
	library := openMPI.build(t, "ranks.c", "")
	ones := slices.Repeat([]float64{1}, 4)

	// The parts have 0, 3 and 1 values, and the last gives NaN in the second step.
	model := openMPI.serve(t, 3, library, 4, map[string]any{"does": "uneven", "fault": "nan"})
	window, nan := testkit.Must(operators.Trajectory(model, []int{1, 4})), math.NaN()
	expectValues(t, "the window", testkit.Evaluate(t, window, ones), 1, 2, 3, 4, nan, nan, nan, nan)
	expectValues(t, "a window from NaN", testkit.Evaluate(t, window, []float64{1, 1, 1, nan}), slices.Repeat([]float64{nan}, 8)...)
	expectValues(t, "the next call", testkit.Evaluate(t, model, ones), 1, 2, 3, 4)

	// The ranks return 0, 1 and 2 values.
	operator := openMPI.serve(t, 3, library, 4, map[string]any{"does": "rank"})
	expectValues(t, "the operator's value", testkit.Evaluate(t, operator, []float64{1, 2, 3, 4}), 10, 10, 10)
	dx := make([]float64, 4)
	report, err := testkit.Must(operator.Linearize(t.Context(), ones)).ApplyTranspose(t.Context(), dx, []float64{1, 2, 4}, operators.Accuracy{Omega: 0.5})
	if expectValues(t, "its adjoint", dx, 7, 7, 7, 7); err != nil || report.Omega != 0.25 || !report.Estimated {
		t.Errorf("the last rank's accuracy came back as %+v, %v", report, err)
	}
}

func TestRanksServeACovarianceOrAModelWithoutDerivatives(t *testing.T) {
	client := startServing(t, openMPI.launcher(t, 2), openMPI.build(t, "ranks.c", "-DCOVARIANCE"), plugins.Config{Inputs: 3})
	y := make([]float64, 3)
	testkit.Must(testkit.Must(client.Symmetric()).Apply(t.Context(), y, []float64{2, 2, 2}, operators.Accuracy{}))
	expectValues(t, "the product", y, 2, 4, 6)

	model := openMPI.serve(t, 2, openMPI.build(t, "ranks.c", "-DAPPLY_ONLY"), 3, nil)
	expectValues(t, "the window", testkit.Evaluate(t, testkit.Must(operators.Trajectory(model, []int{2})), y), 2, 16, 54)
	if _, err := model.Linearize(t.Context(), y); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a model without derivatives was linearised: %v", err)
	}
}

func TestRanksTakeLongParts(t *testing.T) {
	const n = 4_500_000 // so each part is over 16 MiB, and travels as two messages
	model := openMPI.serve(t, 2, openMPI.build(t, "ranks.c", "-O2"), n, nil)
	for i, y := range testkit.Evaluate(t, model, slices.Repeat([]float64{2}, n)) {
		if y != 2*float64(i+1) {
			t.Fatalf("value %d is %v", i, y)
		}
	}
}

func TestLibrariesMayOverwriteTheirInputs(t *testing.T) {
	library, options := openMPI.build(t, "ranks.c", ""), map[string]any{"fault": "spoil"}
	for _, ranks := range []int{1, 2} {
		window := testkit.Must(operators.Trajectory(openMPI.serve(t, ranks, library, 2, options), []int{0, 1, 2}))
		expectValues(t, "the window", testkit.Evaluate(t, window, []float64{1, 1}), 1, 1, 1, 2, 1, 4)
		j, dy := testkit.Must(window.Linearize(t.Context(), []float64{1, 1})), make([]float64, 6)
		for range 2 {
			testkit.Must(j.Apply(t.Context(), dy, []float64{1, 1}, operators.Accuracy{}))
			expectValues(t, "its tangent", dy, 1, 1, 1, 2, 1, 4)
			testkit.Must(j.ApplyTranspose(t.Context(), dy[:2], slices.Clone(dy), operators.Accuracy{}))
			expectValues(t, "its adjoint", dy[:2], 3, 21)
		}
	}
}

func TestRanksFreeTheirJacobians(t *testing.T) {
	const part, jacobians = 150_000, 60
	model := openMPI.serve(t, 2, openMPI.build(t, "ranks.c", ""), 2*part, map[string]any{"does": "kilobytes"})
	x := make([]float64, 2*part)
	before := testkit.Evaluate(t, model, x)[part]
	for range jacobians {
		ctx, release := context.WithCancel(t.Context())
		testkit.Must(model.Linearize(ctx, x))
		release()
	}
	if grown := 1024 * (testkit.Evaluate(t, model, x)[part] - before) / (8 * part); grown > jacobians/2 {
		t.Errorf("rank 1 has grown by %.1f times its part", grown)
	}
}

func TestRanksSleepWhileTheHostComputes(t *testing.T) {
	for _, mpi := range []mpiKind{openMPI, mpich} {
		model := mpi.serve(t, 2, mpi.build(t, "ranks.c", ""), 2, map[string]any{"does": "seconds"})
		before := testkit.Evaluate(t, model, []float64{0, 0})
		time.Sleep(500 * time.Millisecond)
		if used := floats.SubTo(before, testkit.Evaluate(t, model, []float64{0, 0}), before); floats.Max(used) > 0.1 {
			t.Errorf("%s: in half a second of waiting, the ranks used %v s of processor time", mpi, used)
		}
	}
}

func TestRanksOfALibraryThatStartsMPIItself(t *testing.T) {
	var output strings.Builder
	client := startServing(t, openMPI.launcher(t, 2), openMPI.build(t, "ranks.c", "-DOWN_START"),
		plugins.Config{Inputs: 2, Options: map[string]any{"does": "threads"}, Output: &output})
	expectValues(t, "the support for threads", testkit.Evaluate(t, testkit.Must(client.Map()), []float64{0, 0}), 1, 1)
	testkit.Must(0, client.Close())
	if text := output.String(); strings.Count(text, "has finalised\n") != 2 || strings.Count(text, "\n") != 2 {
		t.Errorf("it printed %q", text)
	}
}

func TestRanksFormTeams(t *testing.T) {
	inTwoTeams := func(ranks int, library string, options map[string]any) operators.Map {
		return testkit.Must(startServing(t, openMPI.launcher(t, ranks), library, plugins.Config{Inputs: 4, Workers: 2, Options: options}).Map())
	}
	evaluate := func(m operators.Map) (values [][]float64) {
		points := make([]batch.Point, 16)
		for k := range points {
			points[k] = batch.Point{Dst: make([]float64, 4), X: slices.Repeat([]float64{float64(k)}, 4)}
			values = append(values, points[k].Dst)
		}
		testkit.Must(0, batch.Evaluate(t.Context(), m, points))
		return values
	}
	// Each rank puts its number in MPI_COMM_WORLD at the start of its part.
	model, leaders := inTwoTeams(4, openMPI.build(t, "ranks.c", ""), map[string]any{"does": "team"}), map[float64]bool{}
	testenv.Eventually(time.Minute, func() bool { // one team may take all the members of a batch
		for k, y := range evaluate(model) {
			leaders[y[0]] = true
			expectValues(t, "a member", y, y[0], 2*float64(k), y[0]+1, 4*float64(k))
		}
		return len(leaders) > 1 || t.Failed()
	})
	if !maps.Equal(leaders, map[float64]bool{0: true, 2: true}) {
		t.Errorf("the teams were led by the ranks %v", leaders)
	}

	// A team of one rank needs no MPI.
	for k, y := range evaluate(inTwoTeams(2, buildDriven(t, "driven.c", ""), map[string]any{"gain": 0})) {
		expectValues(t, "a member", y, slices.Repeat([]float64{float64(k)}, 4)...)
	}
}

func TestRanksAreFoundWithoutTheHostsCount(t *testing.T) {
	library := openMPI.build(t, "ranks.c", "")
	launcher, script := openMPI.launcher(t, 2), filepath.Join(t.TempDir(), "job")
	testkit.Must(0, os.WriteFile(script, []byte("exec "+strings.Join(launcher, " ")+` "$@"`), 0o666))
	for name, command := range map[string][]string{
		"a launcher inside a script":     {"sh", script},
		"a launcher that gives no count": append(launcher, "env", "-u", "TRUSTVAR_RANKS", "-u", "OMPI_COMM_WORLD_SIZE"),
	} {
		client := startServing(t, command, library, plugins.Config{Inputs: 2, Options: map[string]any{"does": "team"}})
		expectValues(t, "with "+name+", the value", testkit.Evaluate(t, testkit.Must(client.Map()), []float64{5, 5}), 0, 1)
	}
}

// In a batch job, trustvar itself may have been started by srun.
func TestRanksAreNotInheritedFromTheHost(t *testing.T) {
	t.Setenv("SLURM_PROCID", "1")
	t.Setenv("SLURM_STEP_NUM_TASKS", "4")
	model := serveMap(t, buildDriven(t, "driven.c", ""), plugins.Config{Inputs: 1, Options: map[string]any{"gain": 0}})
	expectValues(t, "the value", testkit.Evaluate(t, model, []float64{3}), 3)
}

func TestMisplacedLaunchersAreExplained(t *testing.T) {
	library := openMPI.build(t, "ranks.c", "")
	launch := func(words ...string) []string { return append(openMPI.launcher(t, 2), words...) }
	launched := func(host ...string) *exec.Cmd { return here(slices.Concat(openMPI.launcher(t, 2), host)...) }
	for _, c := range []struct {
		host  func(...string) *exec.Cmd
		model object
		want  string
	}{
		{here, object{"plugin": launch(library)}, "put the words `trustvar, plugin, serve` before"},
		{launched, object{"plugin": serving(launch(), library)}, "Start trustvar without a launcher"},
		{launched, object{"library": library}, "Start trustvar without a launcher"},
	} {
		_, prints, err := runWith(t, c.host, ring{size: 4, steps: 1, spacing: 2}.withModel(c.model))
		if err == nil || !strings.Contains(prints, c.want) || strings.Contains(prints, "TRUSTVAR_RANKS") {
			t.Errorf("%v gave %v, want %q\n%s", c.model, err, c.want, prints)
		}
	}
}

func TestRanksAreOneWithoutALauncher(t *testing.T) {
	library := mpich.build(t, "ranks.c", "")
	for _, fault := range []string{"", "init"} { // the second calls MPI_Init in its setup
		model := serveMap(t, library, plugins.Config{Inputs: 2, Options: map[string]any{"fault": fault}})
		expectValues(t, "the value", testkit.Evaluate(t, model, []float64{3, 3}), 3, 6)
	}
}

func TestRanksExplainTheirFailures(t *testing.T) {
	withOpenMPI, withMPICH, serial := openMPI.build(t, "ranks.c", ""), mpich.build(t, "ranks.c", ""), buildDriven(t, "driven.c", "")
	for _, c := range []struct {
		name     string
		launcher mpiKind
		library  string
		kind     error
		want     string
	}{
		{"setup", openMPI, withOpenMPI, plugins.ErrConfig, `on rank 1, trustvar_setup returned 1: the grid is missing`},
		{"inputs", openMPI, withOpenMPI, plugins.ErrConfig, `must add up to the state's 4 values, but they add up to 5: \[2 3\]`},
		{"world", openMPI, withOpenMPI, plugins.ErrConfig, `did not call trustvar_comm`},
		{"late", mpich, withMPICH, plugins.ErrFailed, `step 2: on rank 1, trustvar_apply returned 1: the CFL number is 1.5`},
		{"stuck", openMPI, withOpenMPI, plugins.ErrFailed, `on rank 1, trustvar_apply returned 1: the halo is torn`},
		{"stop", openMPI, withOpenMPI, plugins.ErrFailed, `(?s)giving up.*ended the program in trustvar_apply`},
		{"stop", mpich, withMPICH, plugins.ErrFailed, `(?s)giving up.*ended the program in trustvar_apply`},
		{"crash", mpich, withMPICH, plugins.ErrFailed, `(?s)rank 1 on .*about to crash`},
		{"crash", openMPI, withOpenMPI, plugins.ErrFailed, `(?s)rank 1 on .*about to crash`},
		{"abort", mpich, withMPICH, plugins.ErrFailed, `(?s)rank 1 on \S+ called MPI_Abort.*too hot`},
		{"abort all", mpich, withMPICH, plugins.ErrFailed, `rank 1 on \S+ called MPI_Abort.*\s+too hot\s+Abort.*$`},
		{"abort", openMPI, withOpenMPI, plugins.ErrFailed, `too hot`},
		{"init", openMPI, withOpenMPI, plugins.ErrFailed, `ended the program in trustvar_setup|MPI_INIT|MPI_Init`},
		{"init", mpich, withMPICH, plugins.ErrFailed, `leave out the model's own MPI_Init`},
		{"no MPI", openMPI, serial, plugins.ErrFailed, `was started on 2 ranks, but is not linked with MPI`},
		{"Open MPI's launcher", openMPI, withMPICH, plugins.ErrFailed, `(?s)started 2 ranks, but MPI counts 1.*does not belong to MPICH \d`},
		{"MPICH's launcher", mpich, withOpenMPI, plugins.ErrFailed, `(?s)started 2 ranks, but MPI counts 1.*does not belong to Open MPI v\d`},
	} {
		t.Run(c.name, func(t *testing.T) {
			client, err := plugins.Start(t.Context(), plugins.Config{
				Command: serving(c.launcher.launcher(t, 2), c.library), Inputs: 4, Options: map[string]any{"fault": c.name},
			})
			if err == nil {
				defer client.Close() //nolint:errcheck // it has failed
				window := testkit.Must(operators.Trajectory(testkit.Must(client.Map()), []int{3}))
				err = window.Evaluate(t.Context(), make([]float64, 4), make([]float64, 4))
			}
			if !errors.Is(err, c.kind) || !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("got %v\nwant %v and %q", err, c.kind, c.want)
			}
			t.Log(err)
		})
	}
}

func TestACrashWhileFinishingIsReported(t *testing.T) {
	library := mpich.build(t, "ranks.c", "")
	for want, launcher := range map[string][]string{`rank 1 on \S+`: mpich.launcher(t, 2), "plugin .*": nil} {
		for _, fault := range []string{"", "finish"} {
			var output strings.Builder
			testkit.Must(0, testkit.Must(plugins.Start(t.Context(), plugins.Config{
				Command: serving(launcher, library), Inputs: 4, Options: map[string]any{"fault": fault}, Output: &output,
			})).Close())
			warning := regexp.MustCompile("warning: " + want + ` ended \(signal: aborted\) while it was cleaning up`)
			if fault == "" && output.Len() > 0 || fault != "" && !warning.MatchString(output.String()) {
				t.Errorf("with %q and the fault %q, it printed:\n%s", launcher, fault, &output)
			}
		}
	}
}
