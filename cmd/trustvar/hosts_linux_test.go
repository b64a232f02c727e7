package main

import (
	"bufio"
	"cmp"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

const smallFourDVar = `
size: 16
model: {builtin: lorenz96}
twin: {seed: 1, truth: 8, perturbation: 2, spin_up: 5}
background: {covariance: {sigma: 0.6}}
observations: [{operator: {select: {from: 0, to: 14, step: 2}}, repeat_at: [0, 2, 4], covariance: {sigma: 0.3}}]
solver: {tolerance: 1e-12}`

// clusterRun is a run of the Python MPI example's model on two hosts.
type clusterRun struct {
	*testenv.Cluster
	t      *testing.T
	python []string
	cue    string // begins the line of standard error at which a run is interrupted
}

func newClusterRun(t *testing.T, runFile string) clusterRun {
	c := testenv.TwoHosts(t)
	testkit.Must(0, os.WriteFile(filepath.Join(c.Shared, "run.yaml"), []byte(runFile), 0o666))
	root := testenv.Root(t)
	return clusterRun{c, t, []string{
		testenv.Python(t, "numpy", "grpc", "google.protobuf", "mpi4py"), "-B",
		filepath.Join(root, "cmd", "trustvar", "testdata", "halting.py"), filepath.Join(root, "examples", "plugin-mpi", "model.py"),
	}, "halted"}
}

// on returns the flags that put the model's ranks on some hosts.
func (r clusterRun) on(ranks ...*testenv.Host) []string {
	return []string{"--set", "model={plugin: " + asList(append(r.MPIRun(ranks...), r.python...)...) + "}"}
}

func (r clusterRun) command(flags []string, more ...string) *exec.Cmd {
	return r.A.Command(slices.Concat([]string{"trustvar", "run", "run.yaml", "--output", "out"}, flags, more)...)
}

func (r clusterRun) solution() []float64 {
	return outcome{dir: filepath.Join(r.Shared, "out")}.solution()
}

// uninterrupted returns the solution of a whole run, and removes its results.
func (r clusterRun) uninterrupted(flags []string) []float64 {
	if got := attempt(r.t, r.command(flags)); got.code != 0 {
		r.t.Fatal(got.stderr)
	}
	defer func() { testkit.Must(0, os.RemoveAll(filepath.Join(r.Shared, "out"))) }()
	return r.solution()
}

// interrupt calls mishap in the middle of a run, and returns the exit code and standard error.
func (r clusterRun) interrupt(cmd *exec.Cmd, mishap func()) (code int, stderr string) {
	testkit.Must(0, os.WriteFile(filepath.Join(r.Shared, "halt"), nil, 0o666))
	lines := bufio.NewScanner(testkit.Must(cmd.StderrPipe()))
	testkit.Must(0, cmd.Start())
	defer time.AfterFunc(5*time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
	happened := false
	for lines.Scan() {
		if stderr += lines.Text() + "\n"; !happened && strings.HasPrefix(strings.TrimSpace(lines.Text()), r.cue) {
			happened = true
			mishap()
		}
	}
	_ = cmd.Wait()
	if !happened {
		r.t.Fatalf("the run was never interrupted:\n%s", stderr)
	}
	return cmd.ProcessState.ExitCode(), stderr
}

// killHost kills a halted run once its checkpoint has a step to resume from. The solver does not
// wait for the disk, so the file may lag behind the model.
func (r clusterRun) killHost(cmd *exec.Cmd) {
	if !testenv.Eventually(time.Minute, func() bool {
		f, err := checkpoint.Read(filepath.Join(r.Shared, "out"))
		return err == nil && f.Iterations > 0
	}) {
		r.t.Error("no step reached the checkpoint")
	}
	testkit.Must(0, cmd.Process.Kill())
}

// killRanksOnB kills the model's processes on the second host.
func (r clusterRun) killRanksOnB() {
	for _, p := range r.B.Processes() {
		if strings.HasPrefix(p.Command, r.python[0]) {
			p.Kill()
		}
	}
}

// checkClean checks that no process is left on either host, and none of trustvar's folders.
func (r clusterRun) checkClean() {
	r.t.Helper()
	r.CheckIdle(30 * time.Second)
	for _, h := range []*testenv.Host{r.A, r.B} {
		if left := testkit.Must(h.Command("find", r.Temp, r.Shared, "-name", "*trustvar-*").Output()); len(left) > 0 {
			r.t.Errorf("left on %s: %s", h.Name, left)
		}
	}
}

func TestRanksOnTwoHostsGiveTheSerialCost(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar)
	want := attempt(t, r.command(nil)).Cost
	for where, ranks := range map[string][]*testenv.Host{
		"node1, shared memory: True":  {r.A, r.B},
		"node2, shared memory: False": {r.B, r.A, r.B, r.A},
	} {
		got := attempt(t, r.command(r.on(ranks...)))
		if got.code != 0 || !(math.Abs(got.Cost-want) <= 1e-10*want) || !strings.Contains(got.stderr, "rank 0 is on "+where) {
			t.Errorf("with rank 0 on %s the cost is %v, want %v\n%s", where, got.Cost, want, got.stderr)
		}
		r.checkClean()
	}
}

func TestTeamsOnTwoHostsGiveTheEnsembleOfOneTeam(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar+"\nensemble: {members: 8, seed: 1}")
	one := attempt(t, r.command(r.on(r.A, r.B), "--set", "solver.max_iterations=3"))
	want := r.solution()
	two := attempt(t, r.command(r.on(r.A, r.B, r.B, r.A), "--set", "solver.max_iterations=3", "--set", "model.workers=2"))
	if two.code != one.code || two.Cost != one.Cost || !slices.Equal(r.solution(), want) {
		t.Errorf("two teams reach %v, and one %v\n%s", two.Cost, one.Cost, two.stderr)
	}
	r.checkClean()
}

// The command is copied to A's own temporary folder, which B cannot see.
func TestTheOtherHostNeedsASharedFolderOrTrustvar(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar)
	own := testenv.Program(t, "trustvar")
	testkit.Must(r.A.Command("cp", own, "run.yaml", r.Temp).Output())
	run := func(dir string) (string, error) {
		output, err := r.A.Command(append([]string{r.Temp + "/trustvar", "run", dir + "/run.yaml", "--output", "out"}, r.on(r.B)...)...).CombinedOutput()
		r.checkClean()
		return string(output), err
	}
	if output, err := run(r.Shared); err != nil {
		t.Errorf("in a shared folder: %v\n%s", err, output)
	}
	if output, err := run(r.Temp); err == nil || !strings.Contains(output, "cannot start on node2, which has no trustvar") {
		t.Errorf("with neither: %v\n%s", err, output)
	}
	testkit.Must(r.B.Command("sh", "-ec", `mkdir "$TMPDIR/bin"; cp "$0" "$TMPDIR/bin"`, own).Output())
	if output, err := run(r.Temp); err != nil {
		t.Errorf("with trustvar installed: %v\n%s", err, output)
	}
}

func TestAKilledRankOnAnotherHost(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar)
	flags := r.on(r.B, r.A)
	want := r.uninterrupted(flags)
	code, stderr := r.interrupt(r.command(flags), r.killRanksOnB)
	if code != 0 || !slices.Equal(r.solution(), want) || !strings.Contains(stderr, "rank 0 on node2 ended (signal: killed); restarting it") {
		t.Errorf("exit code %d\n%s", code, stderr)
	}
	r.checkClean()
}

func TestAKilledHostOfTwoResumes(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar)
	flags := r.on(r.B, r.A)
	want, cmd := r.uninterrupted(flags), r.command(flags)
	r.interrupt(cmd, func() { r.killHost(cmd) })
	r.checkClean()
	if got := attempt(t, r.command(flags, "--resume")); got.code != 0 || got.ResumedAt == nil || *got.ResumedAt == 0 || !slices.Equal(r.solution(), want) {
		t.Errorf("exit code %d\n%s", got.code, got.stderr)
	}
	r.checkClean()
}

func TestACutLinkIsAnErrorAndTheRunResumes(t *testing.T) {
	t.Parallel()
	for _, first := range []string{"node1", "node2"} {
		t.Run("rank 0 on "+first, func(t *testing.T) {
			t.Parallel()
			r := newClusterRun(t, smallFourDVar)
			flags := r.on(r.A, r.B)
			if first == r.B.Name {
				flags = r.on(r.B, r.A)
			}
			want := r.uninterrupted(flags)
			code, stderr := r.interrupt(r.command(flags), func() {
				r.Cut()
				testkit.Must(0, os.WriteFile(filepath.Join(r.Shared, "go on"), nil, 0o666))
			})
			if code != 3 || !strings.Contains(stderr, "on node2 has not answered for 20s") || !strings.Contains(stderr, "No route to host") {
				t.Errorf("exit code %d\n%s", code, stderr)
			}
			r.checkClean()
			r.Mend()
			if got := attempt(t, r.command(flags, "--resume")); got.code != 0 || !slices.Equal(r.solution(), want) {
				t.Errorf("exit code %d\n%s", got.code, got.stderr)
			}
		})
	}
}

// MPICH's launcher does not end when ssh fails.
func TestANodeThatMPICHCannotReachIsAnError(t *testing.T) {
	t.Parallel()
	c := testenv.TwoHosts(t)
	c.Cut()
	_, prints, err := runWith(t, c.A.Command, ring{size: 4, steps: 1, spacing: 2}.withModel(object{"plugin": append(c.MPICHRun(c.A, c.B), "sleep", "600")}))
	if want := "started 1 of 2 ranks, and cannot log in to a node:\n    ssh: connect to host node2"; err == nil || !strings.Contains(prints, want) {
		t.Errorf("got %v, want %q\n%s", err, want, prints)
	}
	c.CheckIdle(10 * time.Second)
}

// fortranForMPICH builds the Fortran example in the shared folder, and returns a rank's command.
func fortranForMPICH(t *testing.T, c *testenv.Cluster) []string {
	needsLibraries(t, "make", "mpif90.mpich")
	shell(t, c.Shared, "trustvar plugin new fortran-mpi model && make -C model FC=mpif90.mpich model.so")
	return []string{"trustvar", "plugin", "serve", "model/model.so"}
}

func TestMishapsUnderMPICH(t *testing.T) {
	t.Parallel()
	for want, mishap := range map[string]func(clusterRun, *exec.Cmd){
		"rank 1 on node2 ended (signal: killed)": func(r clusterRun, _ *exec.Cmd) {
			for _, p := range r.B.Processes() {
				if strings.HasSuffix(p.Command, "model.so") && !strings.Contains(p.Command, "supervise-rank") {
					p.Kill()
				}
			}
		},
		"rank 1 on node2 has not answered": func(r clusterRun, _ *exec.Cmd) { r.Cut() },
		"":                                 func(_ clusterRun, host *exec.Cmd) { testkit.Must(0, host.Process.Kill()) },
	} {
		t.Run(cmp.Or(want, "killed host"), func(t *testing.T) {
			t.Parallel()
			r := newClusterRun(t, strings.Replace(smallFourDVar, "repeat_at: [0, 2, 4], ", "", 1)+"\ncycle: {count: 100000, window: 1}")
			r.cue = "cycle " // the heading of the progress table
			command := append(r.MPICHRun(r.A, r.B), fortranForMPICH(t, r.Cluster)...)
			cmd := r.command(nil, "--set", "model={max_restarts: 0, plugin: "+asList(command...)+"}")
			code, stderr := r.interrupt(cmd, func() { mishap(r, cmd) })
			if want != "" && code != 3 || !strings.Contains(stderr, want) || strings.Contains(stderr, "BAD TERMINATION") {
				t.Errorf("exit code %d\n%s", code, stderr)
			}
			r.checkClean()
		})
	}
}
