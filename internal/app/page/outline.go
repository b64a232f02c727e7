package page

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/page/coast"
)

// pen writes the data of an SVG path, leaving out what is outside the frame or too small to see.
type pen []byte

// penSide is the side of the frame in a pen's units, of which a pixel has about two.
const penSide = 2000

func (p *pen) trace(line []point) {
	const shortest = 4
	down, x, y := false, 0, 0 // where the pen is
	for i := 1; i < len(line); i++ {
		a, b := line[i-1], line[i]
		if !(max(a.x, b.x) >= 0 && min(a.x, b.x) <= 1 && max(a.y, b.y) >= 0 && min(a.y, b.y) <= 1) {
			down = false
			continue
		}
		if !down {
			down, x, y = true, int(penSide*a.x), int(penSide*(1-a.y))
			*p = fmt.Appendf(*p, "M%d %dl0 0", x, y)
		}
		dx, dy := int(penSide*b.x)-x, int(penSide*(1-b.y))-y
		if dx*dx+dy*dy >= shortest*shortest || i == len(line)-1 {
			p.number(dx)
			p.number(dy)
			x, y = x+dx, y+dy
		}
	}
}

func (p *pen) number(n int) {
	if n >= 0 {
		*p = append(*p, ' ')
	}
	*p = strconv.AppendInt(*p, int64(n), 10)
}

func (p *pen) element(class string) string {
	if len(*p) == 0 {
		return ""
	}
	return fmt.Sprintf(`<path class="%s" transform="scale(%g)" d="%s"/>`, class, 1000.0/penSide, *p)
}

// coastlines draws the coasts within a box that holds the frame. side is the frame's longer side in degrees.
func (f *frame) coastlines(b box, side float64) string {
	// Natural Earth is good to a kilometre or two, which would mislead on a map of a town.
	const smallest = 0.2
	if side < smallest {
		return ""
	}
	var p pen
	var placed []point
	for line := range coast.Lines(b, side/550) {
		placed = placed[:0]
		for _, at := range line {
			placed = append(placed, f.place(at.Lat, at.Lon))
		}
		p.trace(placed)
	}
	return p.element("shore")
}

// bounds returns a box that holds a projected frame, and the latitude of any pole in it, or else 0.
func (f *frame) bounds() (b box, pole float64) {
	const samples = 41
	var positions []coast.Point
	for _, x := range floats.Span(make([]float64, samples), f.x.lo, f.x.hi) {
		for _, y := range floats.Span(make([]float64, samples), f.y.lo, f.y.hi) {
			lat, lon := f.projection.inverse(x, y)
			positions = append(positions, coast.Point{Lat: lat, Lon: lon})
		}
	}
	b = cover(positions)
	for _, lat := range []float64{-90, 90} {
		if _, inside := f.locate(Station{Lat: lat}); inside {
			b, pole = box{South: min(b.South, lat), North: max(b.North, lat), West: -180, East: 180}, lat
		}
	}
	return b, pole
}

// drawProjected gives a projected frame its coastlines, parallels and meridians. Meridians are labelled
// at the bottom and parallels at the left. Round a pole, meridians are at both, and parallels inside.
func (f *frame) drawProjected() {
	const samples = 121
	b, pole := f.bounds()
	latStep, lonStep := degreeStep(0.7*(b.North-b.South)), min(degreeStep(0.6*(b.East-b.West)), 30)
	var graticule pen
	draw := func(lat0, lat1, lon0, lon1 float64) (line []point) {
		for _, t := range floats.Span(make([]float64, samples), 0, 1) {
			line = append(line, f.place(lat0+t*(lat1-lat0), lon0+t*(lon1-lon0)))
		}
		graticule.trace(line)
		return line
	}
	left := func(p point) (across, along float64) { return p.x, p.y }
	bottom := func(p point) (across, along float64) { return p.y, p.x }
	for k := math.Ceil(b.West / lonStep); k*lonStep < b.East; k++ {
		line, label := draw(b.South, b.North, k*lonStep, k*lonStep), longitude(k*lonStep, lonStep)
		if f.x.tickAtEdge(line, bottom, label); pole != 0 {
			f.y.tickAtEdge(line, left, label)
		}
	}
	for k := math.Ceil(b.South / latStep); k*latStep < b.North; k++ {
		line, label := draw(k*latStep, k*latStep, b.West, b.East), latitude(k*latStep, latStep)
		if pole == 0 {
			f.y.tickAtEdge(line, left, label)
			continue
		}
		top := slices.MaxFunc(line, func(p, q point) int { return int(math.Copysign(1, p.x+p.y-q.x-q.y)) })
		if max(math.Abs(top.x-0.5), math.Abs(top.y-0.5)) < 0.44 && k*latStep != pole {
			f.labels += `<text class="inside" x="` + percent(top.x) + `" y="` + percent(1-top.y) + `" dy="4">` + label + `</text>`
		}
	}
	side := max(f.x.hi-f.x.lo, f.y.hi-f.y.lo) / radians
	f.outline = template.HTML(graticule.element("graticule") + f.coastlines(b, side))
}

// tickAtEdge puts a tick where a line crosses an edge of the frame, unless another is too near to read both.
// edge gives a point's distance from the edge, and its place along it.
func (a *axis) tickAtEdge(line []point, edge func(point) (across, along float64), label string) {
	const room = 0.13
	for i := 1; i < len(line); i++ {
		d0, at0 := edge(line[i-1])
		d1, at1 := edge(line[i])
		at := at0 + (at1-at0)*d0/(d0-d1)
		if (d0 < 0) != (d1 < 0) && at >= 0 && at <= 1 && !slices.ContainsFunc(a.Ticks, func(t tick) bool { return math.Abs(t.At-at) < room }) {
			a.Ticks = append(a.Ticks, tick{at, label})
		}
	}
}
