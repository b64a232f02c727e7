package plugins_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

// onRanks returns the Config of a class in testdata/ranks.py, and checks that it
// leaves behind no process and none of MPI's shared memory.
func onRanks(t *testing.T, ranks int, class string, inputs int, options ...any) plugins.Config {
	findPython(t, "mpi4py")
	memory := t.TempDir()
	t.Cleanup(func() {
		testkit.Must(0, filepath.WalkDir(memory, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				t.Errorf("%s was left behind", path)
			}
			return err
		}))
	})
	config := python(t, class, inputs, options...)
	config.Command[2] = filepath.Join(testdata, "ranks.py")
	config.Command, config.Dir = append(testenv.MPIRun(t, ranks, memory), config.Command...), workDir(t)
	return config
}

func TestRanksEqualOneProcess(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for class, ranks := range map[string]int{"Squares()": 1, "Squares": 3, "Lopsided": 2} {
		t.Run(class, func(t *testing.T) {
			t.Parallel()
			var output strings.Builder
			config := onRanks(t, ranks, class, 7)
			config.Output = &output
			client := start(t, config)
			checkSquares(t, testkit.Must(client.Map()))
			if !client.SharesMemory() {
				t.Error("no memory is shared through mpirun")
			}
			if testkit.Must(0, client.Close()); output.Len() > 0 {
				t.Errorf("it printed %s", &output)
			}
		})
	}
}

func TestRanksWithOtherOutputs(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := onRanks(t, 2, "Total", 3)
	config.Outputs = 0
	m, x, y := testkit.Must(start(t, config).Map()), []float64{1, 2, 3}, make([]float64, 4)
	testkit.Must(testkit.Must(m.Linearize(t.Context(), x)).ApplyTranspose(t.Context(), y[1:], []float64{10}, best))
	if testkit.Must(0, m.Evaluate(t.Context(), y[:1], x)); !floats.Equal(y, []float64{14, 20, 40, 60}) {
		t.Errorf("got %v, want [14 20 40 60]", y)
	}
}

func TestFailureOnOneRank(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	traceback := []string{"it raised ZeroDivisionError", "return 1 / 0"}
	for name, c := range map[string]struct {
		class   string
		options []any
		cause   error
		want    []string
	}{
		"leader":         {"Faulty", []any{"rank", 0, "fault", "divide(x)"}, plugins.ErrFailed, append(traceback, "apply: on rank 0")},
		"follower":       {"Faulty", []any{"rank", 1, "fault", "divide(x)"}, plugins.ErrFailed, append(traceback, "apply: on rank 1")},
		"at the start":   {"Faulty", []any{"rank", 1, "fault", "divide(x)", "start", true}, plugins.ErrFailed, append(traceback, "start: on rank 1")},
		"unknown option": {"Squares", []any{"a", 1}, plugins.ErrConfig, []string{`unknown option "a"`}},
		"before serving": {"divide(0) if comm.rank else Squares", nil, plugins.ErrFailed, []string{"without answering", "rank 1 on", "return 1 / 0"}},
		// The error quotes the command, so the words wanted must not stand together in that.
		"sys.exit": {"sys.exit(' '.join(['no', 'mesh'])) if comm.rank else Squares", nil, plugins.ErrFailed, []string{"rank 1 on", "no mesh"}},
		"signal": {"Faulty", []any{"rank", 1, "fault", "os.kill(os.getpid(), 11)"}, plugins.ErrFailed,
			[]string{"died during apply: rank 1 on", "segmentation fault"}},
		"MPI_Abort": {"Faulty", []any{"rank", 1, "fault", "print('too hot', file=sys.stderr), comm.Abort(4)"}, plugins.ErrFailed,
			[]string{"died during apply", "too hot"}},
		"quiet exit": {"Faulty", []any{"rank", 1, "fault", "os._exit(0)"}, plugins.ErrFailed, []string{"rank 1 on", "exit status 0"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var output strings.Builder
			config := onRanks(t, 2, c.class, 4, c.options...)
			config.Output = &output
			checkError(t, firstError(t, config), c.cause, c.want...)
			if name != "MPI_Abort" && name != "quiet exit" && strings.Contains(output.String(), "-----") { // mpirun notices those two first
				t.Errorf("mpirun's own account was shown:\n%s", &output)
			}
		})
	}
}

// firstError starts a plugin, calls it once, and closes it.
func firstError(t *testing.T, config plugins.Config) error {
	client, err := plugins.Start(t.Context(), config)
	if err != nil {
		return err
	}
	defer func() { testkit.Must(0, client.Close()) }()
	return testkit.Must(client.Map()).Evaluate(t.Context(), make([]float64, config.Inputs), make([]float64, config.Inputs))
}

func TestLaunchersThatCannotWork(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	two := func(t *testing.T, program ...string) []string {
		return append(testenv.MPIRun(t, 2, t.TempDir()), program...)
	}
	for name, c := range map[string]struct {
		command func(*testing.T) []string
		want    []string
	}{
		"missing": {func(*testing.T) []string { return []string{"mpirun.absent", "-n", "2", "sh"} }, []string{"mpirun.absent is not on the PATH"}},
		"too few slots": {func(t *testing.T) []string {
			return []string{testenv.Program(t, "mpirun.openmpi"), "--allow-run-as-root", "--host", "localhost:1", "-n", "2", "sh"}
		}, []string{"before it started any rank", "not enough slots"}},
		"root": {func(t *testing.T) []string {
			if os.Getuid() != 0 {
				t.Skip("only root is refused")
			}
			return []string{"env", "OMPI_ALLOW_RUN_AS_ROOT=0", testenv.Program(t, "mpirun.openmpi"), "-n", "1", "sh"}
		}, []string{"before it started any rank", "attempt to run as root"}},
		"no program": {func(t *testing.T) []string { return two(t, "absent-model") }, []string{"there is no program absent-model"}},
		"no plugin":  {func(t *testing.T) []string { return two(t, "true") }, []string{"Every rank must serve"}},
		"no MPI":     {func(t *testing.T) []string { return two(t, as("squares")...) }, []string{"separate copies", "does not use MPI"}},
		"import error": {func(t *testing.T) []string {
			return two(t, findPython(t, "mpi4py"), "-c", "from mpi4py import MPI\nif MPI.COMM_WORLD.rank: import absent\nMPI.COMM_WORLD.Barrier()")
		}, []string{"rank 1 on", "No module named 'absent'"}},
		"another MPI": {func(t *testing.T) []string {
			return []string{testenv.Program(t, "mpirun.mpich"), "-n", "2", findPython(t, "mpi4py"), "-B", filepath.Join(testdata, "ranks.py"), "Squares"}
		}, []string{"started 2 ranks, but MPI counts 1", "mpi4py uses Open MPI"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := plugins.Config{Command: c.command(t), Dir: workDir(t), Inputs: 2, MaxRestarts: 3}
			checkError(t, firstError(t, config), plugins.ErrFailed, c.want...)
		})
	}
}

// With its default pauses between signals, mpirun is slow to exit after a rank has failed.
func TestLauncherEndsInPeaceAfterAFailure(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var output strings.Builder
	config := onRanks(t, 2, "Faulty", 4, "rank", 1, "fault", "os._exit(5)")
	config.Command = slices.DeleteFunc(config.Command, func(word string) bool { return strings.Contains(word, "sigkill_timeout") })
	config.Output = &output
	checkError(t, firstError(t, config), plugins.ErrFailed, "rank 1 on")
	if strings.Contains(output.String(), "abort is already in progress") {
		t.Errorf("it printed:\n%s", &output)
	}
}

func TestScriptsThatStartTheLauncher(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, marker := range [][]string{nil, {"on-each-rank"}} {
		config := onRanks(t, 2, "Faulty", 4, "rank", 1, "fault", "os._exit(5)")
		program := len(config.Command) - 4
		config.Command = shell(`exec "$@"`, slices.Insert(config.Command, program, marker...))
		err := firstError(t, config)
		checkError(t, err, plugins.ErrFailed, "died during apply")
		if strings.Contains(err.Error(), "apply: rank 1 on") != (marker != nil) {
			t.Errorf("with %q: %v", marker, err)
		}
	}
}

func TestRanksKeepTheUsersSitecustomize(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	testkit.Must(0, os.WriteFile(filepath.Join(dir, "sitecustomize.py"), []byte("mark = 'own'\n"), 0o666))
	t.Setenv("PYTHONPATH", dir)
	err := firstError(t, onRanks(t, 1, "sys.exit('it is the ' + sys.modules['sitecustomize'].mark)", 2))
	checkError(t, err, plugins.ErrFailed, "it is the own")
}

// The script in front of each rank records its exit status.
func TestACaughtExitIsNoFailure(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := onRanks(t, 1, "after_a_caught_exit(Squares)", 2)
	config.Command = slices.Insert(config.Command, len(config.Command)-4, "sh", "-c", `"$@"; echo $? >status`, "sh")
	testkit.Must(0, start(t, config).Close())
	if status, err := os.ReadFile(filepath.Join(config.Dir, "status")); string(status) != "0\n" {
		t.Errorf("the rank's status is %q, %v", status, err)
	}
}

func TestKilledHostLeavesNoPython(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, command := range map[string]func(*testing.T) plugins.Config{
		"alone": func(t *testing.T) plugins.Config {
			config := python(t, "lambda **_: Script('hold_the_lock()')", 2)
			config.Command, config.Dir = shell(`"$@"; true`, config.Command), workDir(t)
			return config
		},
		"mpirun": func(t *testing.T) plugins.Config {
			return onRanks(t, 2, "lambda **_: Faulty(0, 'hold_the_lock()')", 2)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := command(t)
			killHost(t, config.Dir, config.Command)
		})
	}
}

func TestDrivenModelOnRanks(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	driven.Check(t, testkit.Must(start(t, onRanks(t, 2, "Driven", driven.Size, "gain", driven.Gain)).Map()))
}
