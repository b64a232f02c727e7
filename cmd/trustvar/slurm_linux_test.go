package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestTheManualsSlurmJob(t *testing.T) {
	t.Parallel()
	c := testenv.TwoHosts(t)
	python := testenv.Python(t, "numpy", "grpc", "google.protobuf", "mpi4py")
	env := []string{"env", c.Slurm(), "PATH=" + filepath.Dir(python) + ":" + os.Getenv("PATH"), "OMPI_MCA_mpi_yield_when_idle=1"}
	recipe := testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "docs", "recipes", "mpi.md")))
	for _, block := range fence.FindAllStringSubmatch(string(recipe), -1) {
		if name, content := block[2], block[3]; name != "" {
			testkit.Must(0, os.WriteFile(filepath.Join(c.Shared, name), []byte(content), 0o666))
		}
	}

	output, err := c.B.Command(append(env, "sbatch", "--wait", "job.sh")...).CombinedOutput()
	if log, _ := os.ReadFile(filepath.Join(c.Shared, "job.log")); err != nil {
		t.Fatalf("%v\n%s%s", err, output, log)
	}
	// The increment is 2/0.8 times the weights with which the observation sees the state.
	for i, got := range (outcome{dir: filepath.Join(c.Shared, "result")}).solution() {
		if want := map[int]float64{4: 0.5, 5: 1.5, 6: 0.5}[i]; !(math.Abs(got-want) < 1e-12) {
			t.Errorf("value %d is %v, want %v", i, got, want)
		}
	}

	output, err = c.B.Command(append(env, "trustvar", "run", "run.yaml", "--set", "model.plugin=[srun, --mpi=none, -n, 2, python3, model.py]")...).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "give --mpi=pmix") {
		t.Errorf("without PMI: %v\n%s", err, output)
	}
}

func TestSlurmStartsMPICH(t *testing.T) {
	t.Parallel()
	r := newClusterRun(t, smallFourDVar)
	slurm, model := r.Slurm(), fortranForMPICH(t, r.Cluster)
	run := func(pmi string) *exec.Cmd {
		command := append([]string{"srun", "--mpi=" + pmi, "-n", "2"}, model...)
		return r.B.Command("env", slurm, "trustvar", "run", "run.yaml", "--output", pmi, "--set", "model={plugin: "+asList(command...)+"}")
	}
	if got, want := attempt(t, run("pmi2")), attempt(t, r.command(nil)).Cost; got.code != 0 || !(math.Abs(got.Cost-want) <= 1e-10*want) {
		t.Errorf("the cost is %v, want %v\n%s", got.Cost, want, got.stderr)
	}
	if output, err := run("none").CombinedOutput(); err == nil || !strings.Contains(string(output), "started 2 ranks, but MPI counts 1") {
		t.Errorf("without PMI: %v\n%s", err, output)
	}
}
