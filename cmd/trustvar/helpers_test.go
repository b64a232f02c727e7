package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func writeRunFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run.yaml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func bundled(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "configs", name+".yaml")
}

func asList(words ...string) string { return string(testkit.Must(json.Marshal(words))) }

// commandToRun returns `trustvar run` with some flags, and a --set for each assignment.
func commandToRun(runFile, output string, set []string, flags ...string) *exec.Cmd {
	cmd := exec.Command("trustvar", append([]string{"run", runFile, "--output", output}, flags...)...)
	for _, assignment := range set {
		cmd.Args = append(cmd.Args, "--set", assignment)
	}
	return cmd
}

// outcome is part of result.json, with the folder that it is in.
type outcome struct {
	dir         string
	Cost        float64
	InitialCost float64 `json:"initial_cost"`
	Estimated   bool    `json:"bounds_estimated"`
	Counts      struct {
		Iterations         int
		CovarianceProducts int `json:"covariance_products"`
		Products           struct{ Double, Single, Half int }
	}
	Observations []struct{ Used, Read int }
}

// converge runs the command, which must converge.
func converge(t *testing.T, runFile string, set ...string) outcome {
	t.Helper()
	o := outcome{dir: t.TempDir()}
	cmd := commandToRun(runFile, o.dir, set, "--json")
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err = errors.Join(err, json.Unmarshal(stdout, &o)); err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return o
}

func (o outcome) solution() []float64 {
	return testkit.Must(testkit.Must(dataio.Open(filepath.Join(o.dir, "solution.npy"))).Read("", nil)).Data
}

// fitted is result.json, with what the command printed beside it.
type fitted struct {
	code   int
	stderr string

	Version          int
	Status           string
	Cost             float64
	Parameters       map[string]float64
	StandardErrors   map[string]*float64 `json:"standard_errors"`
	Correlation      [][]*float64
	DegreesOfFreedom int  `json:"degrees_of_freedom"`
	Scaled           bool `json:"standard_errors_scaled"`
	ResumedAt        *int `json:"resumed_at"`
	Warnings         []string
	Counts           struct {
		Iterations, Evaluations int
		CG                      int `json:"cg_iterations"`
		Products                int `json:"covariance_products"`
	}
}

// attempt runs the command with --json, however that ends.
func attempt(t *testing.T, cmd *exec.Cmd) (f fitted) {
	t.Helper()
	var stderr strings.Builder
	cmd.Args, cmd.Stderr = append(cmd.Args, "--json"), &stderr
	stdout, _ := cmd.Output()
	f.code, f.stderr = cmd.ProcessState.ExitCode(), stderr.String()
	if err := json.Unmarshal(stdout, &f); err != nil {
		t.Fatalf("exit code %d, and no result: %v\n%s", f.code, err, f.stderr)
	}
	return f
}

func fit(t *testing.T, runFile string, set ...string) fitted {
	t.Helper()
	return attempt(t, commandToRun(runFile, t.TempDir(), set))
}

// in returns the named parameters and their standard errors, NaN where there is none.
func (f fitted) in(names ...string) (values, errors []float64) {
	for _, name := range names {
		e := math.NaN()
		if known := f.StandardErrors[name]; known != nil {
			e = *known
		}
		values, errors = append(values, f.Parameters[name]), append(errors, e)
	}
	return values, errors
}
