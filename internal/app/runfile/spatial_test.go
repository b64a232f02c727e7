package runfile_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

const (
	oneValue = "\nobservations: [{values: 1, operator: {select: 0}}]"
	twoLevel = "grid: {lat: [0], lon: [0, 1], level: [1000, 500]}\n"
	twoNames = "background: {variables: {u: {state: [0, 0]%s}, v: {state: [0, 0]}}, covariance: %s}"
)

func TestEntriesOfStateCovariances(t *testing.T) {
	state := func(n int, covariance string) string {
		return fmt.Sprintf("size: %d\nbackground: {state: 0, covariance: %s}", n, covariance)
	}
	const members = "ensemble: [[1, 2, 0, 4], [-1, -2, 0, -4]]" // whose covariance is 2·xᵢ·xⱼ
	for _, c := range []struct {
		text            string
		i, j            int
		want, tolerance float64
	}{
		{state(200, "{sigma: 2, correlation: matern, length: 10}"), 0, 10, 4 * 2 / math.E, 0.01},
		{state(200, "{sigma: 1, correlation: matern, order: 1, length: 10, period: 200}"), 0, 190, 1 / math.E, 0.01},
		{state(6, "{sigma: 1, correlation: exponential, length: 1, period: 6}"), 0, 5, math.Exp(-3 / math.Pi), 1e-12},
		{state(4, "{"+members+"}"), 1, 3, 16, 1e-12},
		{state(2, "{ensemble: H.npy}"), 0, 1, 4, 1e-12},
		{state(4, "{"+members+", localisation: {correlation: exponential, length: 2}}"), 1, 3, 16 / math.E, 1e-12},
		{state(4, "{hybrid: [{weight: 0.25, "+members+"}, {weight: 0.5, sigma: 3}]}"), 1, 1, 2 + 4.5, 1e-12},
		{twoLevel + state(4, "{sigma: [2, 3], correlation: exponential, length: 100, vertical: {correlation: exponential, length: 500}}"), 0, 3, 6 * math.Exp(-1-chord(1)/100), 1e-9},
		{twoLevel + state(4, "{sigma: 1, vertical: {correlation: exponential, length: 1, log: true}}"), 1, 3, 0.5, 1e-12},
		{twoLevel + state(4, "{sigma: 2, vertical: {matrix: [[1, -0.5], [-0.5, 1]]}}"), 0, 2, -2, 1e-12},
		{twoLevel + state(4, "{sigma: 1, correlation: soar, length: 100}"), 0, 2, 0, 0},
		{fmt.Sprintf(twoNames, "", "{sigma: {u: 1, v: 3}, correlation: exponential, length: 1}"), 2, 3, 9 / math.E, 1e-12},
		{fmt.Sprintf(twoNames, "", "{sigma: 1, correlation: exponential, length: 1}"), 1, 2, 0, 0},
		{fmt.Sprintf(twoNames, ", covariance: {sigma: 3}", "{weight: 0.5, "+members+"}"), 1, 1, 9 + 4, 1e-12},
		{fmt.Sprintf(twoNames, "", "{"+members+", localisation: {correlation: exponential, length: 1}}"), 0, 3, 8 / math.E, 1e-12},
		{fmt.Sprintf(twoNames, "", "{ensemble: {u: H.npy, v: H.npy}}"), 0, 3, 4, 1e-12},
		{"background: {state: {file: forecast.nc, variable: plain}, covariance: {ensemble: {file: forecast.nc, variable: pmsl}}}", 1, 4, 2 * 5 / 2.0, 1e-12},
	} {
		b := dense(t, load(t, c.text+oneValue).Problem.Background.Covariance)
		if got := b.At(c.i, c.j); !(math.Abs(got-c.want) <= c.tolerance) {
			t.Errorf("%s: entry %d, %d is %v, want %v", c.text, c.i, c.j, got, c.want)
		}
	}
}

func TestFieldsFollowTheGrid(t *testing.T) {
	for grid, want := range map[string][]float64{
		"{lat: [10, 20], lon: [0, 5, 10]}":         {4, 5, 6, 1, 2, 3},
		"{lat: [20, 10], lon: [-350, -355, -360]}": {3, 2, 1, 6, 5, 4},
	} {
		run := load(t, "grid: "+grid+"\nbackground: {state: {file: forecast.nc, variable: swapped}}"+oneValue)
		state := run.Problem.Background.State
		if stored := run.Fields[0].Layout.Arrange(state); !slices.Equal(state, want) || !slices.Equal(stored, []float64{1, 4, 2, 5, 3, 6}) {
			t.Errorf("%s: the state is %v, and is stored as %v", grid, state, stored)
		}
	}
}

const winds = twoLevel + `background:
  variables:
    p: {state: [1000, 1010], surface: true}
    u: {state: [2, 4, 10, 12]}
    v: {state: 4}
`

func TestOperatorsOnVariables(t *testing.T) {
	run := load(t, winds+`bounds: {lower: {v: 0}}
observations:
  - {values: 1000, lat: 0, lon: 0.5, operator: {interpolate: p}}
  - {values: 5, lat: 0, lon: 0.5, level: [750, 400, null], operator: {interpolate: u}}
  - {values: 5, lat: 0, lon: 0.5, level: 1000, columns: {k: 2}, operator: {formula: "k*sqrt(u^2 + v^2)"}}`)
	x := run.Problem.Background.State
	for i, want := range []float64{1005, 7, 10} {
		if got := testkit.Evaluate(t, run.Problem.Terms[i].Operator, x); !slices.Equal(got, []float64{want}) {
			t.Errorf("group %d gives %v, want %v", i, got, want)
		}
	}
	slopes := dense(t, testkit.Must(run.Problem.Terms[2].Operator.Linearize(t.Context(), x))).RawRowView(0)
	if want := []float64{0, 0, 0.6, 0.6, 0, 0, 0.8, 0.8, 0, 0}; !floats.EqualApprox(slopes, want, 1e-14) {
		t.Errorf("the derivatives are %v", slopes)
	}
	if rows := run.Groups[1].Rows; rows[1].LeftOut != "outside the levels" || rows[2].LeftOut != "missing level" {
		t.Errorf("the rows are %+v", rows)
	}
	if lower := run.Problem.Lower; !math.IsInf(lower[5], -1) || lower[6] != 0 {
		t.Errorf("the bounds are %v", lower)
	}
}

func TestSpatialFaults(t *testing.T) {
	defer memory.Pretend(1e9)()
	const point = "lat: 0, lon: 0, values: 1, "
	for text, want := range map[string]string{
		winds + "observations: [{" + point + "operator: interpolate}]":                                          "as in {interpolate: p}",
		winds + "observations: [{" + point + "operator: {interpolate: w}}]":                                     `unknown value "w"`,
		winds + "observations: [{" + point + "operator: {interpolate: u}}]":                                     `needs the key "level"`,
		winds + "observations: [{" + point + "level: 1, operator: {interpolate: p}}]":                           "has no levels",
		winds + "observations: [{" + point + "operator: {formula: 2*pi}}]":                                      "observes nothing",
		winds + "observations: [{values: 1, operator: {select: [0, 1]}, withhold: [0, 2]}]":                     "2 is not a mark",
		winds + "  covariance: {ensemble: H.npy}" + oneValue:                                                    "it has 3 members of 2 values",
		winds + "  covariance: {ensemble: [1]}" + oneValue:                                                      "two members or more",
		winds + "  covariance: {sigma: 1, correlation: soar, length: 1, period: 2}" + oneValue:                  "period is for positions along one line",
		"background: {state: [1], covariance: {sigma: 1, vertical: {matrix: [[1]]}}}" + oneValue:                "no levels here",
		"background: {state: [1], covariance: {hybrid: [{sigma: 1}]}}" + oneValue:                               `needs the key "weight"`,
		"background: {state: 1, x: [1, 5], covariance: {sigma: 1, correlation: matern, length: 1}}" + oneValue:  "matern needs a grid",
		"size: 100000\nbackground: {state: 1, covariance: {sigma: 1, correlation: soar, length: 1}}" + oneValue: "use correlation: matern",
		"grid: {lat: {from: -90, to: 90, step: 0.1}, lon: {from: 0, to: 359.8, step: 0.2}}\n" +
			"background: {state: 1, covariance: {sigma: 1, correlation: soar, length: 500}}" + oneValue: "use correlation: matern",
	} {
		if _, err := open(t.Context(), folder(t, text), options()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

// Stored whole, their covariance would be refused.
func TestManyStationsStaySparse(t *testing.T) {
	testenv.Slow(t)
	const stations = 100_000
	path := folder(t, `grid: {lat: {from: -90, to: 90, step: 5}, lon: {from: 0, to: 355, step: 5}}
background: {state: 0, covariance: {sigma: 1, correlation: matern, length: 1000}}
observations:
  - {file: many.csv, values: 1, lat: lat, lon: lon, operator: interpolate, reject: 4,
     covariance: {sigma: 1, correlation: gaspari-cohn, length: 60, nugget: 0.5}}`)
	rng, table := rand.New(rand.NewPCG(1, 2)), []byte("lat,lon\n")
	for range stations {
		table = fmt.Appendf(table, "%.4f,%.4f\n", math.Asin(2*rng.Float64()-1)*180/math.Pi, 360*rng.Float64()-180)
	}
	writeBeside(path, "many.csv", string(table))
	if run := loadFile(t, path); len(run.Problem.Terms[0].Values) != stations || run.Settings.SignalSamples != 0 {
		t.Errorf("%d stations are used, with %d samples of the signal", len(run.Problem.Terms[0].Values), run.Settings.SignalSamples)
	}
}
