package runner_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestEachKindOfRunHasItsCharts(t *testing.T) {
	testenv.Slow(t)
	heading := regexp.MustCompile(`<(?:h[123]|summary|caption)>([^<]*)`)
	for want, text := range map[string]string{
		"Analysis of t in a twin experiment | t | Analysis | Truth | Increment: analysis − background | Analysis error: standard deviation | " +
			"Background − truth | Analysis − truth | Observation − background | Observation − analysis | Observations": `
grid: {lat: [50, 52], lon: [0, 2]}
twin: {seed: 1, truth: {t: [1, 2, 3, 4]}}
background: {variables: {t: {covariance: {sigma: 1}}}}
observations: [{lat: 50.5, lon: 1.2, operator: {interpolate: t}}]
diagnostics: {analysis_error: true}`,

		// The level with the station comes first, and the others are in order.
		"Analysis | State at level 7 | Analysis | Increment: analysis − background | Observation − background | Observation − analysis | " +
			"State at level 1 | State at level 2 | State at level 3 | State at level 4 | State at level 5 | Observations": `
grid: {lat: [50, 52], lon: [0, 2], level: {from: 1, to: 9}}
background: {state: 0, covariance: {sigma: 1}}
observations: [{values: 1, lat: 50.5, lon: 1.2, level: 7, operator: interpolate}]`,

		"Fit of a and b | Parameters | Correlations | line | Data and fit | Residuals: data − fit | Observations": `
parameters: {a: 0, b: 0}
observations: [{name: line, columns: {x: [0, 1, 2]}, values: [1, 3, 4], operator: {formula: a + b*x}}]`,

		"Cycled ensemble analysis in a twin experiment | Parameters | Cycles | RMSE by cycle | RMS departure by cycle | forcing by cycle | " +
			"State | Values | Error against the truth | Observations | net: observation − background | net: observation − analysis": `
size: 8
model: {builtin: lorenz96, estimate: {forcing: {mean: 7, sigma: 1}}}
twin: {seed: 1, truth: 8, perturbation: 1}
cycle: {count: 4, window: 1, advance: 1}
ensemble: {members: 5}
background: {covariance: {sigma: 0.5}}
observations: [{name: net, covariance: {sigma: 1}}]`,
	} {
		science, _, _ := strings.Cut(solve(t, text).text("report.html"), "<summary>The solver")
		var got []string
		for _, match := range heading.FindAllStringSubmatch(science, -1) {
			got = append(got, match[1])
		}
		if strings.Join(got, " | ") != want {
			t.Errorf("the page has\n%s\nwant\n%s", strings.Join(got, " | "), want)
		}
	}
}
