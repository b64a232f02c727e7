package page

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// From Okabe and Ito's palette for colour-blind readers. Series differ in shape as well.
const (
	blue   = "#0072b2"
	sky    = "#56b4e9"
	orange = "#e69f00"
	red    = "#d55e00"
	grey   = "#8a939c"
	ink    = "#1c2530"
)

// The shapes of marks, which page.html defines, and the classes of lines.
const (
	dot          = "o"
	speck        = "p"
	ring         = "r"
	cross        = "x"
	diamond      = "d"
	below        = "v"
	above        = "a"
	block        = "b"
	station      = "s"
	smallStation = "t"
	solid        = "solid"
	dashed       = "dashed"
	thin         = "thin"
)

// chart is one figure. It is laid out in percentages, so that the plot follows
// the window's width and the text keeps its size.
type chart struct {
	Title      string
	X, Y       axis
	Aspect     float64 // width over height
	IsMap      bool
	Wide       bool // it has a row to itself
	LinesOnTop bool // of the marks, which would hide them
	Image      template.URL
	Scale      *colourScale
	Legend     []key
	Notes      []string

	// Neither ever holds a user's text. Paths are on a square of side 1000.
	paths, marks strings.Builder
}

type key struct{ Label, Shape, Colour string }

// IsLine tells the class of a line from the shape of a mark.
func (k key) IsLine() bool { return len(k.Shape) > 1 }

// point is a place in a chart, from 0 to 1 rightwards and upwards, and its index in the data.
type point struct {
	x, y  float64
	index int
}

func newChart(title string, x, y axis) *chart { return &chart{Title: title, X: x, Y: y, Aspect: 1.9} }

// Paths returns the lines and bars.
func (c *chart) Paths() template.HTML { return template.HTML(c.paths.String()) }

// Marks returns the symbols.
func (c *chart) Marks() template.HTML { return template.HTML(c.marks.String()) }

// Margin is the room that the vertical axis needs, in em.
func (c *chart) Margin() float64 {
	if c.Y.Label == "" {
		return 0.8 + 0.65*float64(c.Y.widest())
	}
	return 2.4 + 0.6*float64(max(c.Y.widest(), 4))
}

func (c *chart) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(c.Notes, text) {
		c.Notes = append(c.Notes, text)
	}
}

func (c *chart) explain(k key) {
	if k.Label != "" && !slices.Contains(c.Legend, k) {
		c.Legend = append(c.Legend, k)
	}
}

// points places a series, with NaN in both coordinates where either is unknown.
// Values off the scale get a mark of their own on the edge.
func (c *chart) points(k key, x, y []float64) []point {
	all := make([]point, len(y))
	var low, high []point
	unknown := false
	for i, v := range y {
		p := point{c.X.place(x[i]), c.Y.place(v), i}
		switch {
		case math.IsNaN(v) || !numeric.Finite(x[i]):
			p.x, p.y = math.NaN(), math.NaN()
			unknown = true
		case p.y == 0:
			low = append(low, p)
		case p.y == 1:
			high = append(high, p)
		}
		all[i] = p
	}
	if unknown {
		c.note("Values that are not numbers are left out.")
	}
	edge := func(shape string, points []point, usual float64, label string) {
		if slices.ContainsFunc(points, func(p point) bool { return y[p.index] != usual }) {
			label = "off the scale"
		}
		c.stamp(key{strings.TrimSpace(k.Label + " " + label), shape, k.Colour}, separate(points, 60))
	}
	edge(below, low, 0, "= 0")
	edge(above, high, math.Inf(1), "= ∞")
	return all
}

func offScale(p point) bool { return !(p.y > 0 && p.y < 1) }

// line joins a series whose x ascends. Values that cannot be placed leave gaps.
func (c *chart) line(k key, x, y []float64) {
	const stretches = 400
	points := c.points(k, x, y)
	if len(points) > 3*stretches {
		c.note("Each line joins the least and greatest values in %d stretches of its %d points.", stretches, len(points))
		points = envelope(points, stretches)
	}
	if !slices.ContainsFunc(points, func(p point) bool { return !offScale(p) }) {
		return
	}
	c.explain(k)
	fmt.Fprintf(&c.paths, `<path class="%s" stroke="%s" d="`, k.Shape, k.Colour)
	for i, p := range points {
		switch {
		case offScale(p):
		case i == 0 || offScale(points[i-1]):
			fmt.Fprintf(&c.paths, "M%.0f %.0fh0", 1000*p.x, 1000*(1-p.y)) // h0 shows a lone point
			if len(points) <= 100 && (i+1 == len(points) || offScale(points[i+1])) {
				c.mark(speck, ` color="`+k.Colour+`"`, p) // and this shows it better, where there is room
			}
		default:
			fmt.Fprintf(&c.paths, "L%.0f %.0f", 1000*p.x, 1000*(1-p.y))
		}
	}
	c.paths.WriteString(`"/>`)
}

// envelope keeps the lowest and highest point of each of n stretches, so that no spike is lost.
func envelope(points []point, n int) (kept []point) {
	for k := range n {
		stretch := points[k*len(points)/n : (k+1)*len(points)/n]
		lo, hi := stretch[0], stretch[0]
		for _, p := range stretch {
			if offScale(p) {
				continue
			}
			if p.y < lo.y || offScale(lo) {
				lo = p
			}
			if p.y > hi.y || offScale(hi) {
				hi = p
			}
		}
		if hi.index < lo.index {
			lo, hi = hi, lo
		}
		kept = append(kept, lo, hi)
	}
	return kept
}

// scatter marks at most limit points of a series.
func (c *chart) scatter(k key, x, y []float64, limit int) {
	all := slices.DeleteFunc(c.points(k, x, y), offScale)
	if k.Shape == dot && len(all) > 150 {
		k.Shape = speck
	}
	kept := separate(all, limit)
	if len(kept) < len(all) {
		c.note("%d of %d points are drawn, one from each small cell, so crowding is not shown.", len(kept), len(all))
	}
	c.stamp(k, kept)
}

// separate returns at most limit points: the first in each cell of a mesh that
// is just coarse enough. Unlike every k-th point, those include the outliers.
func separate(points []point, limit int) []point {
	for side := 256; len(points) > limit && side > 0; side = side * 7 / 8 {
		var kept []point
		taken := make([]bool, side*side)
		cell := func(v float64) int { return min(int(v*float64(side)), side-1) }
		for _, p := range points {
			if i := cell(p.y)*side + cell(p.x); !taken[i] {
				taken[i] = true
				kept = append(kept, p)
			}
		}
		points = kept
	}
	return points
}

func (c *chart) stamp(k key, points []point) {
	if len(points) == 0 {
		return
	}
	c.explain(k)
	fmt.Fprintf(&c.marks, `<g color="%s">`, k.Colour)
	for _, p := range points {
		c.mark(k.Shape, "", p)
	}
	c.marks.WriteString("</g>")
}

func (c *chart) mark(shape, attributes string, p point) {
	c.marks.WriteString(`<use href="#` + shape + `" x="` + percent(p.x) + `" y="` + percent(1-p.y) + `"` + attributes + "/>")
}

// bars fills from bottom[i] to top[i] between edges[i] and edges[i+1].
func (c *chart) bars(label, colour string, edges, bottom, top []float64) {
	if slices.Equal(bottom, top) {
		return
	}
	c.explain(key{label, block, colour})
	gap := 0.0
	if len(top) <= 80 {
		gap = 0.1
	}
	fmt.Fprintf(&c.paths, `<path class="bars" fill="%s" d="`, colour)
	for i := range top {
		left := 1000 * c.X.place(edges[i]+gap)
		fmt.Fprintf(&c.paths, "M%.1f %.0fV%.0fH%.1fV%.0[2]fz",
			left, 1000*(1-c.Y.place(bottom[i])), 1000*(1-c.Y.place(top[i])), 1000*c.X.place(edges[i+1]-gap))
	}
	c.paths.WriteString(`"/>`)
}

// vertical draws a rule across the chart at x.
func (c *chart) vertical(label string, x float64) {
	c.explain(key{label, thin, grey})
	fmt.Fprintf(&c.paths, `<path class="thin" stroke="%s" d="M%.0f 0V1000"/>`, grey, 1000*c.X.place(x))
}

func percent(v float64) string {
	tenths := int(1000*v + 0.5)
	return strconv.Itoa(tenths/10) + "." + strconv.Itoa(tenths%10) + "%"
}

// counting returns n numbers from first.
func counting(first, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(first + i)
	}
	return x
}
