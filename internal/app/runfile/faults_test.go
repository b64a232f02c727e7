package runfile_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// group returns a run file with a state of two values, and on line 2 a group with the given keys.
func group(keys string) string { return "initial: [0, 0]\nobservations: [{name: g, " + keys + "}]\n" }

func background(keys string) string { return "background: {" + keys + "}" + anyGroup }

func TestFaults(t *testing.T) {
	const (
		model = "model: identity\n"
		soar  = "covariance: {sigma: 1, correlation: soar, length: 1}"
	)
	size, indefinite := operators.ErrSize, operators.ErrNotPositiveDefinite
	for _, c := range []struct {
		text, want string
		is         error
	}{
		{"\x00\x01\x02\x00\x00", "run.yaml: ", nil},
		{strings.Repeat("#", 9<<20), "at most 8 MiB", nil},
		{background("state: none.npy"), "run.yaml:1:21: background.state: ", fs.ErrNotExist},
		{group("file: none.csv, values: y"), `run.yaml:2:32: group "g": observations[0].file: `, fs.ErrNotExist},
		{group("values: 1, covariance: {matrix: none.npy}"), "observations[0].covariance.matrix: ", fs.ErrNotExist},
		{group("file: obs.csv, values: temperature"), `group "g": observations[0].values: `, nil},

		{background("state: 1"), `add the key "size"`, nil},
		{background("state: [1, 2]") + "size: 3", "size: size mismatch: it is 3, but background.state (line 1) has 2 values", size},
		{background("state: [1]") + grid, "it has 1 values, but grid (line 4) has 2×3 = 6 points", size},
		{background("state: [1, 2], covariance: {matrix: R.npy}"), "it has 3 rows, but background.state (line 1) has 2 values", size},
		{background("state: 1, covariance: {matrix: H.npy}"), "it is 3×2, but must be square", size},
		{group("values: [1, 2, 3]"), "but initial (line 1) has 2 values (the group's operator is the identity", size},
		{group("values: [1, 2, 3]"), "give an operator such as {select: [0]}", size},
		{group("values: [1, 2, 3], lat: 0, lon: 0"), `add "operator: interpolate"`, size},
		{"background: {state: 1, covariance: {sigma: 1}}\nobservations: [{values: 1, lat: [5, 2], lon: [15, 12], operator: interpolate}]\n" + grid,
			"(outside the grid: 2): those outside lie at latitudes 2 to 5 and longitudes 12 to 15; check that lat and lon are not swapped", nil},
		{group("values: [1, 2], operator: {matrix: H.npy}"), "it has 3 rows, but observations[0].values (line 2) has 2 values", size},
		{group("values: 1, operator: {matrix: R.npy}"), "it has 3 columns, but initial (line 1) has 2 values", size},
		{group("values: 1, step: 1") + "model: {matrix: R.npy}", "model.matrix: size mismatch: it has 3 rows", size},

		{background("state: [1, ~]"), "background.state: index 1: the value is missing", nil},
		{background("state: {file: obs.csv, variable: y}"), "obs.csv:3 (index 1): the value is missing", nil},
		{background("state: 1, covariance: {sigma: [1, ~]}"), "sigma: index 1: the value is missing", nil},
		{background("state: 1, covariance: {sigma: [1, -1]}"), "sigma: index 1: a standard deviation cannot be -1", nil},
		{background("state: 1, lat: [0, 91], lon: 0, " + soar), "background.lat: index 1: 91 is not a latitude", nil},
		{background("state: 1, covariance: {matrix: [[1, 2], [2, 1]]}"), "run.yaml:1:36: background.covariance: ", indefinite},
		{background("state: 1, covariance: {matrix: [[1, 0], [0.5, 1]]}"), "background.covariance: ", operators.ErrNotSymmetric},

		{background("state: {file: forecast.nc, variable: pmsl}"), "as in {variable: pmsl, at: {time: 0}}", nil},
		{background("state: {file: forecast.nc, variable: plain}, x: 1, " + soar), "background.x: conflicts with the grid", nil},
		{background("state: H.npy") + grid, "its shape is 3×2, but the grid has 2 latitudes by 3 longitudes", size},
		{background("state: {file: forecast.nc, variable: plain}") + "grid: {lat: [10, 30], lon: [0, 5, 10]}", "is 20, but that of the grid is 10", nil},
		{background("state: 1") + "grid: {lat: [1, 1], lon: 0}", "run.yaml:3:7: grid: ", nil},
		{background("state: 1") + "grid: {lat: [1, ~], lon: 0}", "grid.lat: index 1: the value is missing", nil},
		{group("values: 1, lat: 1, lon: 1, operator: interpolate"), "operator: interpolate needs a grid", nil},

		{group("values: infinite.csv"), "infinite.csv:3 (index 1): the value is infinite", nil},
		{group("values: H.npy, operator: {select: 0}"), "holds an array of shape [3 2]", nil},
		{group("file: bad.csv, values: y, step: half") + model, "bad.csv:5 (index 1): 0.5 is not a step", nil},
		{group("file: bad.csv, values: y, step: negative") + model, "bad.csv:5 (index 1): -1 is not a step", nil},
		{group("file: bad.csv, values: y, operator: {select: big}"), "bad.csv:5 (index 1): 99 is not a component of the state, which is a whole number from 0 to 1", nil},
		{group("values: 1, covariance: {sigma: 0}"), "covariance.sigma: the standard deviation of an observation must be positive, not 0", nil},
		{group("values: 1, lat: -100, lon: 0"), "observations[0].lat: -100 is not a latitude", nil},
		{group("values: [~, 1], lat: [0, ~], lon: 0"), `group "g": observations[0]: none of its 2 observations can be used (missing position: 1, missing value: 1)`, nil},
		{group("values: 1, operator: {matrix: [[1, 0], [0, ~]]}"), "the entry in row 1 and column 1, counting from 0, is missing", nil},
		{group("values: 1, covariance: {matrix: [[1, 2], [2, 1]]}"), `group "g": observations[0].covariance: `, indefinite},
		{group("values: 1, covariance: {matrix: [[1, 0], [0.5, 1]]}"), `group "g": observations[0].covariance: `, operators.ErrNotSymmetric},
		{group("values: 1, x: 0, " + soar), "nugget", indefinite},

		{group("values: 1, repeat_at: [1, 1]") + model, "repeat_at: index 1: step 1 is given twice", nil},
		{group("values: 1, repeat_at: 1.5") + model, "repeat_at: 1.5 is not a step", nil},
		{group("values: [1, 2, 3], repeat_at: [1, 2]") + model, "3 values, which do not divide among the 2 steps", size},
		{group("values: H.npy, repeat_at: [1, 2]") + model, "its shape is 3×2, but observations[0].repeat_at (line 2) has 2 steps", size},
		{group("step: 0") + "model: {matrix: [[1e300, 0], [0, 1]]}\ntwin: {truth: 1, spin_up: 2}", "model: spinning up the truth: value 0 of the result is +Inf", nil},
		{group("step: 2") + "model: {matrix: [[1e300, 0], [0, 1]]}\ntwin: {truth: 1}", "model: running the truth", nil},

		{group("values: 1, step: 1") + "model: {plugin: [./none]}", "run.yaml:3:8: model: ", plugins.ErrFailed},
		{group("values: 1, step: 1") + "model: {builtin: lorenz96, options: {colour: red}}", "run.yaml:3:8: model: ", plugins.ErrConfig},
		{group("values: [1, 2], operator: {" + plugin("map", "H.npy") + "}"), `group "g": observations[0].operator: `, plugins.ErrConfig},
		{group("values: 1, operator: {select: [0, 1, 1]}, covariance: {" + plugin("map", "R.npy") + "}"), "observations[0].covariance: ", plugins.ErrConfig},
	} {
		_, err := open(t.Context(), folder(t, c.text), options())
		if err == nil || !strings.Contains(err.Error(), c.want) || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%.300s\n got %v\nwant %s (%v)", c.text, err, c.want, c.is)
		}
	}
}

func TestMissingRunFile(t *testing.T) {
	if _, err := open(t.Context(), filepath.Join(t.TempDir(), "none.yaml"), options()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := open(ctx, folder(t, group("values: 1")), options()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAFaultLeavesNoPluginRunning(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("looks for a process by signal 0")
	}
	for fault, starts := range map[string]bool{
		"covariance: {sigma: -1}":                false, // found in the data, before any program starts
		"covariance: {matrix: [[1, 2], [2, 1]]}": true,
	} {
		path := folder(t, "initial: [0, 0]\nobservations: [{values: 1, operator: {"+plugin("map", "H.npy")+"}}, {values: 1, "+fault+"}]")
		if _, err := open(t.Context(), path, options()); err == nil {
			t.Fatalf("%s was accepted", fault)
		}
		pid, err := os.ReadFile(filepath.Join(filepath.Dir(path), "started"))
		if started := err == nil; started != starts {
			t.Fatalf("%s: started = %v", fault, started)
		}
		if starts && testkit.Must(os.FindProcess(testkit.Must(strconv.Atoi(string(pid))))).Signal(syscall.Signal(0)) == nil {
			t.Errorf("%s: process %s is still running", fault, pid)
		}
	}
}
