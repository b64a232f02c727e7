package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// systemRun is a 4D-Var as a system on two hosts. It has a missing value, and a group that needs inner solves.
type systemRun struct {
	clusterRun
	ordinary outcome // of the same 4D-Var on one host
}

func newSystemRun(t *testing.T) systemRun {
	const groups = `solver: {tolerance: 1e-12}
observations:
  - {values: first.txt, covariance: {sigma: 0.7}}
  - {values: last.txt, x: {from: 0, to: 15}, covariance: {sigma: 0.5, correlation: soar, length: 1, inverse: cg}%s}
`
	r, rng := systemRun{clusterRun: newClusterRun(t, fmt.Sprintf(groups, ""))}, dt.NewRand(1)
	r.python[2] = filepath.Join(testenv.Root(t), "cmd", "trustvar", "testdata", "lorenz96_system.py")
	column := func(n int) string {
		var text strings.Builder
		for _, z := range rng.Vector(n) {
			fmt.Fprintln(&text, 3+z)
		}
		return text.String()
	}
	for name, text := range map[string]string{
		"xb.txt": column(16), "first.txt": column(15) + "nan\n", "last.txt": column(16),
		"ordinary.yaml": fmt.Sprintf(groups, ", step: 3") + "model: {builtin: lorenz96}\nbackground: {state: xb.txt, covariance: {sigma: 0.8}}\n",
	} {
		testkit.Must(0, os.WriteFile(filepath.Join(r.Shared, name), []byte(text), 0o666))
	}
	r.ordinary = converge(t, filepath.Join(r.Shared, "ordinary.yaml"))
	return r
}

// on returns the flags that put the system's ranks on some hosts.
func (r systemRun) on(ranks ...*testenv.Host) []string {
	return []string{"--set", "system.plugin=" + asList(append(r.MPIRun(ranks...), r.python...)...)}
}

// checkSolution compares what the ranks have written with the ordinary run's solution, and removes it.
func (r systemRun) checkSolution(code int, stderr string) {
	r.t.Helper()
	if code != 0 {
		r.t.Fatalf("exit code %d\n%s", code, stderr)
	}
	if distance := floats.Distance(r.solution(), r.ordinary.solution(), math.Inf(1)); !(distance < 1e-4) {
		r.t.Errorf("the solution is %.1e from the ordinary one", distance)
	}
	testkit.Must(0, os.RemoveAll(filepath.Join(r.Shared, "out")))
	r.checkClean()
}

// finish makes a run that must end at the ordinary cost and solution.
func (r systemRun) finish(flags []string, more ...string) (resumedAt *int) {
	r.t.Helper()
	got := attempt(r.t, r.command(flags, more...))
	if r.checkSolution(got.code, got.stderr); !(math.Abs(got.Cost/r.ordinary.Cost-1) <= 1e-10) {
		r.t.Errorf("the cost is %.14g, and the ordinary one %.14g", got.Cost, r.ordinary.Cost)
	}
	return got.ResumedAt
}

func TestASystemOnTwoHostsGivesTheOrdinaryCost(t *testing.T) {
	t.Parallel()
	r := newSystemRun(t)
	for _, ranks := range [][]*testenv.Host{{r.B}, {r.A, r.B}, {r.B, r.A, r.A, r.B}} {
		r.finish(r.on(ranks...))
	}
}

func TestASystemOutlivesAKilledRank(t *testing.T) {
	t.Parallel()
	r := newSystemRun(t)
	code, stderr := r.interrupt(r.command(r.on(r.A, r.B)), r.killRanksOnB)
	if r.checkSolution(code, stderr); !strings.Contains(stderr, "rank 1 on node2 ended (signal: killed); restarting it") {
		t.Errorf("the restart is not announced:\n%s", stderr)
	}
}

func TestASystemResumesOnOtherRanksAfterItsHostIsKilled(t *testing.T) {
	t.Parallel()
	r := newSystemRun(t)
	cmd := r.command(r.on(r.A, r.B))
	r.interrupt(cmd, func() { r.killHost(cmd) })
	r.checkClean()
	if at := r.finish(r.on(r.B, r.A, r.B), "--resume"); at == nil || *at == 0 {
		t.Error("the run started afresh")
	}
}

func TestASystemResumesAfterItsLinkIsCut(t *testing.T) {
	t.Parallel()
	r := newSystemRun(t)
	flags := r.on(r.A, r.B)
	code, stderr := r.interrupt(r.command(flags, "--set", "system.max_restarts=0"), r.Cut)
	if code != 3 || !strings.Contains(stderr, "node2") || !strings.Contains(stderr, "--resume") {
		t.Errorf("exit code %d\n%s", code, stderr)
	}
	r.checkClean()
	r.Mend()
	if at := r.finish(flags, "--resume"); at == nil || *at == 0 {
		t.Error("the run started afresh")
	}
}
