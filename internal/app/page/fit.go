package page

import (
	"cmp"
	"math"
	"slices"
)

const (
	confidenceLabel = "95% confidence of the fit"
	mostErrorBars   = 150
)

// charts draws the data with the fit, and the residuals, with at most limit marks a series.
func (f Fit) charts(limit int) (charts []*chart) {
	if len(f.X) == 0 || len(f.Residuals) == 0 {
		return nil
	}
	across := linearAxis(f.XLabel, f.X)
	if !slices.ContainsFunc(f.X, func(x float64) bool { return x != math.Trunc(x) }) {
		across.tickNumbers(1) // there is no row 0.2
	}
	if len(f.X) > mostErrorBars {
		f.Sigma = nil
	}
	if len(f.Data) > 0 {
		charts = append(charts, f.dataChart(across, limit))
	}
	if largest(f.Residuals) == 0 {
		return charts
	}
	// The band is often too narrow to see beside the data, so it is drawn here too.
	zero := make([]float64, len(f.Curve.X))
	below, above := minus(zero, f.Curve.HalfWidth), f.Curve.HalfWidth
	lower, upper := minus(f.Residuals, f.Sigma), plus(f.Residuals, f.Sigma)
	c := newChart("Residuals: data − fit", across, roomFor("residual", [][]float64{f.Residuals, lower, upper, {0}}, below, above))
	c.zeroLine()
	c.scatter(key{"residual", dot, blue}, f.X, f.Residuals, limit)
	c.errorBars(sigmaLabel, blue, f.X, lower, upper)
	f.confidence(c, below, above)
	return append(charts, c)
}

func (f Fit) dataChart(across axis, limit int) *chart {
	model, curve := minus(f.Data, f.Residuals), f.Curve
	lower, upper := minus(f.Data, f.Sigma), plus(f.Data, f.Sigma)
	below, above := minus(curve.Y, curve.HalfWidth), plus(curve.Y, curve.HalfWidth)
	c := newChart("Data and fit", across, roomFor("value", [][]float64{f.Data, model, lower, upper}, curve.Y, below, above))
	if f.Scattered || len(f.X) == 1 {
		c.scatter(key{"data", dot, blue}, f.X, f.Data, limit/2)
		c.scatter(key{"fit", cross, red}, f.X, model, limit/2)
	} else {
		if len(curve.Y) == 0 {
			curve.X, curve.Y = ascending(f.X, model)
		}
		c.scatter(key{"data", dot, blue}, f.X, f.Data, limit)
		c.line(key{"fit", solid, red}, curve.X, curve.Y)
		c.LinesOnTop = len(f.X) > mostErrorBars
	}
	c.errorBars(sigmaLabel, blue, f.X, lower, upper)
	f.confidence(c, below, above)
	return c
}

func (f Fit) confidence(c *chart, lower, upper []float64) {
	if !f.Scattered {
		c.band(confidenceLabel, red, f.Curve.X, lower, upper)
	} else if len(lower) <= mostErrorBars {
		c.errorBars(confidenceLabel, red, f.Curve.X, lower, upper)
	}
}

// roomFor returns an axis that holds the data. For the curves it grows on each side by at most the
// data's range. A curve may have a pole between two data, which would flatten all else.
func roomFor(label string, data [][]float64, curves ...[]float64) axis {
	lo, hi := widen(extent(noFloor, data...))
	least, most := extent(noFloor, curves...)
	return linearAxis(label, []float64{max(min(least, lo), lo-(hi-lo)), min(max(most, hi), hi+(hi-lo))})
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
