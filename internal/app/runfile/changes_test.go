package runfile_test

import (
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestFingerprint(t *testing.T) {
	testenv.Slow(t)
	path := folder(t, "parameters: {a: 1, b: 2}\nobservations:\n"+
		"  - {values: [1, 2, 3], operator: {"+plugin("map", "H.npy")+", options: {scale: 2}}, covariance: {matrix: R.mtx}}\n"+
		"  - {values: {file: forecast.nc, variable: scalar}, operator: {formula: a*b}}")
	earlier := loadFile(t, path).Fingerprint
	for _, c := range []struct{ set, file, content, want string }{
		{set: "solver={tolerance: 0.1, max_iterations: 3, max_time: 1, memory: 1GB, check_adjoint: false}"},
		{set: "observations.0.operator.call_timeout=1h"},
		{set: "observations.0.values=[1.0, 2e0, '3']"},
		{set: "observations.0.values=[1, 2, ~]", want: "observations[0].values has changed"},
		{set: "observations.0.operator.options.scale=3", want: "observations[0].operator.options.scale has changed"},
		{set: "observations.0.operator.options=null", want: "observations[0].operator.options.scale is gone"},
		{set: "observations.0.operator.plugin.2=./H.npy", want: "observations[0].operator.plugin has changed"},
		{set: "observations.1.operator.formula=a + b", want: "observations[1].operator.formula was a*b and is now a+b"},
		{set: "observations.1.loss.huber=1", want: "observations[1].loss.huber is new"},
		{set: "parameters={b: 2, a: 1}", want: `the order of parameters was ["a" "b"] and is now ["b" "a"]`},
		{set: "solver.accuracy=full", want: "solver.accuracy is new"},
		{set: "size=null", file: "H.npy", content: npy([]int{3, 2}, 1, 2, 3, 4, 5, 7), want: "the content of observations[0].operator.plugin[2], in H.npy, has changed"},
		{set: "size=null", file: "R.mtx", content: strings.Replace(data["R.mtx"], "3 3 6\n1 1 4", "3 3 6\n1 1 5", 1), want: "the content of observations[0].covariance.matrix, in R.mtx, has changed"},
	} {
		if c.file != "" {
			writeBeside(path, c.file, c.content)
		}
		changes := strings.Join(loadFile(t, path, c.set).Fingerprint.Changes(earlier), "; ")
		if got := strings.ReplaceAll(changes, filepath.Dir(path)+string(filepath.Separator), ""); got != c.want {
			t.Errorf("%s %s\n got %s\nwant %s", c.set, c.file, got, c.want)
		}
		if c.file != "" {
			writeBeside(path, c.file, data[c.file])
		}
	}
}

func TestWhatEntersTheFingerprint(t *testing.T) {
	const rest = "\nobservations: [{values: {file: reports.csv, variable: pressure}, operator: {select: 0}}]"
	path := folder(t, "background: {variables: {u: {state: [0]}, v: {state: [0]}}, covariance: {ensemble: H.npy}}"+rest)
	first := loadFile(t, path).Fingerprint
	for set, same := range map[string]bool{
		"diagnostics.signal_samples=0":                            true,
		"observations.0.reject=3":                                 false,
		"observations.0.withhold=0.5":                             false,
		"observations.0.values.scale=2":                           false,
		"background.covariance.weight=2":                          false,
		"background.variables={v: {state: [0]}, u: {state: [0]}}": false,
	} {
		if maps.Equal(first, loadFile(t, path, set).Fingerprint) != same {
			t.Errorf("%s: the same problem should be %v", set, same)
		}
	}
	writeBeside(path, "H.npy", npy([]int{3, 2}, 1, 2, 3, 4, 5, 7))
	if maps.Equal(first, loadFile(t, path).Fingerprint) {
		t.Error("the members are no part of it")
	}
}
