package page

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// charts draws a variable with at most so many pixels an image and marks a chart.
func (m Map) charts(pixels, marks int) ([]*chart, error) {
	var f frame
	if m.Raster != nil {
		m.Lat, m.Lon = m.Raster.lat, m.Raster.lon
	}
	if len(m.Lat) > 0 {
		f = gridFrame(m.Lat, m.Lon)
	} else {
		f = stationFrame(m.Stations)
	}
	var charts []*chart
	for i, values := range [][]float64{m.Analysis, m.Increment, m.Error} {
		if len(values) == 0 {
			continue
		}
		lo, hi := extent(noFloor, values)
		c := f.chart([]string{0: "Analysis", 2: "Analysis error: standard deviation"}[i], sequential(m.Units, lo, hi))
		if i == 1 {
			c = f.chart("Increment: analysis − background", diverging(m.Units, max(-lo, hi, 0)))
		}
		switch {
		case lo == hi:
			c.note("%s wherever it is known.", strings.TrimSpace(number(lo, 6)+" "+m.Units))
		case lo < hi:
			step := roundStep(max((hi/2-lo/2)/500, 1e-300))
			c.note("From %s to %s.", bound(lo, step), strings.TrimSpace(bound(hi, step)+" "+m.Units))
		}
		if m.Raster != nil {
			values = m.Raster.sample(values)
			c.note("It is interpolated from the grid's %d points.", m.Raster.mesh.Len())
		}
		if slices.ContainsFunc(values, func(v float64) bool { return !numeric.Finite(v) }) {
			c.note("Grey is missing, outside the grid, NaN or infinite.")
		}
		if m.Raster == nil {
			f.noteSampling(c, len(m.Lon), pixels)
		}
		if err := f.paint(c, values, len(m.Lon), pixels); err != nil {
			return nil, err
		}
		charts = append(charts, c)
	}
	return append(charts, f.stationCharts(m.Stations, m.Units, marks)...), nil
}

// bound writes v to the nearest step or so, and to three digits at least.
func bound(v, step float64) string {
	if math.Abs(v) < 100*step {
		return number(v, 3)
	}
	return multiple(v, step)
}

func (f *frame) chart(title string, scale *colourScale) *chart {
	return &chart{Title: title, X: f.x, Y: f.y, Aspect: f.aspect(), IsMap: true, Scale: scale}
}

// imageSize returns that of a chart's image, which has at most so many pixels.
func (c *chart) imageSize(pixels int) (width, height int) {
	width = int(min(math.Sqrt(float64(pixels)*c.Aspect), 720))
	return width, int(float64(width) / c.Aspect)
}

func (f *frame) noteSampling(c *chart, columns, pixels int) {
	if width, height := c.imageSize(pixels); width < columns || height < len(f.rows.at) {
		c.note("The %d × %d grid is sampled at %d × %d points.", len(f.rows.at), columns, height, width)
	}
}

// paint gives a chart the image of a field, interpolated bilinearly and then banded.
func (f *frame) paint(c *chart, values []float64, stride, pixels int) error {
	width, height := c.imageSize(pixels)
	var palette color.Palette
	for _, band := range c.Scale.bands {
		palette = append(palette, band)
	}
	unknown := len(palette)
	img := image.NewPaletted(image.Rect(0, 0, width, height), append(palette, color.Gray{170}))

	cols := f.cols.sample(width)
	for k, row := range f.rows.sample(height) {
		south, north := values[row.first*stride:], values[row.second*stride:]
		out := img.Pix[(height-1-k)*img.Stride:]
		for j, col := range cols {
			v := row.mix(col.mix(south[col.first], south[col.second]), col.mix(north[col.first], north[col.second]))
			if !numeric.Finite(v) { // an unknown value is to hide its own cell and no more
				v = values[row.nearest()*stride+col.nearest()]
			}
			band := unknown
			if numeric.Finite(v) {
				band = c.Scale.band(v)
			}
			out[j] = uint8(band)
		}
	}
	var encoded bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&encoded, img)
	c.Image = template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()))
	return err
}

// mix is exact for a == b, or a constant on the edge of a band would be speckled.
func (s span) mix(a, b float64) float64 { return a + s.weight*(b-a) }

func (s span) nearest() int {
	if s.weight < 0.5 {
		return s.first
	}
	return s.second
}

// stationCharts draws the same stations before and after, on one scale.
func (f *frame) stationCharts(stations []Station, units string, limit int) []*chart {
	if len(stations) == 0 {
		return nil
	}
	var byUse [Rejected + 1][]point
	inside := 0
	for i, s := range stations {
		if p, ok := f.locate(s); ok {
			p.index = i
			byUse[s.Use] = append(byUse[s.Use], p)
			inside++
		}
	}
	scale, beyond := departureScale(stations, slices.Concat(byUse[Used], byUse[Withheld]), units)
	before, after := f.chart("Observation − background", scale), f.chart("Observation − analysis", scale)
	keys := []key{Used: {"used", station, "#f7f7f7"}, Withheld: {"withheld", diamond, "#f7f7f7"}, Rejected: {"rejected", cross, ink}}
	if min(inside, limit) > 400 {
		keys[Used].Shape = smallStation
	}

	// The few that were set aside come first in the sharing, and last in the drawing.
	var kept [Rejected + 1][]point
	kept[Rejected], kept[Withheld] = separate(byUse[Rejected], limit/4), separate(byUse[Withheld], limit/4)
	kept[Used] = separate(byUse[Used], limit-len(kept[Rejected])-len(kept[Withheld]))
	for c, departure := range map[*chart]func(point) float64{
		before: func(p point) float64 { return stations[p.index].Before },
		after:  func(p point) float64 { return stations[p.index].After },
	} {
		for use, k := range keys {
			c.stations(k, byUse[use], kept[use], departure)
		}
		if beyond {
			c.note("The end colours include larger departures.")
		}
		if inside < len(stations) {
			c.note("Not on the map: %d.", len(stations)-inside)
		}
	}
	return []*chart{before, after}
}

// departureScale covers 98% of the departures, so that a few gross errors do not bleach the rest.
func departureScale(stations []Station, points []point, units string) (scale *colourScale, beyond bool) {
	sizes := []float64{0}
	for _, p := range points {
		s := stations[p.index]
		if size := larger(math.Abs(s.Before), math.Abs(s.After)); numeric.Finite(size) {
			sizes = append(sizes, size)
		}
	}
	slices.Sort(sizes)
	scale = diverging(units, sizes[len(sizes)*49/50])
	return scale, sizes[len(sizes)-1] > scale.hi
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
	colours := c.Scale.Colours()
	// Stations stay in their own order: drawn band by band, the red would cover the blue.
	for _, p := range kept {
		colour := grey
		if v := departure(p); math.IsNaN(v) {
			c.note("Grey stations have no departure.")
		} else {
			colour = colours[c.Scale.band(v)]
		}
		c.mark(k.Shape, ` color="`+colour+`"`, p)
	}
}
