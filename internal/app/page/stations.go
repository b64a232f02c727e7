package page

import (
	"math"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// stationCharts draws the same stations before and after, on one scale, with at most limit marks each.
func (m *mapper) stationCharts(limit int) []*chart {
	var byUse [len(useNames)][]point
	inside := 0
	for i, s := range m.Stations {
		if p, ok := m.Domain.locate(s); ok {
			p.index = i
			byUse[s.Use] = append(byUse[s.Use], p)
			inside++
		}
	}
	if inside == 0 {
		return nil
	}
	coloured := slices.Concat(byUse[Used], byUse[Withheld])
	scale := departureScale(m.Stations, coloured, withUnits("departure", m.Units))
	before, after := m.chart("Observation − background", scale), m.chart("Observation − analysis", scale)
	keys := []key{Used: {useNames[Used], station, paper}, Withheld: {useNames[Withheld], diamond, paper}, Rejected: {useNames[Rejected], cross, ink}}
	if min(inside, limit) > 400 {
		keys[Used].Shape = smallStation
	}

	// Rejected and withheld stations get their share of the marks first, and are drawn on top.
	var kept [len(useNames)][]point
	kept[Rejected], kept[Withheld] = separate(byUse[Rejected], limit/4), separate(byUse[Withheld], limit/4)
	kept[Used] = separate(byUse[Used], limit-len(kept[Rejected])-len(kept[Withheld]))
	for c, departure := range map[*chart]func(point) float64{
		before: func(p point) float64 { return m.Stations[p.index].Before },
		after:  func(p point) float64 { return m.Stations[p.index].After },
	} {
		for use, k := range keys {
			c.stations(k, byUse[use], kept[use], departure)
		}
		if slices.ContainsFunc(coloured, func(p point) bool { return math.Abs(departure(p)) > scale.hi }) {
			c.note("The end colours include larger departures.")
		}
		if inside < len(m.Stations) {
			c.note("Not on the map: %d.", len(m.Stations)-inside)
		}
	}
	return []*chart{before, after}
}

// departureScale covers 98% of the departures, so that a few gross errors do not bleach the rest.
func departureScale(stations []Station, points []point, label string) *colourScale {
	sizes := []float64{0}
	for _, p := range points {
		s := stations[p.index]
		if size := larger(math.Abs(s.Before), math.Abs(s.After)); numeric.Finite(size) {
			sizes = append(sizes, size)
		}
	}
	slices.Sort(sizes)
	return diverging(label, sizes[len(sizes)*49/50])
}

// stations marks those kept of one kind. The legend describes all of them.
func (c *chart) stations(k key, all, kept []point, departure func(point) float64) {
	if len(all) == 0 {
		return
	}
	if len(kept) < len(all) {
		c.note("%d of the %d %s are drawn, one from each small cell.", len(kept), len(all), k.Label)
	}
	k.Label = strconv.Itoa(len(all)) + " " + k.Label
	c.explain(k)
	if k.Shape == cross {
		c.stamp(key{"", cross, k.Colour}, kept)
		return
	}
	colours := c.Scale.colours()
	// Stations stay in their own order: drawn band by band, the red would cover the blue.
	for _, p := range kept {
		colour := "#8a939c"
		if v := departure(p); math.IsNaN(v) {
			c.note("Grey stations have no departure.")
		} else {
			colour = colours[c.Scale.band(v)]
		}
		c.mark(k.Shape, ` color="`+colour+`"`, p)
	}
}
