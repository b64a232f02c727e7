package page

import (
	"cmp"
	"fmt"
	"math"
	"strings"
)

// mapper draws the charts of one map.
type mapper struct {
	Map
	outline string // draws the coastlines
	pixels  int    // the most that an image may have
	notes   []string
}

// images returns the most images that the map's charts can have.
func (m Map) images() int {
	background, truth := min(len(m.Background), 1), min(len(m.Truth), 1)
	return min(len(m.Analysis), 1) + background + min(len(m.Error), 1) + truth*(2+background)
}

// section draws a variable with at most so many pixels an image and marks a chart.
func (m Map) section(outline string, pixels, marks int) section {
	d := &mapper{Map: m, outline: outline, pixels: pixels, notes: []string{m.Note}}
	label := withUnits(m.Name, m.Units)

	lo, hi := extent(noFloor, m.Analysis, m.Truth)
	values := sequential(label, lo, hi)
	fields := d.field(nil, "Analysis", m.Analysis, values)
	fields = d.field(fields, "Truth", m.Truth, values)
	increment := minus(m.Analysis, m.Background)
	fields = d.field(fields, "Increment: analysis − background", increment, diverging(withUnits("increment", m.Units), largest(increment)))
	lo, hi = extent(noFloor, m.Error)
	fields = d.field(fields, "Analysis error: standard deviation", m.Error, uncertainty(withUnits("standard deviation", m.Units), lo, hi))
	if len(fields) == 3 && fields[0].Aspect > 1.25 { // three such maps in a row would be too small
		fields[0].Wide = true
	}

	before, after := minus(m.Background, m.Truth), minus(m.Analysis, m.Truth)
	errors := diverging(withUnits("error", m.Units), largest(before, after))
	twin := d.field(d.field(nil, "Background − truth", before, errors), "Analysis − truth", after, errors)

	return section{Title: cmp.Or(m.Name, "Maps"), Folded: m.Folded, Notes: d.notes, Blocks: [][]*chart{fields, twin, d.stationCharts(marks)}}
}

// largest returns the greatest finite size of a value.
func largest(series ...[]float64) float64 {
	lo, hi := extent(noFloor, series...)
	return max(-lo, hi, 0)
}

// field appends the map of some values. If they are all the same, it says so in words instead.
func (m *mapper) field(charts []*chart, title string, values []float64, scale *colourScale) []*chart {
	lo, hi := extent(noFloor, values)
	if lo == hi {
		name, _, _ := strings.Cut(title, ":")
		m.notes = append(m.notes, fmt.Sprintf("%s is %s everywhere.", name, strings.TrimSpace(number(lo, 4)+" "+m.Units)))
	}
	if lo >= hi {
		return charts
	}
	c, step := m.chart(title, scale), roundStep(max((hi/2-lo/2)/500, 1e-300))
	c.note("From %s to %s.", bound(lo, step), strings.TrimSpace(bound(hi, step)+" "+m.Units))
	m.Domain.paint(c, values, m.pixels)
	return append(charts, c)
}

// bound writes v to the nearest step or so, and to three digits at least.
func bound(v, step float64) string {
	if math.Abs(v) < 100*step {
		return number(v, 3)
	}
	return multiple(v, step)
}

func (m *mapper) chart(title string, scale *colourScale) *chart {
	f := &m.Domain.frame
	c := &chart{Title: title, X: f.x, Y: f.y, Aspect: f.aspect(), IsMap: true, Curved: f.projection != nil, Wide: f.aspect() > 3, Scale: scale}
	if c.Wide && len(c.Y.Ticks) > 3 { // there is no room for every label
		c.Y.Ticks = nil
		for i := (len(f.y.Ticks) / 2) % 2; i < len(f.y.Ticks); i += 2 {
			c.Y.Ticks = append(c.Y.Ticks, f.y.Ticks[i])
		}
	}
	if c.Aspect != f.trueAspect {
		c.note("The shorter side is stretched.")
	}
	c.paths.WriteString(m.outline)
	c.marks.WriteString(f.labels)
	return c
}
