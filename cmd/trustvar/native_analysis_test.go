package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

type object = map[string]any

// ring is the 4D-Var of the system in the MPI examples. Its size is no multiple of 4, so the
// ranks' parts differ in length.
type ring struct{ size, steps, spacing int }

func (r ring) background(i int) float64 { return 2 + 4*math.Sin(0.8*float64(i+1)) }

func (r ring) observed(i, step int) float64 { return r.background(i) + math.Cos(float64(3*i+step)) }

// withModel poses the problem to the host, which holds the state, B and the observation operator.
func (r ring) withModel(model object) object {
	var state, values []float64
	var sites, steps []int
	b := make([][]float64, r.size)
	for i := range r.size {
		state, b[i] = append(state, r.background(i)), make([]float64, r.size)
		b[i][i], b[i][(i+1)%r.size], b[i][(i+r.size-1)%r.size] = 0.36, 0.4*0.36, 0.4*0.36
		for step := 0; i%r.spacing == 0 && step <= r.steps; step++ {
			sites, steps, values = append(sites, i), append(steps, step), append(values, r.observed(i, step))
		}
	}
	return object{
		"background": object{"state": state, "covariance": object{"matrix": b}}, "model": model, "solver": object{"tolerance": 1e-12},
		"observations": []object{{"values": values, "covariance": object{"sigma": 0.3}, "step": steps, "operator": object{"select": sites}}},
	}
}

// asSystem leaves all but the observations to a library.
func (r ring) asSystem(system object) object {
	runFile := r.withModel(nil)
	group := runFile["observations"].([]object)[0]
	system["options"] = object{"size": r.size, "steps": r.steps, "spacing": r.spacing, "sigma": 0.6}
	return object{
		"system": system, "solver": runFile["solver"],
		"observations": []object{{"values": group["values"], "covariance": group["covariance"]}},
	}
}

// runWith runs a run file by a command that is given its arguments, and returns the result and the prints.
func runWith(t *testing.T, command func(...string) *exec.Cmd, runFile object) (o outcome, prints string, err error) {
	t.Helper()
	o.dir = t.TempDir()
	cmd := command("trustvar", "run", writeRunFile(t, string(testkit.Must(json.Marshal(runFile)))), "--json", "--output", o.dir)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(stdout, &o)
	}
	return o, stderr.String(), err
}

func here(words ...string) *exec.Cmd { return exec.Command(words[0], words[1:]...) }

// buildExample writes out and builds an MPI example, and returns its folder.
func (m mpiKind) buildExample(t *testing.T, language string) string {
	t.Helper()
	needsLibraries(t, "gfortran")
	needsMPIHeaders(t, "mpicc."+string(m))
	dir := t.TempDir()
	shell(t, dir, fmt.Sprintf("trustvar plugin new %s-mpi . && make CC=mpicc.%s FC=mpif90.%[2]s CFLAGS= FFLAGS=-fcheck=bounds", language, m))
	return dir
}

// writtenAnalysis joins the files that the ranks of the example's system have written.
func writtenAnalysis(dir string) (x []float64) {
	for _, name := range testkit.Must(filepath.Glob(filepath.Join(dir, "analysis-*.bin"))) {
		data := testkit.Must(os.ReadFile(name))
		part := make([]float64, len(data)/8)
		testkit.Must(binary.Decode(data, binary.NativeEndian, part))
		x = append(x, part...)
	}
	return x
}

func TestOneAnalysisSeriallyAndOnTwoHosts(t *testing.T) {
	c := testenv.TwoHosts(t)
	problem := ring{size: 22, steps: 2, spacing: 3}
	want, prints, err := runWith(t, here, problem.withModel(object{"builtin": "lorenz96"}))
	if err != nil {
		t.Fatalf("%v\n%s", err, prints)
	}
	compare := func(t *testing.T, runFile object, analysis func(outcome) []float64) {
		got, prints, err := runWith(t, c.A.Command, runFile)
		if err != nil {
			t.Fatalf("%v\n%s", err, prints)
		}
		t.Logf("the cost is %.15g, and serially %.15g", got.Cost, want.Cost)
		if !(math.Abs(got.Cost-want.Cost) <= 1e-8) {
			t.Error("the costs differ")
		}
		if x := analysis(got); !floats.EqualApprox(x, want.solution(), 1e-4) {
			t.Errorf("the analysis is %v, want %v", x, want.solution())
		}
		c.CheckIdle(10 * time.Second)
	}
	fortran := openMPI.buildExample(t, "fortran")
	for _, job := range []struct {
		name, dir string
		launcher  []string
	}{
		{"Fortran on 1", fortran, c.MPIRun(c.B)},
		{"Fortran on 2", fortran, c.MPIRun(c.A, c.B)},
		{"Fortran on 4", fortran, c.MPIRun(c.B, c.A, c.B, c.A)},
		{"Fortran with MPICH", mpich.buildExample(t, "fortran"), c.MPICHRun(c.B, c.A)},
		{"C on 3", openMPI.buildExample(t, "c"), c.MPIRun(c.B, c.A, c.A)},
	} {
		t.Run(job.name+", model", func(t *testing.T) {
			compare(t, problem.withModel(object{"plugin": serving(job.launcher, job.dir+"/model.so")}), outcome.solution)
		})
		t.Run(job.name+", system", func(t *testing.T) {
			compare(t, problem.asSystem(object{"plugin": serving(job.launcher, job.dir+"/system.so")}),
				func(o outcome) []float64 { return writtenAnalysis(o.dir) })
		})
	}
}

// The library doubles the second of two values, so the cost at the analysis of y = (1, 5) is
// ½(1²/2 + 5²/5).
func TestSystemInALibrary(t *testing.T) {
	library := openMPI.build(t, "ranks.c", "-DSYSTEM")
	run := func(system object, fault string, values ...float64) (outcome, string, error) {
		system["options"] = object{"fault": fault}
		return runWith(t, here, object{"system": system, "observations": []object{{"values": values}}})
	}
	onRanks := object{"plugin": serving(openMPI.launcher(t, 2), library)}
	if got, prints, err := run(onRanks, "", 1, 5); err != nil || math.Abs(got.Cost-2.75) > 1e-8 {
		t.Errorf("on two ranks, the cost is %v, %v\n%s", got.Cost, err, prints)
	}
	if got, prints, err := run(onRanks, "once", 1, 5); err != nil || math.Abs(got.Cost-2.75) > 1e-8 || !strings.Contains(prints, "restarting it") {
		t.Errorf("after a rank was killed, the cost is %v, %v\n%s", got.Cost, err, prints)
	}
	if got, prints, err := run(onRanks, "spoil", 1, 5); err != nil || math.Abs(got.Cost-2.75) > 1e-8 {
		t.Errorf("with functions that overwrite their inputs, the cost is %v, %v\n%s", got.Cost, err, prints)
	}
	if got, prints, err := run(object{"library": library}, "", 1); err != nil || math.Abs(got.Cost-0.25) > 1e-8 {
		t.Errorf("without a launcher, the cost is %v, %v\n%s", got.Cost, err, prints)
	}
	for fault, want := range map[string]string{
		"background": "refused its configuration: on rank 1, trustvar_background returned 1: there is no forecast",
		"adjoint":    "on rank 1, adjoint gave NaN",
		"inexact":    "on rank 1, it set omega_reached to 0.5",
	} {
		if _, prints, err := run(onRanks, fault, 1, 5); err == nil || !strings.Contains(prints, want) || strings.Contains(prints, "died") {
			t.Errorf("a fault in %s gave %v\n%s", fault, err, prints)
		}
	}
	if _, prints, err := run(onRanks, "", 1, 5, 7); fmt.Sprint(err) != "exit status 2" || !strings.Contains(prints, "gives 2 simulated observations, but the groups have 3 rows in all; the ranks give [1 1]") {
		t.Errorf("too many observations gave %v\n%s", err, prints)
	}
}
