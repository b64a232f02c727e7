package page

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

var (
	backgroundKey = key{"background", dashed, orange}
	analysisKey   = key{"analysis", solid, blue}
	truthKey      = key{"truth", thin, ink}
)

const sigmaLabel = "± 1 standard deviation"

// charts draws the values, and then their differences, which are often too small to see beside the values.
func (p Profile) charts() []*chart {
	n := max(len(p.Background), len(p.Analysis), len(p.Truth))
	if n == 0 {
		return nil
	}
	x, across := p.Along.Values, linearAxis(p.Along.Label, p.Along.Values)
	if len(x) == 0 {
		x, across = counting(0, n), countAxis("index", 0, n-1)
	}
	spread := func(c *chart, lower, upper []float64) {
		if n > 3 {
			c.band(sigmaLabel, blue, x, lower, upper)
		} else {
			c.errorBars(sigmaLabel, blue, x, lower, upper)
		}
	}
	lower, upper := minus(p.Analysis, p.Error), plus(p.Analysis, p.Error)
	state := newChart("Values", across, linearAxis(cmp.Or(withUnits(p.Name, p.Units), "value"), p.Background, p.Analysis, p.Truth, lower, upper))
	state.series(backgroundKey, x, p.Background)
	state.series(key{cmp.Or(p.Label, analysisKey.Label), solid, blue}, x, p.Analysis)
	state.series(truthKey, x, p.Truth)
	spread(state, lower, upper)

	title, label, background, analysis := "Error against the truth", "error", minus(p.Background, p.Truth), minus(p.Analysis, p.Truth)
	centre := make([]float64, n) // an error should lie within its standard deviation of zero
	if len(p.Truth) == 0 {
		title, label, analysis = "Increment: analysis − background", "increment", minus(p.Analysis, p.Background)
		centre = analysis
	}
	if largest(background, analysis) == 0 {
		return []*chart{state}
	}
	lower, upper = minus(centre, p.Error), plus(centre, p.Error)
	difference := newChart(title, across, linearAxis(withUnits(label, p.Units), background, analysis, lower, upper, []float64{0}))
	difference.zeroLine()
	difference.series(backgroundKey, x, background)
	difference.series(analysisKey, x, analysis)
	spread(difference, lower, upper)
	return []*chart{state, difference}
}

// minus returns a − b, or nil if either is absent.
func minus(a, b []float64) []float64 { return combine(a, -1, b) }

// plus returns a + b, or nil if either is absent.
func plus(a, b []float64) []float64 { return combine(a, 1, b) }

func combine(a []float64, sign float64, b []float64) []float64 {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	return floats.AddScaledTo(make([]float64, len(a)), a, sign, b)
}
