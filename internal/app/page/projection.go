package page

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/app/page/coast"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

const radians = math.Pi / 180

type box = coast.Box

// stereographic is that projection of the unit sphere, about any centre. It keeps shapes true, and shows
// a Lambert, rotated or polar grid as nearly the rectangle that it is in its own coordinates.
type stereographic struct{ centre, right, up r3.Vec }

// about returns the projection in which a direction at the centre points to the right.
func about(centre, right r3.Vec) *stereographic {
	up := r3.Unit(r3.Cross(centre, right))
	return &stereographic{centre, r3.Cross(up, centre), up}
}

// aboutPole has Greenwich below the north pole, or above the south pole.
func aboutPole(lat float64) *stereographic {
	return about(r3.Vec{Z: math.Copysign(1, lat)}, r3.Vec{Y: 1})
}

func (s *stereographic) forward(lat, lon float64) (x, y float64) {
	v := globe.Vector(lat, lon)
	scale := 2 / (1 + r3.Dot(v, s.centre))
	return scale * r3.Dot(v, s.right), scale * r3.Dot(v, s.up)
}

func (s *stereographic) inverse(x, y float64) (lat, lon float64) {
	return globe.Position(r3.Add(r3.Scale(1-(x*x+y*y)/4, s.centre), r3.Add(r3.Scale(x, s.right), r3.Scale(y, s.up))))
}

// frameAround returns the least frame that holds some positions, widened on each side by a share of its size.
func frameAround(positions []coast.Point, s *stereographic, margin float64) frame {
	x, y := make([]float64, len(positions)), make([]float64, len(positions))
	for i, p := range positions {
		x[i], y[i] = s.forward(p.Lat, p.Lon)
	}
	cover := func(values []float64) axis {
		lo, hi := slices.Min(values), slices.Max(values)
		pad := margin*(hi-lo) + 1e-7 // so that positions along one line have a map
		return axis{lo: lo - pad, hi: hi + pad}
	}
	f := frame{x: cover(x), y: cover(y), projection: s}
	f.trueAspect = (f.x.hi - f.x.lo) / (f.y.hi - f.y.lo)
	f.drawProjected()
	return f
}

// cover returns the narrowest box that holds some positions.
func cover(positions []coast.Point) box {
	b, lon := box{South: 90, North: -90}, make([]float64, len(positions))
	for i, p := range positions {
		b.South, b.North, lon[i] = min(b.South, p.Lat), max(b.North, p.Lat), eastOf(0, p.Lon)
	}
	slices.Sort(lon)
	b.West, b.East = lon[0], lon[len(lon)-1]
	for i := 1; i < len(lon); i++ {
		if lon[i-1]+360-lon[i] < b.East-b.West {
			b.West, b.East = lon[i], lon[i-1]+360
		}
	}
	return b
}

// circlesGlobe reports whether a box leaves out few longitudes.
func circlesGlobe(b box) bool { return b.East-b.West > 300 }

// polarView returns the projection for a box that surrounds a pole and stays in its hemisphere, or else nil.
func polarView(b box) *stereographic {
	const leastWidth, leastLatitude = 200, 65
	if b.East-b.West > leastWidth && (b.South >= 0 && b.North > leastLatitude || b.North <= 0 && b.South < -leastLatitude) {
		return aboutPole(b.South + b.North)
	}
	return nil
}

// gridView returns the projection about the middle of a curvilinear mesh in which its rows or its columns
// are level. It is nil if latitude and longitude suit the mesh better. The points are those to judge by.
func gridView(m *globe.Mesh, points []int, shown func(point int) bool) *stereographic {
	if m.Scattered() || m.Periodic || m.Rows < 2 || m.Cols < 2 {
		return nil
	}
	var centre, along r3.Vec
	rowsAreParallels := true
	for _, i := range points {
		v := m.Vector(i)
		if centre = r3.Add(centre, v); (i+1)%m.Cols != 0 && shown(i+1) {
			step := r3.Sub(m.Vector(i+1), v)
			along, rowsAreParallels = r3.Add(along, step), rowsAreParallels && math.Abs(step.Z) <= 1e-3*r3.Norm(step)
		}
	}
	// The projection magnifies four times at 120° from its centre.
	centre = r3.Unit(centre)
	if rowsAreParallels || slices.ContainsFunc(points, func(i int) bool { return !(r3.Dot(m.Vector(i), centre) > math.Cos(120*radians)) }) {
		return nil
	}
	// Of the four such views, take that in which north is nearest to up. At a pole, keep the grid's own.
	s := about(centre, along)
	for turn := 0; turn < 3 && math.Abs(centre.Z) < math.Sin(80*radians) && s.up.Z < math.Abs(s.right.Z); turn++ {
		s = about(centre, s.up)
	}
	if math.IsNaN(s.up.Z) { // the rows go in circles
		return nil
	}
	return s
}
