package runfile_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// In each case the background gives 0 with σb = 4, and σo = 3, so that the limit is 10.
func TestRejectTakesBothErrorsIntoAccount(t *testing.T) {
	const values = "values: [9.9, 10.1, -10.1], reject: 2, "
	for _, text := range []string{
		"background: {state: 0, covariance: {sigma: 4}}\nobservations: [{" + values + "covariance: {sigma: 3, correlation: soar, length: 1}}]",
		"background: {state: 0, covariance: {matrix: [[4, 2], [2, 8]]}}\nobservations: [{" + values +
			"operator: {matrix: [[1, 1], [2, 0], [-1, -1]]}, covariance: {matrix: [[9, 1, 0], [1, 9, 0], [0, 0, 9]]}}]",
		"background: {state: 0, covariance: {sigma: 1}}\nmodel: {matrix: [[2]]}\nobservations: [{" + values + "step: 2, operator: {select: 0}, covariance: {sigma: 3}}]",
		"grid: {lat: [0], lon: [0]}\nbackground: {state: 0, covariance: {sigma: 2}}\nobservations: [{" + values +
			"lat: 0, lon: 0, operator: {formula: 2*sin(state)}, covariance: {sigma: 3}}]",
	} {
		run := load(t, text)
		rows := run.Groups[0].Rows
		if rows[0].LeftOut != "" || rows[1].LeftOut != experiment.Rejected || rows[2].LeftOut != experiment.Rejected ||
			rows[2].Before != -10.1 || !(math.Abs(rows[0].SigmaB-4) <= 1e-12) {
			t.Errorf("%s: the rows are %+v", text, rows)
		}
		if w := dense(t, run.Parts()[len(run.Parts())-1].Covariance).RawMatrix().Data; !slices.Equal(w, []float64{9}) {
			t.Errorf("%s: the covariance is %v", text, w)
		}
	}
}

func TestRejectThroughPlugins(t *testing.T) {
	run := load(t, "background: {state: [0, 0]}\nobservations: [{values: [5.9, 11, 16], reject: 2, operator: {"+
		plugin("map", "H.npy")+"}, covariance: {"+plugin("symmetric", "R.npy")+"}}]")
	for i, variance := range []float64{5 + 4, 25 + 5, 61 + 6} {
		if row := run.Groups[0].Rows[i]; !(math.Abs(row.Deviations()-row.Value/math.Sqrt(variance)) <= 1e-12) || row.SetAside() != (i == 1) {
			t.Errorf("row %d is %+v", i, row)
		}
	}
}

func TestWithheldRowsAreScoredAndNotUsed(t *testing.T) {
	run := load(t, "background: {state: [1]}\nobservations: [{values: [3, 7], operator: {select: 0}, withhold: [0, 1]}]")
	if err := run.Score(t.Context(), solve(t, run).X); err != nil {
		t.Fatal(err)
	}
	if row := run.Groups[0].Rows[1]; row.LeftOut != experiment.Withheld || row.Before != 6 || !(math.Abs(row.After-5) <= 1e-9) {
		t.Errorf("the row is %+v", row)
	}
}

func TestReportsFromOnePositionAreWithheldTogether(t *testing.T) {
	const text = `grid: {lat: [0], lon: [0, 10]}
background: {state: 0}
observations: [{values: 1, lat: 0, lon: [1, 2, 3, 4, 5, 1, 2, 3, 4, 5], operator: interpolate, withhold: {fraction: 0.4, seed: %d}}]`
	choices := map[string]bool{}
	for seed := range 4 {
		var marks string
		for _, row := range load(t, fmt.Sprintf(text, seed)).Groups[0].Rows {
			marks += fmt.Sprint(min(len(row.LeftOut), 1))
		}
		if choices[marks] = true; marks[:5] != marks[5:] || strings.Count(marks, "1") != 4 {
			t.Errorf("seed %d withholds %s", seed, marks)
		}
	}
	if len(choices) == 1 {
		t.Error("the seed has no effect")
	}
}
