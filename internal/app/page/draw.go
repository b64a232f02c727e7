package page

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// stretches is how many parts a long series is thinned to: about one for every two pixels of a chart.
const stretches = 300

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
		c.note("Points that have no value are left out.")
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
	points := c.points(k, x, y)
	if len(points) > 3*stretches {
		c.note("Each line joins the least and greatest values in %d stretches of its %d points.", stretches, len(points))
		points = envelope(points, stretches)
	}
	if !slices.ContainsFunc(points, func(p point) bool { return !offScale(p) }) {
		return
	}
	c.explain(k)
	fmt.Fprintf(&c.paths, `<path class="%s %s" d="`, k.Shape, k.Colour)
	for i, p := range points {
		switch {
		case offScale(p):
		case i == 0 || offScale(points[i-1]):
			fmt.Fprintf(&c.paths, "M%.0f %.0fh0", 1000*p.x, 1000*(1-p.y)) // h0 shows a lone point
			if len(points) <= 100 && (i+1 == len(points) || offScale(points[i+1])) {
				c.mark(speck, ` class="`+k.Colour+`"`, p) // and this shows it better, where there is room
			}
		default:
			fmt.Fprintf(&c.paths, "L%.0f %.0f", 1000*p.x, 1000*(1-p.y))
		}
	}
	c.paths.WriteString(`"/>`)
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

func (c *chart) stamp(k key, points []point) {
	if len(points) == 0 {
		return
	}
	c.explain(k)
	fmt.Fprintf(&c.marks, `<g class="%s">`, k.Colour)
	for _, p := range points {
		c.mark(k.Shape, "", p)
	}
	c.marks.WriteString("</g>")
}

func (c *chart) mark(shape, attributes string, p point) {
	c.marks.WriteString(`<use href="#` + shape + `" x="` + percent(p.x) + `" y="` + percent(1-p.y) + `"` + attributes + "/>")
}

// bars fills from bottom[i] to top[i] between edges[i] and edges[i+1], which are evenly spaced.
func (c *chart) bars(label, colour string, edges, bottom, top []float64) {
	if slices.Equal(bottom, top) {
		return
	}
	c.explain(key{label, block, colour})
	gap := 0.0
	if len(top) <= 80 {
		gap = 0.06 * (edges[1] - edges[0])
	}
	fmt.Fprintf(&c.paths, `<path class="bars %s" d="`, colour)
	for i := range top {
		if top[i] == bottom[i] {
			continue
		}
		left := 1000 * c.X.place(edges[i]+gap)
		fmt.Fprintf(&c.paths, "M%.1f %.0fV%.0fH%.1fV%.0[2]fz",
			left, 1000*(1-c.Y.place(bottom[i])), 1000*(1-c.Y.place(top[i])), 1000*c.X.place(edges[i+1]-gap))
	}
	c.paths.WriteString(`"/>`)
}

// vertical draws a rule across the chart at x.
func (c *chart) vertical(label string, x float64) {
	c.explain(key{label, thin, grey})
	fmt.Fprintf(&c.paths, `<path class="thin %s" d="M%.0f 0V1000"/>`, grey, 1000*c.X.place(x))
}

func (c *chart) zeroLine() {
	fmt.Fprintf(&c.paths, `<path class="thin %s" d="M0 %.0fH1000"/>`, grey, 1000*(1-c.Y.place(0)))
}

// series draws a line, or marks if there are too few points for a line to say much.
func (c *chart) series(k key, x, y []float64) {
	if len(y) > 3 {
		c.line(k, x, y)
		return
	}
	k.Shape = map[string]string{dashed: ring, solid: dot, thin: cross}[k.Shape]
	c.scatter(k, x, y, len(y))
}

// band shades between two series, whose x ascends or descends. It has gaps where they are not numbers.
func (c *chart) band(label, colour string, x, lower, upper []float64) {
	n := min(len(lower), stretches/2)
	var top, bottom []string
	flush := func() {
		if slices.Reverse(bottom); len(top) > 1 {
			c.explain(key{label, paleBlock, colour})
			fmt.Fprintf(&c.paths, `<path class="band %s" d="M%s %sz"/>`, colour, strings.Join(top, " "), strings.Join(bottom, " "))
		}
		top, bottom = nil, nil
	}
	for k := range n {
		from, to := k*len(lower)/n, (k+1)*len(lower)/n
		at, lo, hi := c.X.place(x[(from+to)/2]), c.Y.place(slices.Min(lower[from:to])), c.Y.place(slices.Max(upper[from:to]))
		if math.IsNaN(at + lo + hi) {
			flush()
			continue
		}
		top, bottom = append(top, fmt.Sprintf("%.0f %.0f", 1000*at, 1000*(1-hi))), append(bottom, fmt.Sprintf("%.0f %.0f", 1000*at, 1000*(1-lo)))
	}
	flush()
}

// errorBars draws an upright line from lower to upper at each x.
func (c *chart) errorBars(label, colour string, x, lower, upper []float64) {
	for i := range lower {
		if at, lo, hi := c.X.place(x[i]), c.Y.place(lower[i]), c.Y.place(upper[i]); !math.IsNaN(at + lo + hi) {
			c.explain(key{label, thin, colour})
			fmt.Fprintf(&c.paths, `<path class="thin %s" d="M%.0f %.0fV%.0f"/>`, colour, 1000*at, 1000*(1-lo), 1000*(1-hi))
		}
	}
}
