package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// lorenzSystem is the example's Lorenz-96 over a window, observed everywhere at its start and its end.
// At its seventh evaluation, the last rank says so and waits, if the file "pause" is there.
const lorenzSystem = `
import os, sys, time
import numpy as np, trustvar.mpi
from mpi4py import MPI
from model import Lorenz96

class System:
    def __init__(self):
        self.comm, self.model, self.applied = MPI.COMM_WORLD, Lorenz96(), 0
        self.xb = np.array_split(np.loadtxt("xb.txt"), self.comm.size)[self.comm.rank]

    def background(self): return self.xb
    def covariance(self, v): return 0.64 * v

    def states(self, x):
        states = [x]
        for _ in range(3):
            states.append(self.model.apply(states[-1].copy()))
        return states

    def joined(self, first, last):
        """Rank 0 has all the observations, so that their order does not depend on the ranks."""
        parts = self.comm.gather((first, last))
        return np.concatenate([p[k] for k in (0, 1) for p in parts]) if parts else np.empty(0)

    def apply(self, x):
        self.applied += 1
        if self.applied == 7 and self.comm.rank == self.comm.size - 1 and os.path.exists("pause"):
            os.rename("pause", "paused")
            time.sleep(600)
        return self.joined(x, self.states(x)[-1])

    def tangent(self, x, dx):
        last = dx
        for state in self.states(x)[:-1]:
            last = self.model.tangent(state, last)
        return self.joined(dx, last)

    def adjoint(self, x, dy):
        first, last = np.array_split(self.comm.bcast(dy).reshape(2, -1), self.comm.size, axis=1)[self.comm.rank]
        for state in reversed(self.states(x)[:-1]):
            last = self.model.adjoint(state, last)
        return first + last

    def write(self, x, folder):
        if parts := self.comm.gather(x):
            np.save(os.path.join(folder, "solution.npy"), np.concatenate(parts))

trustvar.mpi.serve(System)
`

// systemSite is two hosts, with one 4D-Var as a system and as an ordinary run.
type systemSite struct {
	*testenv.Cluster
	t      *testing.T
	python string
	want   outcome
}

func newSystemSite(t *testing.T) systemSite {
	s := systemSite{Cluster: testenv.TwoHosts(t), t: t, python: testenv.Python(t, "numpy", "grpc", "google.protobuf", "mpi4py")}
	rng := dt.NewRand(1)
	column := func() string {
		var text strings.Builder
		for _, z := range rng.Vector(16) {
			fmt.Fprintln(&text, 3+z)
		}
		return text.String()
	}
	groups := `solver: {tolerance: 1e-12}
observations:
  - {values: first.txt, covariance: {sigma: 0.7}}
  - {values: last.txt, x: {from: 0, to: 15}, covariance: {sigma: 0.5, correlation: soar, length: 1, inverse: cg}%s}
`
	_, rest, _ := strings.Cut(column(), "\n")
	for name, text := range map[string]string{
		"system.py": lorenzSystem, "model.py": string(testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "examples", "plugin-mpi", "model.py")))),
		"xb.txt": column(), "first.txt": "nan\n" + rest, "last.txt": column(),
		"system.yaml":   fmt.Sprintf(groups, ""),
		"ordinary.yaml": fmt.Sprintf(groups, ", step: 3") + "model: {builtin: lorenz96}\nbackground: {state: xb.txt, covariance: {sigma: 0.8}}\n",
	} {
		testkit.Must(0, os.WriteFile(s.path(name), []byte(text), 0o666))
	}
	s.want = converge(t, s.path("ordinary.yaml"))
	return s
}

func (s systemSite) path(name string) string { return filepath.Join(s.Shared, name) }

// start runs the system with one rank on each of the given hosts.
func (s systemSite) start(ranks []*testenv.Host, flags ...string) (*exec.Cmd, *bytes.Buffer) {
	command := asList(append(s.MPIRun(ranks...), s.python, "-B", "system.py")...)
	cmd := s.A.Command(append([]string{"trustvar", "run", "system.yaml", "-o", "out", "--set", "system.plugin=" + command}, flags...)...)
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	testkit.Must(0, cmd.Start())
	return cmd, &output
}

// pause starts a run, and returns once a rank is waiting in the middle of it.
func (s systemSite) pause(ranks []*testenv.Host, flags ...string) (*exec.Cmd, *bytes.Buffer) {
	testkit.Must(0, os.WriteFile(s.path("pause"), nil, 0o666))
	cmd, output := s.start(ranks, flags...)
	for deadline := time.Now().Add(2 * time.Minute); os.Remove(s.path("paused")) != nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			_ = cmd.Process.Kill()
			s.t.Fatalf("no rank has paused: %v\n%s", cmd.Wait(), output)
		}
	}
	return cmd, output
}

type systemResult struct {
	Cost      float64
	ResumedAt int `json:"resumed_at"`
	Counts    struct {
		Restarts int `json:"plugin_restarts"`
	}
	System struct{ Size, Ranks int }
}

// mustAgree waits for a run, and compares it with the ordinary one.
func (s systemSite) mustAgree(cmd *exec.Cmd, output *bytes.Buffer) (r systemResult) {
	s.t.Helper()
	if err := cmd.Wait(); err != nil {
		s.t.Fatalf("%v\n%s", err, output)
	}
	testkit.Must(0, json.Unmarshal(testkit.Must(os.ReadFile(s.path("out/result.json"))), &r))
	x := testkit.Must(testkit.Must(dataio.Open(s.path("out/solution.npy"))).Read("", nil)).Data
	if distance := floats.Distance(x, s.want.solution(), math.Inf(1)); math.Abs(r.Cost/s.want.Cost-1) > 1e-10 || distance > 1e-4 {
		s.t.Errorf("the cost is %.14g and not %.14g, and the states are %.1e apart", r.Cost, s.want.Cost, distance)
	}
	s.CheckIdle(20 * time.Second)
	return r
}

func TestASystemOverTwoHostsGivesTheOrdinaryCost(t *testing.T) {
	s := newSystemSite(t)
	for _, ranks := range [][]*testenv.Host{{s.B}, {s.A, s.B}, {s.B, s.A, s.A, s.B}} {
		if r := s.mustAgree(s.start(ranks)); r.System.Size != 16 || r.System.Ranks != len(ranks) {
			t.Errorf("on %d ranks the result says %+v", len(ranks), r.System)
		}
	}
}

func TestASystemOutlivesARankTheHostAndTheLink(t *testing.T) {
	s := newSystemSite(t)
	ranks := []*testenv.Host{s.A, s.B}

	cmd, output := s.pause(ranks)
	processes := s.B.Processes()
	processes[slices.IndexFunc(processes, func(p testenv.Process) bool { return strings.HasPrefix(p.Command, s.python) })].Kill()
	if r := s.mustAgree(cmd, output); r.Counts.Restarts != 1 {
		t.Errorf("the rank's death led to %d restarts:\n%s", r.Counts.Restarts, output)
	}

	cmd, _ = s.pause(ranks)
	time.Sleep(200 * time.Millisecond) // for the checkpoint
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	s.CheckIdle(time.Minute)
	if r := s.mustAgree(s.start([]*testenv.Host{s.B, s.A, s.B, s.A}, "--resume")); r.ResumedAt < 2 {
		t.Errorf("the run resumed at step %d", r.ResumedAt)
	}

	cmd, output = s.pause(ranks, "--set", "system.max_restarts=0")
	s.Cut()
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 3 || !strings.Contains(output.String(), "node2") || !strings.Contains(output.String(), "--resume") {
		t.Errorf("after the cut, the exit code is %d:\n%s", cmd.ProcessState.ExitCode(), output)
	}
	s.CheckIdle(time.Minute)
	s.Mend()
	s.mustAgree(s.start(ranks, "--resume"))
}
