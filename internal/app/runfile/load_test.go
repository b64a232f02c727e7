package runfile_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/testkit"
)

const (
	anyGroup = "\nobservations: [{values: 0, operator: {select: 0}}]\n"
	grid     = "\ngrid: {lat: [20, 10], lon: {from: 0, to: 10, step: 5}}\n"
)

func TestStates(t *testing.T) {
	field := []float64{1, 2, 3, 4, 5, 6}
	for _, c := range []struct {
		state, more string
		want        []float64
		grid        bool
		field       experiment.Field
	}{
		{state: "2", more: "size: 3", want: []float64{2, 2, 2}},
		{state: "2", more: "initial: [0, 0]", want: []float64{2, 2}},
		{state: "[1, '2']", want: []float64{1, 2}},
		{state: "{from: 1, to: 6}", more: grid, want: field, grid: true},
		{state: "background.npy", want: []float64{1, 2, 3, 4}},
		{state: "H.npy", want: field},
		{state: "{file: reports.csv, variable: pressure}", want: []float64{3, 4}, field: experiment.Field{Name: "pressure"}},
		{state: "{file: forecast.nc, variable: scalar}", more: "size: 2", want: []float64{7, 7}, field: experiment.Field{Name: "scalar"}},
		{state: "{file: forecast.nc, variable: plain}", want: field, grid: true, field: experiment.Field{Name: "plain", Units: "K"}},
		{state: "{file: forecast.nc, variable: swapped}", want: field, grid: true, field: experiment.Field{Name: "swapped", Units: "K"}},
		{state: "{file: forecast.nc, variable: swapped}", more: grid, want: field, grid: true, field: experiment.Field{Name: "swapped", Units: "K"}},
		{state: "{file: forecast.nc, variable: pmsl, at: {time: 1}}", want: field, grid: true, field: experiment.Field{Name: "pmsl", Units: "hPa"}},
	} {
		t.Run(c.state, func(t *testing.T) {
			run := load(t, "background: {state: "+c.state+"}"+anyGroup+c.more)
			if got := run.Problem.Background.State; !slices.Equal(got, c.want) || run.Fields[0].Name != c.field.Name || run.Fields[0].Units != c.field.Units || run.Warnings != nil {
				t.Errorf("got %v, %+v and the warnings %q", got, run.Fields, run.Warnings)
			}
			if got := fmt.Sprint(run.Grid); (got == "&{[20 10] [0 5 10]}") != c.grid {
				t.Errorf("the grid is %s", got)
			}
		})
	}
}

func TestArrayThatIsNoMapDrawsAWarning(t *testing.T) {
	run := load(t, "initial: {file: forecast.nc, variable: section}"+anyGroup)
	if run.Grid != nil || len(run.Warnings) != 1 || !strings.Contains(run.Warnings[0], "(time, Longitude) is read row by row") {
		t.Errorf("grid %v, warnings %q", run.Grid, run.Warnings)
	}
}

func TestOperatorsLoseTheRowsLeftOut(t *testing.T) {
	for _, c := range []struct {
		start, keys string
		want        []float64
	}{
		{"initial: [7, 8, 9]", "", []float64{7, 9}},
		{"initial: [7, 8]", "operator: {select: [1, -999, 1]}", []float64{8, 8}},
		{"initial: [1, 10]", "operator: {matrix: H.npy}", []float64{21, 65}},
		{"initial: 1", "operator: {matrix: {file: H.mtx}}", []float64{1, 6}},
		{"initial: 1", "operator: {matrix: [[1, 2], [.nan, 0], [3, 4]]}", []float64{3, 7}},
		{"initial: [1, 10]", "operator: {" + plugin("map", "H.npy") + ", options: {scale: 2}}", []float64{42, 130}},
		{"initial: {from: 1, to: 6}" + grid, "operator: interpolate, lat: [20, 0, 15], lon: 7.5", []float64{2.5, 4}},
	} {
		run := load(t, c.start+"\nobservations: [{values: [1, null, 3], "+c.keys+"}]")
		term := run.Problem.Terms[0]
		if got := testkit.Evaluate(t, term.Operator, run.Start); !floats.EqualApprox(got, c.want, 1e-14) || !slices.Equal(term.Values, []float64{1, 3}) {
			t.Errorf("%s: gives %v for the values %v, want %v", c.keys, got, term.Values, c.want)
		}
	}
}

// chord returns the distance in kilometres between points that are so many degrees apart.
func chord(degrees float64) float64 { return 2 * 6371 * math.Sin(degrees*math.Pi/360) }

func TestCovariancesLoseTheRowsLeftOut(t *testing.T) {
	const exponential = "covariance: {sigma: [2, 0, 3], correlation: exponential, nugget: 0.5, length: "
	at := func(s float64) []float64 { return []float64{4, 3 * math.Exp(-s), 3 * math.Exp(-s), 9} }
	for keys, want := range map[string][]float64{
		"covariance: {sigma: 2}":                              {4, 0, 0, 4},
		"covariance: {matrix: R.npy}":                         {4, 2, 2, 6},
		"covariance: {matrix: R.mtx, inverse: cg}":            {4, 2, 2, 6},
		"covariance: {" + plugin("symmetric", "R.npy") + "}":  {4, 2, 2, 6},
		exponential + "4}":                                    at(0.5),
		exponential + "4}, operator: {select: [2, 0, 1]}":     at(0.25),
		exponential + "1}, x: [0, 0, 3], z: [0, 0, 4]":        at(5),
		exponential + "500}, lat: [10, 999, 20], lon: 5":      at(chord(10) / 500),
		exponential + "2}, operator: {select: 0}, y: [0,0,2]": at(1),
	} {
		run := load(t, "initial: [0, 0, 0]\nobservations: [{values: [1, null, 3], "+keys+"}]")
		w := dense(t, run.Parts()[0].Covariance)
		if !floats.EqualApprox(w.RawMatrix().Data, want, 1e-12) {
			t.Errorf("%s: got %v, want %v", keys, w.RawMatrix().Data, want)
		}
		w.Mul(w, dense(t, run.Problem.Terms[0].Weight))
		if !floats.EqualApprox(w.RawMatrix().Data, []float64{1, 0, 0, 1}, 1e-10) {
			t.Errorf("%s: the weight times the covariance is %v", keys, w.RawMatrix().Data)
		}
	}
}

func TestBackgroundCovariances(t *testing.T) {
	const exponential = "covariance: {sigma: 1, correlation: exponential, length: 1000}"
	for _, c := range []struct {
		keys, more string
		i, j       int
		want       float64
	}{
		{"", "size: 3", 1, 1, 1},
		{"covariance: {sigma: [0, 3]}", "", 1, 1, 9},
		{"covariance: {sigma: {file: forecast.nc, variable: swapped}}", "", 1, 1, 4},
		{"covariance: {matrix: R.mtx}", "", 0, 2, 2},
		{"covariance: {" + plugin("symmetric", "R.npy") + "}", "size: 3", 0, 2, 2},
		{exponential, "size: 3", 0, 2, math.Exp(-0.002)},
		{exponential + ", x: [0, 300], y: [0, 400]", "", 0, 1, math.Exp(-0.5)},
		{exponential + ", lat: 0, lon: [0, 7]", "", 0, 1, math.Exp(-chord(7) / 1000)},
		{exponential, grid, 1, 4, math.Exp(-chord(10) / 1000)},
	} {
		run := load(t, "background: {state: 0, "+c.keys+"}"+anyGroup+c.more)
		if got := dense(t, run.Problem.Background.Covariance).At(c.i, c.j); !(math.Abs(got-c.want) <= 1e-12) {
			t.Errorf("%s: entry (%d, %d) is %v, want %v", c.keys, c.i, c.j, got, c.want)
		}
	}
}

func TestRowsSayWhyTheyAreLeftOut(t *testing.T) {
	run := load(t, "initial: 0\nmodel: identity"+grid+`observations:
  - values: [1, ~, 3, 4, 5, 6]
    lat: [15, 15, ~, 15, 15, 99]
    lon: 5
    step: [2, -999, 1, ~, 1, 1]
    operator: interpolate
    covariance: {sigma: [1, 1, 1, 1, ~, 1]}
  - {values: 7, operator: {select: [~, 0]}}`)
	want := "[{observations[0] 1 [{1 15 5 2 } {NaN 15 5 0 missing value} {3 NaN 5 1 missing position} {4 15 5 0 missing step} " +
		"{5 15 5 1 missing sigma} {6 99 5 1 outside the grid}]} {observations[1] 1 [{7 NaN NaN 0 missing index} {7 NaN NaN 0 }]}]"
	var groups []any
	for k, g := range run.Groups {
		var rows []any
		for _, r := range g.Rows {
			rows = append(rows, struct{ value, lat, lon, step, leftOut any }{r.Value, r.Lat, r.Lon, r.Step, r.LeftOut})
		}
		groups = append(groups, struct{ name, terms, rows any }{g.Group.Name, len(run.terms(k)), rows})
	}
	if got := fmt.Sprint(groups); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestRepeatedNetworkHasATermForEachStep(t *testing.T) {
	run := load(t, `initial: [1, 10]
model: {matrix: [[2, 0], [0, 3]]}
observations:
  - {repeat_at: [3, 1, 5, 0, 2], values: [1, 2,  3, ~,  ~, ~,  4, 5,  6, ~], covariance: {sigma: [1, 2]}}`)
	states := testkit.Evaluate(t, run.Problem.Model, run.Start)
	var got []string
	for _, term := range run.terms(0) {
		got = append(got, fmt.Sprint(term.Name, term.Values, testkit.Evaluate(t, term.Operator, states)))
	}
	want := []string{
		"observations at step 3[1 2] [8 270]", "observations at step 1[3] [2]",
		"observations at step 0[4 5] [1 10]", "observations at step 2[6] [4]",
	}
	if !slices.Equal(got, want) || len(run.Groups[0].Rows) != 10 {
		t.Fatalf("got %q and %d rows", got, len(run.Groups[0].Rows))
	}
	if terms := run.Problem.Terms; terms[0].Weight != terms[2].Weight || terms[1].Weight != terms[3].Weight || terms[0].Weight == terms[1].Weight {
		t.Error("steps should share an inverse exactly when they keep the same rows")
	}
}

func TestLinear4DVarAgreesWithTheKalmanFormula(t *testing.T) {
	run := load(t, `background: {state: background.npy, covariance: {sigma: 2}}
model: {matrix: [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]]}
observations: [{file: obs.csv, values: y, step: step, operator: {select: index}, covariance: {matrix: R.npy, inverse: cg}}]
solver: {tolerance: 1e-14}`)
	// The two usable rows see components 3 and 2, so x = xᵇ + BHᵀ(HBHᵀ + R)⁻¹d with d = (1, 3) − (4, 3).
	var z mat.VecDense
	if err := z.SolveVec(mat.NewDense(2, 2, []float64{4 + 4, 2, 2, 4 + 6}), mat.NewVecDense(2, []float64{-3, 0})); err != nil {
		t.Fatal(err)
	}
	want := []float64{1, 2, 3 + 4*z.AtVec(1), 4 + 4*z.AtVec(0)}
	if got := solve(t, run).X; !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestInputsListEachFileOnce(t *testing.T) {
	path := folder(t, `initial: background.npy
observations:
  - {file: obs.csv, values: y, operator: {select: index}, covariance: {matrix: R.npy}}
  - {file: ./obs.csv, values: y, operator: {select: step}, covariance: {matrix: R.npy}}`)
	t.Chdir(filepath.Dir(path))
	var want []string
	for _, name := range []string{"run.yaml", "background.npy", "obs.csv", "R.npy"} {
		want = append(want, filepath.Join(testkit.Must(os.Getwd()), name))
	}
	if got := loadFile(t, "run.yaml").Inputs; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPathsFromSetAreRelativeToTheCurrentFolder(t *testing.T) {
	path := folder(t, "initial: background.npy\nobservations: [{values: 0}]")
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"background.npy": npy([]int{2}, 1, 10), "H.npy": npy([]int{1, 2}, 2, 3)} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	run := loadFile(t, path, "initial=background.npy", "observations.0.operator={"+plugin("map", "H.npy")+"}")
	if got := testkit.Evaluate(t, run.Problem.Terms[0].Operator, run.Start); !slices.Equal(got, []float64{32}) {
		t.Errorf("got %v", got)
	}
}

func TestEncodings(t *testing.T) {
	const text = "initial: [1, 2] # °C\nobservations:\n  - name: météo\n    values: [3, 4]\n"
	for name, encoded := range map[string]string{
		"byte-order mark": "\uFEFF" + text,
		"CRLF":            strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16":          testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)),
		"Windows-1252":    testkit.Must(charmap.Windows1252.NewEncoder().String(text)),
		"JSON":            `{"initial":[1,2],"observations":[{"name":"m\u00e9t\u00e9o","values":[3,4],"covariance":null}]}`,
	} {
		run := load(t, encoded)
		if got := fmt.Sprint(run.Start, run.Problem.Terms[0].Name, run.Problem.Terms[0].Values); got != "[1 2]météo[3 4]" {
			t.Errorf("%s: got %s", name, got)
		}
		if guessed := name == "Windows-1252"; (run.Warnings != nil) != guessed {
			t.Errorf("%s: the warnings are %q", name, run.Warnings)
		}
	}
}
