package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// site is a run with folders of its own, so that all it leaves behind can be seen.
type site struct {
	t             *testing.T
	runFile, temp string
	set           []string
}

func newSite(t *testing.T, runFile string, set ...string) site {
	temp := testkit.Must(os.MkdirTemp("", "site")) //nolint:usetesting // t.TempDir is too long for a socket
	t.Cleanup(func() { _ = os.RemoveAll(temp) })
	return site{t, runFile, temp, set}
}

func (s site) command(output string, flags ...string) *exec.Cmd {
	cmd := commandToRun(s.runFile, output, s.set, flags...)
	cmd.Env = append(os.Environ(), "TMPDIR="+s.temp, "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	return cmd
}

// stop starts a run, sends it a signal some time after so many lines of progress,
// and returns its exit code, which is -1 if it was killed.
func (s site) stop(output string, signal syscall.Signal, lines int, delay time.Duration) int {
	cmd := s.command(output)
	progress := bufio.NewScanner(testkit.Must(cmd.StderrPipe()))
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	for range lines {
		progress.Scan()
	}
	time.Sleep(delay)
	_ = cmd.Process.Signal(signal) // it may have ended
	for progress.Scan() {
	}
	_ = cmd.Wait()
	return cmd.ProcessState.ExitCode()
}

// leftovers lists the site's temporary files and processes. Shared memory has no
// name, and lasts only as long as some process has it.
func (s site) leftovers() []string {
	found, _ := filepath.Glob(filepath.Join(s.temp, "*"))
	for _, name := range []string{"environ", "cmdline"} { // a guard has no environment to speak of
		paths, _ := filepath.Glob("/proc/[0-9]*/" + name)
		for _, path := range paths {
			if text, _ := os.ReadFile(path); bytes.Contains(text, []byte(s.temp)) {
				found = append(found, filepath.Dir(path))
			}
		}
	}
	return found
}

func (s site) mustBeClean() {
	s.t.Helper()
	if !testenv.Eventually(20*time.Second, func() bool { return s.leftovers() == nil }) {
		s.t.Fatalf("left behind: %v", s.leftovers())
	}
}

// mustNotBeTorn compares what a killed run wrote with what a whole one does.
func mustNotBeTorn(t *testing.T, output, whole string) {
	t.Helper()
	if _, err := checkpoint.Read(output); err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
	if text, err := os.ReadFile(filepath.Join(output, "result.json")); err == nil && !json.Valid(text) {
		t.Errorf("result.json is torn: %s", text)
	}
	for _, name := range []string{"solution.npy", "observations.csv"} {
		if data, err := os.ReadFile(filepath.Join(output, name)); err == nil && !bytes.Equal(data, testkit.Must(os.ReadFile(filepath.Join(whole, name)))) {
			t.Errorf("%s is not that of the whole run", name)
		}
	}
}

func TestAKilledHostResumesToTheSameAnswer(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s, whole := newSite(t, bundled(t, "lorenz96-4dvar"), "observations.0.repeat_at=[0, 3, 6]", "twin.spin_up=100"), t.TempDir()
	began := time.Now()
	want := attempt(t, s.command(whole))
	step := time.Since(began) / time.Duration(want.Counts.Iterations)

	// killAndResume reports whether the run lasted until its kill, and where it resumed.
	killAndResume := func(rng *rand.Rand) (killed bool, at *int) {
		// From before the plugin starts to while the results are written.
		output, lines := t.TempDir(), rng.IntN(want.Counts.Iterations+3)
		if s.stop(output, syscall.SIGKILL, lines, time.Duration(rng.Float64()*float64(step))) != -1 {
			return false, nil
		}
		mustNotBeTorn(t, output, whole)
		got := attempt(t, s.command(output, "--resume"))
		if got.code != 0 || got.Counts.Iterations != want.Counts.Iterations || !slices.Equal(outcome{dir: output}.solution(), outcome{dir: whole}.solution()) {
			t.Errorf("killed after %d lines: %s at a cost of %v after %+v, want %v after %+v\n%s", lines, got.Status, got.Cost, got.Counts, want.Cost, want.Counts, got.stderr)
		}
		if staged, _ := filepath.Glob(filepath.Join(output, ".*")); staged != nil {
			t.Errorf("killed after %d lines, and left %v", lines, staged)
		}
		return true, got.ResumedAt
	}
	var workers sync.WaitGroup
	var kills atomic.Int32
	resumedAt := make([]atomic.Bool, want.Counts.Iterations+1)
	for worker := range uint64(2) {
		workers.Go(func() {
			rng := rand.New(rand.NewPCG(50, worker))
			for left, tries := 25, 0; left > 0 && tries < 250; tries++ {
				killed, at := killAndResume(rng)
				if killed {
					left--
					kills.Add(1)
				}
				if at != nil {
					resumedAt[*at].Store(true)
				}
			}
		})
	}
	workers.Wait()
	s.mustBeClean()
	points := 0
	for i := range resumedAt {
		if resumedAt[i].Load() {
			points++
		}
	}
	if kills.Load() != 50 || points < 3 {
		t.Errorf("%d runs were killed, and they resumed at %d different steps", kills.Load(), points)
	}
}

func TestASignalLeavesACheckpoint(t *testing.T) {
	// The model says when it has begun a call that does not return.
	const model = `
import os, time, trustvar
if os.environ.get("OMPI_COMM_WORLD_RANK", "0") != "0":
    time.sleep(3600 if "HANG" in os.environ else 0)
    raise SystemExit
class Model:
    def apply(self, x):
        return x + x**3
    def tangent(self, x, dx):
        if "HANG" in os.environ and x[0] != 1:
            print("hanging", flush=True)
            time.sleep(3600)
        return (1 + 3 * x**2) * dx
    adjoint = tangent
trustvar.serve(Model)
`
	for _, c := range []struct {
		name     string
		signal   syscall.Signal
		launcher []string
	}{
		{"SIGTERM", syscall.SIGTERM, nil},
		{"SIGINT under MPI", syscall.SIGINT, []string{"mpirun", "--oversubscribe", "-n", "2"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			if c.launcher != nil {
				testenv.Program(t, c.launcher[0])
			}
			command := testkit.Must(json.Marshal(slices.Concat(c.launcher, []string{testenv.Python(t, "numpy", "grpc", "google.protobuf"), "-c", model})))
			s := newSite(t, writeRunFile(t, "{background: {state: [1]}, observations: [{values: [9], operator: {plugin: "+string(command)+"}}]}"))
			output := t.TempDir()
			cmd := s.command(output)
			cmd.Env = append(cmd.Env, "HANG=1")
			stderr := testkit.Must(cmd.StderrPipe())
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			for lines := bufio.NewScanner(stderr); lines.Scan(); {
				if strings.Contains(lines.Text(), "hanging") {
					break
				}
			}
			_ = cmd.Process.Signal(c.signal)
			rest := testkit.Must(io.ReadAll(stderr))
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 || !bytes.Contains(rest, []byte("--resume")) || (outcome{dir: output}).solution()[0] <= 1 {
				t.Fatalf("%v\n%s", err, rest)
			}
			s.mustBeClean()

			// The minimum is where x − 1 = (9 − x − x³)(1 + 3x²).
			got := attempt(t, s.command(output, "--resume", "--set", "solver.tolerance=1e-14"))
			x := outcome{dir: output}.solution()[0]
			if slope := x - 1 - (9-x-x*x*x)*(1+3*x*x); got.code != 0 || got.ResumedAt == nil || *got.ResumedAt == 0 || slope*slope > 1e-10 {
				t.Errorf("%s at %v, where the slope is %v\n%s", got.Status, x, slope, got.stderr)
			}
		})
	}
}
