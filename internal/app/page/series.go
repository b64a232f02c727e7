package page

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

var (
	backgroundKey = key{"background", dashed, orange}
	analysisKey   = key{"analysis", solid, blue}
	truthKey      = key{"truth", thin, ink}
)

// indexed draws a series against its index: as marks, if a line would say too little.
func (c *chart) indexed(k key, first int, y []float64) {
	x := counting(first, len(y))
	if len(y) > 3 {
		c.line(k, x, y)
		return
	}
	k.Shape = map[string]string{dashed: ring, solid: dot, thin: cross}[k.Shape]
	c.scatter(k, x, y, len(y))
}

func (p Profile) charts() []*chart {
	n := max(len(p.Background), len(p.Analysis), len(p.Truth))
	if n == 0 {
		return nil
	}
	across := countAxis("index", 0, n-1)
	state := newChart("Values", across, linearAxis(cmp.Or(p.Units, "value"), p.Background, p.Analysis, p.Truth))
	state.indexed(backgroundKey, 0, p.Background)
	state.indexed(key{cmp.Or(p.Label, analysisKey.Label), solid, blue}, 0, p.Analysis)
	state.indexed(truthKey, 0, p.Truth)

	// Beside the state's own variation, the differences are often too small to see.
	title, background, analysis := "Error against the truth", minus(p.Background, p.Truth), minus(p.Analysis, p.Truth)
	if len(p.Truth) == 0 {
		title, analysis = "Increment: analysis − background", minus(p.Analysis, p.Background)
	}
	if background == nil && analysis == nil {
		return []*chart{state}
	}
	difference := newChart(title, across, linearAxis(cmp.Or(p.Units, "difference"), background, analysis, []float64{0}))
	difference.zeroLine()
	difference.indexed(backgroundKey, 0, background)
	difference.indexed(analysisKey, 0, analysis)
	return []*chart{state, difference}
}

// minus returns a − b, or nil if either is absent.
func minus(a, b []float64) []float64 {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	return floats.SubTo(make([]float64, len(a)), a, b)
}

func (c *chart) zeroLine() {
	fmt.Fprintf(&c.paths, `<path class="thin" stroke="%s" d="M0 %.0fH1000"/>`, grey, 1000*(1-c.Y.place(0)))
}

func (s Cycles) charts() []*chart {
	n := max(len(s.Background), len(s.Analysis))
	if n == 0 {
		return nil
	}
	_, hi := extent(0, s.Background, s.Analysis)
	what := "RMSE"
	if s.Departures {
		what, s.Units = "RMS departure", "standard deviations"
	}
	up := positiveAxis(withUnits(what, s.Units), s.Background, s.Analysis)
	if !up.log {
		up = linearAxis(up.Label, []float64{0, hi})
	}
	c := newChart(what+" by cycle", countAxis("cycle", 1, n), up)
	skip := max(s.SpinUp, 0)
	if skip > 0 && skip < n {
		c.vertical("end of burn-in", float64(skip)+0.5)
	}
	draw := func(k key, errors []float64) {
		if skip < len(errors) && !s.Departures {
			c.note("Mean of the %s over cycles %d to %d: %s.", k.Label, skip+1, n, number(stat.Mean(errors[skip:], nil), 3))
		}
		if n > 150 { // dashes would blur
			k.Shape = thin
		}
		c.indexed(k, 1, errors)
	}
	draw(backgroundKey, s.Background)
	draw(analysisKey, s.Analysis)
	return []*chart{c}
}

// charts draws the data with the fit, and the residuals, with at most limit marks a series.
func (f Fit) charts(limit int) []*chart {
	n := max(len(f.Data), len(f.Residuals))
	if n == 0 {
		return nil
	}
	x, across := f.X, linearAxis(cmp.Or(f.XLabel, "x"), f.X)
	if len(x) == 0 {
		x, across = counting(0, n), countAxis("row", 0, n-1)
	}
	var charts []*chart
	if len(f.Data) > 0 {
		model := minus(f.Data, f.Residuals)
		c := newChart("Data and fit", across, linearAxis(cmp.Or(f.YLabel, "value"), f.Data, model))
		if f.Scattered || n == 1 {
			c.scatter(key{"data", dot, blue}, x, f.Data, limit/2)
			c.scatter(key{"fit", cross, red}, x, model, limit/2)
		} else {
			c.scatter(key{"data", dot, blue}, x, f.Data, limit)
			c.LinesOnTop = n > 150
			sortedX, sortedModel := ascending(x, model)
			c.line(key{"fit", solid, red}, sortedX, sortedModel)
		}
		charts = append(charts, c)
	}
	if len(f.Residuals) > 0 {
		c := newChart("Residuals: data − fit", across, linearAxis("residual", f.Residuals, []float64{0}))
		c.zeroLine()
		c.scatter(key{"", dot, blue}, x, f.Residuals, limit)
		charts = append(charts, c)
	}
	return charts
}

// ascending returns copies of x and y in the order of x.
func ascending(x, y []float64) (sortedX, sortedY []float64) {
	pairs := make([][2]float64, len(y))
	for i := range y {
		pairs[i] = [2]float64{x[i], y[i]}
	}
	slices.SortFunc(pairs, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	for _, p := range pairs {
		sortedX, sortedY = append(sortedX, p[0]), append(sortedY, p[1])
	}
	return sortedX, sortedY
}

func withUnits(label, units string) string {
	if units == "" {
		return label
	}
	return label + " (" + units + ")"
}
