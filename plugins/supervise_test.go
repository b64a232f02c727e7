package plugins_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func init() {
	// once is a fault that strikes only the first plugin to run in a folder.
	once := func(name string) func([]float64) error {
		return func(dst []float64) error {
			if !firstTime() {
				return nil
			}
			return faults[name](dst)
		}
	}
	faults["kill"] = func([]float64) error { kill(os.Getpid()); hang(); return nil }
	faults["spew"] = func([]float64) error {
		for {
			testkit.Must(os.Stderr.WriteString(flood))
		}
	}
	for _, name := range []string{"exit", "kill", "hang", "spew"} {
		faults[name+" once"] = once(name)
	}
	programs["fickle"] = func() {
		if firstTime() {
			programs["squares"]()
		} else {
			plugins.ServeMap(func(plugins.Setup) (operators.Map, error) { return doubling, nil })
		}
	}
}

// firstTime is true once in each working folder.
func firstTime() bool { return os.Mkdir("seen", 0o700) == nil }

func kill(pid int) { testkit.Must(0, testkit.Must(os.FindProcess(pid)).Kill()) }

func TestOneFaultDoesNotChangeTheAnswer(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, c := range []struct{ fault, in, says string }{
		{"exit", "apply", "died during apply (exit status 9); restarting it (1 of 2)"},
		{"kill", "tangent", "died during tangent"},
		{"kill", "adjoint", "died during adjoint"},
		{"hang", "adjoint", "did not finish adjoint within its call timeout of 1s"},
		{"spew", "tangent", "did not finish tangent"},
	} {
		t.Run(c.fault+" in "+c.in, func(t *testing.T) {
			t.Parallel()
			var notices strings.Builder
			config := faulty(c.fault+" once", c.in)
			config.Dir, config.MaxRestarts = t.TempDir(), 2
			if c.fault == "hang" || c.fault == "spew" {
				config.CallTimeout = time.Second
			}
			config.Output = writerFunc(func(b []byte) { notices.WriteString(strings.Trim(string(b), "x")) })
			client := start(t, config)
			checkSquares(t, testkit.Must(client.Map()))
			if testkit.Must(0, client.Close()); client.Restarts() != 1 || !strings.Contains(notices.String(), c.says) {
				t.Errorf("%d restarts, and it said %q", client.Restarts(), &notices)
			}
		})
	}
}

type writerFunc func([]byte)

func (f writerFunc) Write(b []byte) (int, error) { f(b); return len(b), nil }

func TestLinearizationsSurviveRestarts(t *testing.T) {
	t.Parallel()
	client := start(t, plugins.Config{Command: as("squares"), Inputs: 1, MaxRestarts: 1})
	m, x, y := testkit.Must(client.Map()), []float64{3}, []float64{0}
	square := testkit.Must(m.Linearize(t.Context(), x))
	x[0] = 2 // the host must have made its own copy
	fourth := testkit.Must(testkit.Must(operators.Trajectory(m, []int{2})).Linearize(t.Context(), x))
	forced := testkit.Must(testkit.Must(operators.ForcedTrajectory(m, []int{2})).Linearize(t.Context(), []float64{2, 1, 7})) // (x² + η₁)² + η₂

	var slopes []float64
	for range 3 { // the bound is for one call, not for all
		kill(client.Pid())
		for _, j := range []operators.Linear{square, fourth} {
			testkit.Must(j.Apply(t.Context(), y, []float64{1}, best))
			slopes = append(slopes, y[0])
		}
		testkit.Must(forced.Apply(t.Context(), y, []float64{1, 10, 1000}, best))
		slopes = append(slopes, y[0])
	}
	if !slices.Equal(slopes, slices.Repeat([]float64{6, 32, 40 + 100 + 1000}, 3)) || client.Restarts() != 3 {
		t.Errorf("got slopes of %v after %d restarts", slopes, client.Restarts())
	}
}

func TestRestartsAreBounded(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		program, fault string
		restarts       int
		cause          error
		want           []string
	}{
		{"squares", "exit", 2, plugins.ErrFailed, []string{"died during tangent", "out of memory", "gave up after restarting it 2 times"}},
		{"squares", "hang", 2, plugins.ErrFailed, []string{"call timeout of 500ms", "gave up"}},
		{"squares", "error", 0, plugins.ErrFailed, []string{"the grid is"}},
		{"squares", "nan", 0, plugins.ErrFailed, []string{"NaN"}},
		{"fickle", "exit", 1, plugins.ErrConfig, []string{"unknown option"}},
	} {
		t.Run(c.program+" "+c.fault, func(t *testing.T) {
			t.Parallel()
			config := faulty(c.fault, "tangent")
			config.Command, config.Dir, config.MaxRestarts = as(c.program), t.TempDir(), 2
			if c.fault == "hang" {
				config.CallTimeout = 500 * time.Millisecond
			}
			client := start(t, config)
			_, err := exercise(t.Context(), testkit.Must(client.Map()), 1)
			if errors.Is(c.cause, plugins.ErrFailed) { // a further call earns no further restarts
				_, err = exercise(t.Context(), testkit.Must(client.Map()), 1)
			}
			if checkError(t, err, c.cause, c.want...); client.Restarts() != c.restarts {
				t.Errorf("%d restarts, want %d", client.Restarts(), c.restarts)
			}
		})
	}
}

func TestARestartMustBringBackTheSameOperator(t *testing.T) {
	client := start(t, plugins.Config{Command: as("fickle"), Dir: t.TempDir(), Inputs: 2, MaxRestarts: 2})
	kill(client.Pid())
	_, err := exercise(t.Context(), testkit.Must(client.Map()), 1)
	checkError(t, err, plugins.ErrFailed, "another kind of operator")
}

func TestRestartsThatFailToStartAreCounted(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "gone")
	testkit.Must(0, os.Mkdir(dir, 0o700))
	client := start(t, plugins.Config{Command: as("squares"), Dir: dir, Inputs: 2, MaxRestarts: 2})
	kill(client.Pid())
	testkit.Must(0, os.Remove(dir))
	_, err := exercise(t.Context(), testkit.Must(client.Map()), 1)
	checkError(t, err, plugins.ErrFailed, "died during", "working folder", "2 times")
}

func TestARestartCanBeCutShort(t *testing.T) {
	for _, cause := range []error{context.Canceled, fs.ErrClosed} {
		ctx, cancel := context.WithCancel(t.Context())
		var client *plugins.Client
		config := faulty("kill", "apply")
		config.MaxRestarts, config.Output = 1000, &onPrint{f: cancel}
		if errors.Is(cause, fs.ErrClosed) {
			config.Output = &onPrint{f: func() { go func() { testkit.Must(0, client.Close()) }() }}
		}
		client = start(t, config)
		_, err := exercise(ctx, testkit.Must(client.Map()), 1)
		checkError(t, err, cause)
	}
}
