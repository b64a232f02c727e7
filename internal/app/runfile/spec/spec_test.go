package spec_test

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/configs"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	start   = "initial: 0\n"
	minimal = start + "observations: [{values: 1}]\n"
	model   = "model: identity\n"
)

// group returns a run file whose line 2 is a group with the given keys.
func group(keys string) string { return start + "observations: [{name: g, values: 1, " + keys + "}]\n" }

func parse(t *testing.T, text string, set ...string) *spec.Spec {
	t.Helper()
	s, err := spec.Parse(filepath.Join("dir", "run.yaml"), []byte(text), set)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

var faults = []struct{ text, want string }{
	{"[1]", "run.yaml:1:1: expected a map with the keys grid, size"},
	{start, `run.yaml:1:1: needs the key "observations"`},
	{"observations: [{values: 1}]", `needs the key "background" or "initial"`},
	{minimal + "sovler: {}", `run.yaml:3:1: unknown key "sovler"; did you mean "solver"?`},
	{minimal + "size: 0", "run.yaml:3:7: size: expected a whole number from 1"},
	{minimal + "grid: {lat: 1}", `run.yaml:3:7: grid: needs the key "lon"`},
	{minimal + "parameters: {a: 1}", "conflicts with initial"},
	{minimal + "bounds: {low: 0}", `did you mean "lower"?`},

	{minimal + "background: {}", `background: needs the key "state"`},
	{minimal + "background:", `background: needs the key "state"`},
	{minimal + "background: {state: 1, x: 1}", "background.x: has no effect without a correlation"},
	{minimal + "background: {state: 1, lat: 1}\ngrid: {lat: 1, lon: 1}", "background.lat: conflicts with grid (line 4)"},

	{minimal + model, "run.yaml:3:8: model: has no effect"},
	{minimal + "model: lorenz96", "model: expected identity, {matrix: FILE}, {builtin: NAME}"},
	{minimal + "model: {select: 1}", `model: unknown key "select"`},
	{minimal + "model: {matrix: m.npy, errors: {sigma: 1}}", `model: unknown key "errors"`},
	{minimal + "model: {builtin: lorentz96}", `model.builtin: unknown value "lorentz96"; did you mean "lorenz96"?`},
	{minimal + "model: {options: {}}", "model: needs one of the keys matrix, builtin, library, plugin or command"},
	{minimal + "model: {plugin: python3 model.py}", "model.plugin: expected a command as a list"},
	{minimal + "model: {plugin: []}", "model.plugin: the list is empty"},
	{minimal + "model: {plugin: [a, [b]]}", "model.plugin[1]: expected a word of the command"},
	{minimal + "model: {plugin: [a], options: [b]}", "model.options: expected a map"},
	{minimal + "model: {plugin: [a], options: {b: .inf}}", "model.options.b: expected a finite number"},

	{minimal + "twin: {}", `twin: needs the key "truth"`},
	{minimal + "twin: {truth: 1, spin_up: 1}", "twin.spin_up: needs a model"},
	{minimal + "twin: {truth: 1, seed: 1}", "twin.seed: has no effect"},
	{minimal + "twin: {truth: 1, seed: -1}", "twin.seed: expected a whole number"},
	{minimal + "twin: {truth: 1, perturbation: -1}", "twin.perturbation: expected a standard deviation"},

	{start + "observations: {values: 1}", "observations: expected a list of groups"},
	{start + "observations: []", "observations: the list is empty"},
	{start + "observations: [null]", "observations[0]: expected a group"},
	{start + "observations: [{name: g}]", `group "g": observations[0]: needs the key "values"`},
	{start + "observations: [{name: model, values: 1}]", `observations[0].name: "model" is the name of another term`},
	{start + "observations: [&g {name: g, values: 1},\n *g]", `observations[1].name: "g" is already the name of observations[0] (line 2)`},
	{group("lost: {huber: 1}"), `run.yaml:2:37: group "g": observations[0]: unknown key "lost"`},
	{group("reject: 3"), `needs a background to measure departures from`},
	{group("file: a.csv"), "observations[0].file: has no effect"},
	{group("lat: 1"), `needs the key "lon"`},
	{group("lat: 1, lon: 1, z: 1"), "observations[0].z: conflicts with observations[0].lat (line 2)"},
	{group("y: 1"), "observations[0].y: has no effect without a correlation"},
	{group("step: 1"), "observations[0].step: counts steps of the model, but there is no model"},
	{group("step: 1, repeat_at: 1") + model, "repeat_at: conflicts with observations[0].step"},

	{group("operator: interpolate"), "operator: interpolate needs the keys lat and lon"},
	{group("operator: identiy"), `did you mean "identity"?`},
	{group("operator: [1]"), "operator: expected identity, interpolate, {select}"},
	{group("operator: {}"), "operator: needs one of the keys select, matrix"},
	{group("operator: {formula: x}"), `operator.formula: needs the key "parameters"`},
	{group("operator: {select: 1, matrix: a}"), "operator.matrix: conflicts with observations[0].operator.select"},
	{group("operator: {select: 1, options: {}}"), "operator.options: has no effect without a plugin"},
	{group("operator: {matrix: 2}"), "matrix: expected a file, {file, variable} or a list of rows"},
	{group("operator: {matrix: [1, 2]}"), "matrix[0]: expected a list of numbers"},
	{group("operator: {matrix: [[1, 2], [3]]}"), "matrix[1]: this row has 1 entries, but the first has 2"},
	{group("operator: {matrix: {file: a, at: {t: 1}}}"), `matrix: unknown key "at"`},

	{group("covariance: 2"), "covariance: expected a map such as {sigma: 2}"},
	{minimal + "background: {state: 1, covariance: [[1]]}", "background.covariance: expected a map such as {sigma: 2}"},
	{minimal + "withhold: 0.2", "withhold: is not a key of the top level; if it is meant for a group of observations, put it inside that group"},
	{group("covariance: {inverse: cg}"), "covariance: needs one of the keys sigma, matrix, library or plugin"},
	{group("covariance: {sigma: }"), "covariance.sigma: expected a number, a list"},
	{group("covariance: {sigma: 1, matrix: a}"), "covariance.matrix: conflicts with"},
	{group("covariance: {sigma: 1, length: 1}"), "covariance.length: has no effect without a correlation"},
	{group("covariance: {matrix: a, nugget: 0.1}"), "covariance.nugget: has no effect"},
	{group("covariance: {sigma: 1, options: {}}"), "covariance.options: has no effect"},
	{group("covariance: {sigma: 1, correlation: soar}"), `covariance: needs the key "length"`},
	{group("covariance: {sigma: 1, correlation: gauss, length: 1}"), `did you mean "gaussian"?`},
	{group("covariance: {sigma: 1, correlation: soar, length: 0}"), "length: expected a positive number"},
	{group("covariance: {sigma: 1, correlation: soar, length: 1, nugget: 30}"), "nugget: expected a share of the variance"},
	{group("covariance: {sigma: 1, inverse: lu}"), `inverse: unknown value "lu"`},
	{group("covariance: {sigma: 1, preconditioner: jacobi}"), `preconditioner: unknown value "jacobi"`},
	{group("covariance: {sigma: 1, smallest_eigenvalue: 0}"), "smallest_eigenvalue: expected a positive number"},

	{"initial: []", "initial: the list is empty"},
	{"initial: ''", "initial: expected the path of a file"},
	{"initial: [1, a]", `run.yaml:1:14: initial[1]: expected a finite number, found "a"`},
	{"initial: [.inf]", "initial[0]: expected a finite number"},
	{"initial: {variable: a}", `initial: needs the key "file"`},
	{"initial: {file: a, at: {time: -1}}", "initial.at.time: expected a whole number from 0"},
	{"initial: {file: a, at: 2}", "initial.at: expected a map"},
	{"initial: {from: 1}", `initial: needs the key "to"`},
	{"initial: {from: 1, to: 2, file: a}", "initial.file: conflicts with from and to"},
	{"initial: {from: 1, to: 2, step: 0}", "initial.step: expected a number other than 0"},
	{"initial: {from: 2, to: 1}", "change the sign of step"},
	{"initial: {from: 0, to: 1, step: 0.3}", "end at 0.9 or 1.2"},
	{"initial: {from: 0, to: 1e12}", "the range has 1e+12 numbers"},
	{"initial: {from: -1e308, to: 1e308}", "the limit is"},

	{minimal + "solver: {tolerance: 0}", "run.yaml:3:21: solver.tolerance: expected a number above 0 and below 1"},
	{minimal + "solver: {epsilon: 1}", "solver.epsilon: expected auto or a number"},
	{minimal + "solver: {accuracy: fixed}", "solver.accuracy: expected adaptive, paper, full or {fixed: TOLERANCE}"},
	{minimal + "solver: {accuracy: 1e-6}", "solver.accuracy: expected adaptive"},
	{minimal + "solver: {accuracy: {}}", "solver.accuracy: expected adaptive"},
	{minimal + "solver: {accuracy: ful}", `did you mean "full"?`},
	{minimal + "solver: {accuracy: {fixed: 2}}", "solver.accuracy.fixed: expected a number above 0"},
	{minimal + "solver: {accuracy: {fixed: 0.1, paper: {}}}", "accuracy.paper: conflicts with"},
	{minimal + "solver: {accuracy: {paper: {largest_eigenvalue: 2, trace: 1}}}", "paper.trace: is the sum of the eigenvalues"},
	{minimal + "solver: {reorthogonalize: 1}", "solver.reorthogonalize: expected true or false"},
	{minimal + "solver: {max_iterations: 0}", "solver.max_iterations: expected a whole number from 1"},
	{minimal + "solver: {max_cg_iterations: 1.5}", "solver.max_cg_iterations: expected a whole number"},
	{minimal + "solver: {max_time: soon}", "solver.max_time: expected a positive time"},
	{minimal + "solver: {max_time: -1m}", "solver.max_time: expected a positive time"},
	{minimal + "solver: {max_time: 0}", "solver.max_time: expected a positive time"},
	{minimal + "solver: {memory: 2 bits}", "solver.memory: expected a positive size"},
	{minimal + "solver: {memory: 0GB}", "solver.memory: expected a positive size"},
	{minimal + "solver: {precision: doubel}", `did you mean "double"?`},
}

func TestFaults(t *testing.T) {
	for _, c := range faults {
		if _, err := spec.Parse("run.yaml", []byte(c.text), nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestFaultsOfSetSaySo(t *testing.T) {
	for set, want := range map[string]string{
		"solver.tolerance=2":                  "--set solver.tolerance=2: solver.tolerance: expected",
		"solver.tolrnce=0.1":                  `--set solver.tolrnce=0.1: solver: unknown key "tolrnce"`,
		"observations.g.covariance.matrix=[]": `--set observations.g.covariance.matrix=[]: group "g": observations[0].covariance.matrix:`,
		"observations.g.covariance.sigma=1":   "conflicts with observations[0].covariance.sigma (from --set)",
	} {
		_, err := spec.Parse("run.yaml", []byte(group("covariance: {matrix: a}")), []string{set})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", set, err, want)
		}
	}
}

func TestSolver(t *testing.T) {
	for keys, want := range map[string]trustregion.Settings{
		"":                  {},
		`tolerance: "1e-5"`: {Tolerance: 1e-5},
		"epsilon: auto, accuracy: adaptive, reorthogonalize: true": {Space: trustregion.StateSpace},
		"space: auto":                            {},
		"space: state":                           {Space: trustregion.StateSpace},
		"space: observation, accuracy: adaptive": {Space: trustregion.ObservationSpace},
		"epsilon: 0.01":                          {Epsilon: 0.01},
		"accuracy: full":                         {Accuracy: subproblem.Full()},
		"accuracy: paper":                        {Accuracy: subproblem.Paper(subproblem.Spectrum{})},
		"accuracy: {fixed: 1e-6}":                {Accuracy: subproblem.Fixed(1e-6)},
		"accuracy: {paper: {largest_eigenvalue: 2, trace: 5}}": {Accuracy: subproblem.Paper(subproblem.Spectrum{Largest: 2, Trace: 5})},
		"reorthogonalize: false":                               {NoReorthogonalize: true},
		"max_iterations: 3, max_cg_iterations: 1e3":            {MaxIterations: 3, MaxCGIterations: 1000},
		"max_time: 1.5":    {MaxTime: 1500 * time.Millisecond},
		"max_time: 1h 30m": {MaxTime: 90 * time.Minute},
		"memory: 1e6":      {Memory: 1e6},
		"memory: 2GB":      {Memory: 2e9},
		"memory: 1.5 MiB":  {Memory: 3 << 19},
		"memory: 100 b":    {Memory: 100},
	} {
		if got := parse(t, minimal+"solver: {"+keys+"}").Solver; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", keys, got, want)
		}
	}
}

func TestInverseSettings(t *testing.T) {
	for keys, want := range map[string]operators.InverseSettings{
		"inverse: auto, preconditioner: auto":                         {},
		"inverse: cholesky":                                           {Method: operators.Cholesky},
		"inverse: cg, preconditioner: none, smallest_eigenvalue: 0.5": {Method: operators.CG, NoPreconditioner: true, SmallestEigenvalue: 0.5},
	} {
		s := parse(t, group("covariance: {matrix: a, "+keys+"}"))
		if got := s.Groups[0].Covariance.Inverse; got != want || s.Warnings != nil {
			t.Errorf("%s: got %+v and the warnings %q, want %+v", keys, got, s.Warnings, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		minimal + "background: {state: 1, covariance: {sigma: 1, inverse: cg}}":   "run.yaml:3:56: background.covariance.inverse: has no effect",
		group("covariance: {matrix: a, inverse: cholesky, preconditioner: none}"): "covariance.preconditioner: has no effect with inverse: cholesky",
	} {
		if got := parse(t, text).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

func TestRanges(t *testing.T) {
	for text, want := range map[string][]float64{
		"{from: 1, to: 3}":                 {1, 2, 3},
		"{from: 2, to: 2}":                 {2},
		"{from: 0, to: 0.3, step: 0.1}":    {0, 0.1, 0.2, 0.3},
		"{from: 1, to: -1, step: -1}":      {1, 0, -1},
		"{from: 0, to: 1, step: 0.333333}": {0, 1.0 / 3, 2.0 / 3, 1},
	} {
		got := parse(t, minimal, "initial="+text).Initial.Range.Values()
		if !floats.EqualApprox(got, want, 1e-15) || got[len(got)-1] != want[len(want)-1] {
			t.Errorf("%s: got %v", text, got)
		}
	}
}

func TestSources(t *testing.T) {
	inDir := func(name string) string { return filepath.Join("dir", name) }
	for _, c := range []struct{ keys, set, path, variable string }{
		{"values: a.npy", "", inDir("a.npy"), ""},
		{"values: T, file: a.nc", "", inDir("a.nc"), "T"},
		{"values: nan, file: a.csv", "", inDir("a.csv"), "nan"},
		{"values: {variable: 500}, file: a.csv", "", inDir("a.csv"), "500"},
		{"values: {file: b.nc, variable: T}", "", inDir("b.nc"), "T"},
		{"values: a.npy", "values=b.npy", "b.npy", ""},
		{"values: T, file: a.nc", "file=b.nc", "b.nc", "T"},
		{"values: T, file: a.nc", "values=U", inDir("a.nc"), "U"},
		{"values: T, file: a.nc, covariance: {sigma: 1}", "covariance=null", inDir("a.nc"), "T"},
	} {
		var set []string
		if c.set != "" {
			set = []string{"observations.0." + c.set}
		}
		got := parse(t, start+"observations: [{"+c.keys+"}]", set...).Groups[0].Values.Source
		if got.File.Path != c.path || got.Variable != c.variable {
			t.Errorf("%s with %q: got %q of %s", c.keys, c.set, got.Variable, got.File.Path)
		}
	}
}

func TestGroupNames(t *testing.T) {
	for groups, want := range map[string]string{
		"{values: 1}":                        "observations",
		"{values: 1}, {values: 1, name: 12}": "observations[0] 12",
	} {
		var names []string
		for _, g := range parse(t, start+"observations: ["+groups+"]").Groups {
			names = append(names, g.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range faults {
		f.Add(c.text, "solver.tolerance=1e-3")
	}
	for _, name := range configs.Names() {
		text, err := configs.Read(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text), "observations[0].covariance={<<: &a {sigma: [1, ~]}, options: *a}")
	}
	f.Fuzz(func(t *testing.T, text, set string) {
		s, err := spec.Parse("run.yaml", []byte(text), []string{set})
		switch {
		case err == nil && (len(s.Groups) == 0 || s.Background == nil && s.Initial == nil):
			t.Errorf("accepted a run file with no problem in it: %+v", s)
		case err != nil && !strings.HasPrefix(err.Error(), "run.yaml") && !strings.HasPrefix(err.Error(), "--set"):
			t.Errorf("the error has no place: %v", err)
		}
	})
}
