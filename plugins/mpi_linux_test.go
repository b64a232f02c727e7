package plugins_test

import (
	"io/fs"
	"path/filepath"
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
		"before serving": {"divide(0) if comm.rank else Squares", nil, plugins.ErrFailed, []string{"without answering"}},
		"unknown option": {"Squares", []any{"a", 1}, plugins.ErrConfig, []string{`unknown option "a"`}},
		"all serve":      {"trustvar.serve(Squares)", nil, plugins.ErrFailed, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var output strings.Builder
			config := onRanks(t, 2, c.class, 4, c.options...)
			config.Output = &output
			client, err := plugins.Start(t.Context(), config)
			for round := 0; err == nil; round++ { // one of two that serve may answer until mpirun ends it
				err = testkit.Must(client.Map()).Evaluate(t.Context(), make([]float64, 4), make([]float64, 4))
				if err != nil || name != "all serve" || round > 1e5 {
					testkit.Must(0, client.Close())
					break
				}
			}
			checkError(t, err, c.cause, c.want...)
			printed := map[string]string{"before serving": "return 1 / 0", "all serve": "call trustvar.mpi.serve"}[name]
			if !strings.Contains(output.String(), printed) {
				t.Errorf("the output lacks %q:\n%s", printed, &output)
			}
		})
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
