package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestCoarseProductsOfAPluginSaveWork(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	example, binary := filepath.Join(testenv.Root(t), "examples", "plugin-accuracy"), filepath.Join(t.TempDir(), "model.exe")
	if output, err := exec.Command(testenv.Program(t, "go"), "build", "-C", example, "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	// account is a run's result, and what the plugin says of its own work.
	type account struct {
		outcome
		solves, coarse, sweeps int
		worst                  float64 // the true error over the reported one
	}
	run := func(accuracy string) (a account) {
		cmd := exec.Command("trustvar", "run", filepath.Join(example, "run.yaml"), "--json", "--output", t.TempDir(),
			"--set", "model.plugin="+asList(binary), "--set", "model.options.audit=true", "--set", "solver.accuracy="+accuracy)
		var stderr strings.Builder
		cmd.Stderr = &stderr
		stdout, err := cmd.Output()
		lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
		_, unread := fmt.Sscanf(strings.Join(lines[max(0, len(lines)-2):], "\n"),
			"%d solves, %d of them coarse, took %d sweeps\nthe true error was at most %f", &a.solves, &a.coarse, &a.sweeps, &a.worst)
		if err = errors.Join(err, unread, json.Unmarshal(stdout, &a.outcome)); err != nil {
			t.Fatalf("%v\n%s", err, &stderr)
		}
		t.Logf("%s: %+v", accuracy, a)
		return a
	}
	adaptive, full := run("adaptive"), run("full")

	resumed := t.TempDir()
	for _, flag := range []string{"--set=solver.max_iterations=3", "--resume"} {
		stdout, _ := exec.Command("trustvar", "run", filepath.Join(example, "run.yaml"), "--json", "--output", resumed,
			"--set", "model.plugin="+asList(binary), flag).Output() // the first stops short, and so exits with 1
		var got outcome
		if err := json.Unmarshal(stdout, &got); err != nil || flag == "--resume" && (got.Cost != adaptive.Cost || got.Counts.Iterations != adaptive.Counts.Iterations) {
			t.Errorf("with %s: %+v, %v", flag, got, err)
		}
	}
	if 10*adaptive.coarse < 9*adaptive.solves {
		t.Error("over a tenth of the solves were fine")
	}
	if 2*adaptive.sweeps > full.sweeps || 2*adaptive.Counts.Products.Double > full.Counts.Products.Double {
		t.Error("less than half of the work was saved, by the plugin's count or by the result's")
	}
	if !(adaptive.worst > 0 && adaptive.worst <= 1) {
		t.Error("the reported accuracy does not bound the true error, or there was no error")
	}
	if !(math.Abs(adaptive.Cost-full.Cost) <= 1e-8*full.Cost) { // the solver's tolerance
		t.Error("the costs differ")
	}
}
