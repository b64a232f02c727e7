package page

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// mostCycles is how many can be told apart along a line.
const mostCycles = 150

// charts leaves out a series of one cycle, which the figures tell in full.
func (s Cycles) charts() (charts []*chart) {
	spreadKey := key{"spread", solid, green}
	if c := s.chart("RMSE by cycle", withUnits("RMS error", s.Units), s.Background, s.Analysis, s.Spread); c != nil {
		if len(s.Analysis) == 0 {
			c.Title, c.Y.Label = "Spread by cycle", withUnits("spread", s.Units)
		}
		s.score(c, backgroundKey, s.Background, true)
		s.score(c, analysisKey, s.Analysis, true)
		s.score(c, spreadKey, s.Spread, true)
		charts = append(charts, c)
	}
	if c := s.chart("RMS departure by cycle", "RMS of departure / σo", s.Before, s.After); c != nil {
		s.score(c, backgroundKey, s.Before, false)
		s.score(c, analysisKey, s.After, false)
		charts = append(charts, c)
	}
	for _, e := range s.Estimates {
		if n := len(e.Values); n > 1 {
			lower, upper := minus(e.Values, e.Errors), plus(e.Values, e.Errors)
			c := newChart(e.Name+" by cycle", countAxis("cycle", 1, n), linearAxis(e.Name, e.Values, lower, upper))
			c.series(key{"estimate", solid, blue}, counting(1, n), e.Values)
			c.band("± 1 standard error", blue, counting(1, n), lower, upper)
			charts = append(charts, c)
		}
	}
	if len(charts)%2 == 1 {
		charts[0].Wide = true
	}
	return charts
}

// chart returns the axes for some scores, or nil if they have nothing to show.
func (s Cycles) chart(title, label string, scores ...[]float64) *chart {
	n := len(slices.MaxFunc(scores, func(a, b []float64) int { return len(a) - len(b) }))
	if n < 2 || largest(scores...) == 0 {
		return nil
	}
	up := positiveAxis(label, scores...)
	if !up.log {
		up = fromZero(label, 0, scores...)
	}
	c := newChart(title, countAxis("cycle", 1, n), up)
	if s.BurnIn > 0 && s.BurnIn < n {
		c.vertical("end of burn-in", float64(s.BurnIn)+0.5)
	}
	return c
}

func (s Cycles) score(c *chart, k key, values []float64, withMean bool) {
	n := len(values)
	if withMean && s.BurnIn < n {
		k.Label += ", mean " + number(stat.Mean(values[s.BurnIn:], nil), 4)
		c.note("The means are over cycles %d to %d.", s.BurnIn+1, n)
	}
	if n <= mostCycles {
		c.series(k, counting(1, n), values)
		return
	}
	// The lines of a long series would hide each other, so they are faint, and their means are drawn on top.
	c.line(key{"", faint, k.Colour}, counting(1, n), values)
	length := int(roundStep(float64(n) / (mostCycles / 2)))
	var middles, means []float64
	for first := 0; first < n; first += length {
		last := min(first+length, n)
		known := slices.DeleteFunc(slices.Clone(values[first:last]), math.IsNaN)
		middles, means = append(middles, float64(first+1+last)/2), append(means, stat.Mean(known, nil))
	}
	c.line(k, middles, means)
	c.note("The bold lines average %d cycles at a time.", length)
}
