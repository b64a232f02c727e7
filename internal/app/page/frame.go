package page

import (
	"html/template"
	"math"
)

// The ratios of width to height beyond which a map would be a sliver, and so is stretched.
const tallest, widest = 0.4, 6

// frame is the rectangle that a map shows.
type frame struct {
	// Without a projection these are longitude and latitude, or the coordinates of a plane.
	// A longitude may pass 180°, so that it always ascends.
	x, y       axis
	projection *stereographic

	trueAspect float64       // the ratio of width to height that keeps shapes true
	outline    template.HTML // coastlines, and curved parallels and meridians
	labels     string        // of parallels that reach no edge
}

// latLonFrame is an equirectangular projection whose shapes are true at the middle latitude.
func latLonFrame(b box) frame {
	f := frame{x: degreeAxis(b.West, b.East, longitude), y: degreeAxis(b.South, b.North, latitude)}
	b = box{South: f.y.lo, North: f.y.hi, West: f.x.lo, East: f.x.hi}
	f.trueAspect = math.Cos((b.South+b.North)/2*radians) * (b.East - b.West) / (b.North - b.South)
	f.outline = template.HTML(f.coastlines(b, max(b.East-b.West, b.North-b.South)))
	return f
}

func (f *frame) aspect() float64 { return min(max(f.trueAspect, tallest), widest) }

// place returns where a position lies, which is outside the unit square if it is outside the frame.
func (f *frame) place(lat, lon float64) point {
	x, y := lon, lat
	if f.projection != nil {
		x, y = f.projection.forward(lat, lon)
	}
	return point{x: f.x.fraction(x), y: f.y.fraction(y)}
}

// locate returns the place of a station, and whether it is in the frame.
func (f *frame) locate(s Station) (p point, inside bool) {
	const slack = 1e-9
	if f.projection == nil {
		s.Lon = eastOf(f.x.lo, s.Lon)
	}
	p = f.place(s.Lat, s.Lon)
	return p, math.Abs(p.x-0.5) <= 0.5+slack && math.Abs(p.y-0.5) <= 0.5+slack
}

// eastOf returns the same longitude within the turn that starts at west.
func eastOf(west, lon float64) float64 { return lon - 360*math.Floor((lon-west)/360+1e-12) }

// degreeStep returns a round step that divides a range of degrees into at most six.
func degreeStep(width float64) float64 {
	switch {
	case width > 300: // the labels of six would touch on a small map
		return 90
	case width > 120:
		return 30 * math.Ceil(width/180-1e-9)
	}
	return roundStep(width / 6)
}

func degreeAxis(lo, hi float64, label func(v, step float64) string) axis {
	if hi-lo < 1e-7 {
		lo, hi = lo-0.5, hi+0.5
	}
	a, step := axis{lo: lo, hi: hi}, degreeStep(hi-lo)
	a.tickEvery(step, func(v float64) string { return label(v, step) })
	return a
}

func latitude(v, step float64) string {
	if math.Abs(v) > 90 {
		return ""
	}
	return degrees(v, step, "N", "S")
}

func longitude(v, step float64) string { return degrees(math.Remainder(v, 360), step, "E", "W") }

func degrees(v, step float64, positive, negative string) string {
	switch step = min(step, 1); {
	case math.Abs(v) < step/2:
		return "0°"
	case math.Abs(v) > 180-step/2:
		return "180°"
	case v < 0:
		return multiple(-v, step) + "°" + negative
	}
	return multiple(v, step) + "°" + positive
}
