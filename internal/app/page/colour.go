package page

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/palette/brewer"
)

// colourScale divides values into bands of equal, round width.
type colourScale struct {
	axis
	bands []color.NRGBA
}

// sequential is for a field between lo and hi: from dark to light.
func sequential(label string, lo, hi float64) *colourScale {
	return between(label, lo, hi, brewer.YlGnBu[9].Color[:8])
}

// uncertainty is for standard deviations between lo and hi: from light to dark.
func uncertainty(label string, lo, hi float64) *colourScale {
	s := between(label, lo, hi, brewer.YlOrBr[9].Color[:8])
	slices.Reverse(s.bands)
	return s
}

func between(label string, lo, hi float64, scheme []color.Color) *colourScale {
	lo, hi = widen(lo, hi)
	step := roundStep((hi - lo) / 26)
	return newScale(label, math.Floor(lo/step), math.Ceil(hi/step), step, scheme)
}

// diverging is for differences of up to size: blue below zero and red above.
func diverging(label string, size float64) *colourScale {
	_, size = widen(-size, size)
	step := roundStep(size / 20)
	n := math.Ceil(size / step)
	s := newScale(label, -n, n, step, brewer.RdBu[11].Color)
	// One neutral colour on both sides, so that the sign of next to nothing draws no pattern.
	neutral := color.NRGBA{247, 247, 247, 255}
	s.bands[int(n)-1], s.bands[int(n)] = neutral, neutral
	return s
}

// newScale spreads a ColorBrewer scheme, last colour first, from first·step to last·step.
func newScale(label string, first, last, step float64, scheme []color.Color) *colourScale {
	s := &colourScale{axis: axis{lo: first * step, hi: last * step, Label: label}}
	s.tickNumbers(step)
	stops := slices.Clone(scheme)
	slices.Reverse(stops)
	n := int(last - first)
	for i := range n {
		at, t := math.Modf((float64(i) + 0.5) / float64(n) * float64(len(stops)-1))
		r0, g0, b0, _ := stops[int(at)].RGBA()
		r1, g1, b1, _ := stops[int(at)+1].RGBA()
		mix := func(a, b uint32) uint8 { return uint8(math.Round(((1-t)*float64(a) + t*float64(b)) / 257)) }
		s.bands = append(s.bands, color.NRGBA{mix(r0, r1), mix(g0, g1), mix(b0, b1), 255})
	}
	return s
}

// band returns the band of a value that is not NaN. Those at the ends take what lies beyond.
func (s *colourScale) band(v float64) int {
	at := (v - s.lo) / (s.hi - s.lo) * float64(len(s.bands))
	switch {
	case at < 1:
		return 0
	case at >= float64(len(s.bands)):
		return len(s.bands) - 1
	}
	return int(at)
}

// colours returns the colour of each band, for SVG.
func (s *colourScale) colours() []string {
	colours := make([]string, len(s.bands))
	for i, c := range s.bands {
		colours[i] = fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
	}
	return colours
}

// Bar returns the bands side by side, with their ticks.
func (s *colourScale) Bar() template.HTML {
	var b strings.Builder
	fmt.Fprintf(&b, `<svg viewBox="0 0 %d 1" preserveAspectRatio="none" class="bars">`, len(s.bands))
	for i, colour := range s.colours() {
		fmt.Fprintf(&b, `<rect x="%d" width="2" height="1" fill="%s"/>`, i, colour)
	}
	b.WriteString(`</svg><rect class="edge" width="100%" height="100%"/>`)
	for _, t := range s.Ticks {
		fmt.Fprintf(&b, `<line class="edge" x1="%s" x2="%[1]s" y1="11" y2="15"/><text x="%[1]s" y="28" text-anchor="middle">%s</text>`, percent(t.At), t.Label)
	}
	return template.HTML(b.String()) // the labels are numbers, never a user's text
}
