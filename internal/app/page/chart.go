package page

import (
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"strings"
)

// The colours are classes, which page.html defines for light and dark pages. They are from Okabe
// and Ito's palette for colour-blind readers, and series differ in shape as well.
const (
	blue   = "blue"
	sky    = "sky"
	orange = "orange"
	red    = "red"
	green  = "green"
	grey   = "grey"
	ink    = "ink"
	paper  = "paper"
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
	paleBlock    = "c"
	station      = "s"
	smallStation = "t"
	solid        = "solid"
	dashed       = "dashed"
	thin         = "thin"
	faint        = "faint"
)

// chart is one figure. It is laid out in percentages, so that the plot follows
// the window's width and the text keeps its size.
type chart struct {
	Title      string
	X, Y       axis
	Aspect     float64 // width over height
	IsMap      bool
	Curved     bool // its parallels and meridians are curves, so its ticks get no straight grid lines
	Wide       bool // it has a row to itself
	LinesOnTop bool // lines are drawn over the marks, which would hide them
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
		return 0.8 + 0.65*float64(c.Y.longestLabel())
	}
	return 2.4 + 0.6*float64(max(c.Y.longestLabel(), 4))
}

// Grid returns the ticks of both axes, with their labels.
func (c *chart) Grid() template.HTML {
	var b strings.Builder
	for _, t := range c.X.Ticks {
		fmt.Fprintf(&b, `<text x="%s" y="100%%" dy="17" text-anchor="middle">%s</text>`, percent(t.At), t.Label)
		if !c.Curved {
			fmt.Fprintf(&b, `<line class="grid" x1="%s" x2="%[1]s" y2="100%%"/>`, percent(t.At))
		}
	}
	for _, t := range c.Y.Ticks {
		fmt.Fprintf(&b, `<text x="-6" y="%s" dy="4" text-anchor="end">%s</text>`, percent(1-t.At), t.Label)
		if !c.Curved {
			fmt.Fprintf(&b, `<line class="grid" y1="%s" y2="%[1]s" x2="100%%"/>`, percent(1-t.At))
		}
	}
	return template.HTML(b.String()) // the labels are numbers, never a user's text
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
