package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// The test binary is a plugin when its first argument says so.
func init() {
	if len(os.Args) == 3 && os.Args[1] == "serve-mortal" {
		serveMortal(testkit.Must(strconv.Atoi(os.Args[2])))
		os.Exit(0)
	}
}

// serveMortal serves fᵢ = xᵢ + sin(xᵢ₊₁)/2 on a ring. In its first life it is
// killed during the given step, and leaves a list of its mappings in the file
// "maps". Otherwise it leaves the number of its steps in "steps".
func serveMortal(fatal int) {
	_, reborn := os.Stat("maps")
	steps := 0
	step := func() error {
		if steps++; steps != fatal || reborn == nil {
			return nil
		}
		if err := os.WriteFile("maps", testkit.Must(os.ReadFile("/proc/self/maps")), 0o666); err != nil {
			return err
		}
		return syscall.Kill(os.Getpid(), syscall.SIGKILL)
	}
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		n := setup.Inputs
		each := func(f func(i, next int)) error {
			for i := range n {
				f(i, (i+1)%n)
			}
			return step()
		}
		return plugins.Functions{
			Inputs: n, Outputs: n,
			Apply: func(dst, x []float64) error {
				return each(func(i, k int) { dst[i] = x[i] + math.Sin(x[k])/2 })
			},
			Tangent: func(dst, x, dx []float64) error {
				return each(func(i, k int) { dst[i] = dx[i] + math.Cos(x[k])/2*dx[k] })
			},
			Adjoint: func(dst, x, dy []float64) error {
				return each(func(i, k int) { dst[k] = dy[k] + math.Cos(x[k])/2*dy[i] })
			},
		}, setup.Options(&struct{}{})
	})
	_ = os.WriteFile("steps", []byte(strconv.Itoa(steps)), 0o666)
}

// survive solves a run file, and checks that the answer is want's to the last bit.
func survive(t *testing.T, want outcome, restarts int, runFile string, set ...string) {
	t.Helper()
	got := converge(t, runFile, set...)
	var result struct {
		Counts struct {
			Restarts int `json:"plugin_restarts"`
		}
	}
	if err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(got.dir, "result.json"))), &result); err != nil {
		t.Fatal(err)
	}
	if got.Cost != want.Cost || !slices.Equal(got.solution(), want.solution()) || result.Counts.Restarts != restarts {
		t.Errorf("got a cost of %.17g after %d restarts, want %.17g after %d", got.Cost, result.Counts.Restarts, want.Cost, restarts)
	}
	if left := processesIn(filepath.Dir(runFile)); left != nil {
		t.Errorf("left running: %v", left)
	}
}

// sharedMapping matches a line of /proc/PID/maps: the device and inode, and the name.
var sharedMapping = regexp.MustCompile(`(?m)^\S+ rw-s \S+ (\S+ \d+ ) *(.*)$`)

// checkFreed checks that a dead process's shared memory has no name and no user.
func checkFreed(t *testing.T, maps string) {
	t.Helper()
	shared := sharedMapping.FindAllStringSubmatch(maps, -1)
	if shared == nil {
		t.Error("the plugin shared no memory")
	}
	for _, mapping := range shared {
		if !strings.HasSuffix(mapping[2], "(deleted)") {
			t.Errorf("%s outlives its processes", mapping[2])
		}
		for _, path := range testkit.Must(filepath.Glob("/proc/[0-9]*/maps")) {
			if other, _ := os.ReadFile(path); strings.Contains(string(other), mapping[1]) {
				t.Errorf("%s still has %s", path, mapping[0])
			}
		}
	}
}

func TestFiftyKills(t *testing.T) {
	testenv.Slow(t)
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	const text = `
size: 6
model: {plugin: [%q, serve-mortal, %d]}
twin: {seed: 1, truth: 1, perturbation: 1, spin_up: 2}
background: {covariance: {sigma: 0.5}}
observations: [{operator: {select: [0, 2, 4]}, repeat_at: [1, 2, 4], covariance: {sigma: 0.1}}]`
	self := testkit.Must(os.Executable())
	uninterrupted := writeRunFile(t, fmt.Sprintf(text, self, 0))
	want := converge(t, uninterrupted)
	steps := testkit.Must(strconv.Atoi(string(testkit.Must(os.ReadFile(filepath.Join(filepath.Dir(uninterrupted), "steps"))))))
	if want.Counts.Iterations < 3 {
		t.Fatalf("a run of %d iterations is too short to try", want.Counts.Iterations)
	}

	for _, point := range rand.New(rand.NewPCG(5, 0)).Perm(steps)[:50] {
		runFile := writeRunFile(t, fmt.Sprintf(text, self, point+1))
		survive(t, want, 1, runFile)
		checkFreed(t, string(testkit.Must(os.ReadFile(filepath.Join(filepath.Dir(runFile), "maps")))))
		if left := testkit.Must(os.ReadDir(temp)); len(left) > 0 {
			t.Errorf("%v was left behind", left)
		}
		if t.Failed() {
			t.Fatalf("with a kill in step %d of %d", point+1, steps)
		}
	}
}

func TestKilledPython(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, mpi := range pythons {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			command, example := pythonOn(t, mpi)
			command = append(command, filepath.Join(testenv.Root(t), "cmd", "trustvar", "testdata", "mortal.py"), filepath.Join(example, "model.py"))
			deaths := []string{"0:333", "0:250"}
			if mpi {
				deaths[1] = "1:250"
			}
			runFile := writeRunFile(t, string(testkit.Must(os.ReadFile(filepath.Join(example, "run.yaml")))))
			want := converge(t, runFile, "model.plugin="+asList(command...))
			survive(t, want, 2, runFile, "model.plugin="+asList(append(command, deaths...)...))
		})
	}
}
