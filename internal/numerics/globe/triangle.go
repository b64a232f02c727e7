package globe

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// A search for neighbours starts with the first number, and widens up to the second:
	// near the pole of a regular grid, hundreds of the nearest points are in one row.
	fewNeighbours, mostNeighbours = 12, 12 << 6

	// holeRatio is the longest side of a triangle, in spacings of its corners. A longer one
	// spans a hole or a bay, such as land in a mesh of the sea alone.
	holeRatio = 3
)

// vertex is a point of the mesh in the tangent plane of a position.
type vertex struct {
	r2.Vec
	index int
}

// lift is the vertex's distance from the Earth's centre, less 1. A triangle is Delaunay's
// if no other vertex is lifted to below the plane of its own three.
func (v vertex) lift() float64 { return r2.Norm2(v.Vec) / (1 + math.Sqrt(1+r2.Norm2(v.Vec))) }

type triangle [3]vertex

// barycentric returns the weights of the corners at p, which are not finite if they are in line.
func (t triangle) barycentric(p r2.Vec) (w [3]float64) {
	area := r2.Cross(r2.Sub(t[1].Vec, t[0].Vec), r2.Sub(t[2].Vec, t[0].Vec))
	for k := range w {
		w[k] = r2.Cross(r2.Sub(t[(k+1)%3].Vec, p), r2.Sub(t[(k+2)%3].Vec, p)) / area
	}
	return w
}

// neighbours returns about k points near the plane's origin, the nearest first.
func (m *Mesh) neighbours(p *tangentPlane, k int) []vertex {
	near := make([]vertex, 0, k)
	for _, i := range m.Nearest(p.origin, k) {
		if at, ok := p.project(m.Vector(i)); ok {
			near = append(near, vertex{at, i})
		}
	}
	return near
}

// locateInTriangle interpolates linearly in the Delaunay triangle round a position. It
// finds that among the nearest points, so the mesh is never triangulated as a whole.
func (m *Mesh) locateInTriangle(position r3.Vec) Stencil {
	p := newTangentPlane(position)
	if s := m.locateAt(p, m.spacing); s != nil {
		return s
	}
	return m.locateAt(p, m.pooledSpacing) // which costs more, and seldom differs
}

// locateAt is locateInTriangle for a given spacing at each point, which decides whether a triangle
// spans a hole.
func (m *Mesh) locateAt(p tangentPlane, spacingAt func(i int) float64) Stencil {
	for k := fewNeighbours; k <= mostNeighbours; k *= 4 {
		near := m.neighbours(&p, k)
		if len(near) == 0 {
			return nil
		}
		distance, spacing := r2.Norm(near[0].Vec), spacingAt(near[0].index)
		switch {
		case distance <= rounding:
			return Stencil{{near[0].index, 1}}
		case distance > holeRatio*spacing:
			return nil
		}
		searched := r2.Norm(near[len(near)-1].Vec)
		last := len(near) < k || k == mostNeighbours || searched > 2*holeRatio*spacing
		if t, ok := enclose(near); ok {
			if t = t.delaunay(near); last || t.circumdiameter() <= searched {
				return t.stencil(spacingAt)
			}
		}
		if last {
			break
		}
	}
	return nil
}

// enclose returns a triangle round the origin, if there is any: the nearest vertex, and on
// either side the one that is most nearly opposite to it.
func enclose(near []vertex) (t triangle, ok bool) {
	t[0] = near[0]
	widest := [3]float64{}
	for _, v := range near[1:] {
		angle, side := math.Atan2(r2.Cross(t[0].Vec, v.Vec), r2.Dot(t[0].Vec, v.Vec)), 1
		if angle < 0 {
			angle, side = -angle, 2
		}
		if angle > widest[side] {
			widest[side], t[side] = angle, v
		}
	}
	w := t.barycentric(r2.Vec{})
	return t, widest[1] > 0 && widest[2] > 0 && min(w[0], w[1], w[2]) >= -1e-9
}

// delaunay is the simplex method for the least mean lift among the triangles round the origin.
func (t triangle) delaunay(near []vertex) triangle {
	for range near {
		entering, deepest := -1, 0.0
		lifts := [3]float64{t[0].lift(), t[1].lift(), t[2].lift()}
		for k, v := range near {
			w, lift := t.barycentric(v.Vec), v.lift()
			// The margin keeps four points on a circle from taking turns.
			if depth := w[0]*lifts[0] + w[1]*lifts[1] + w[2]*lifts[2] - lift*(1+1e-6); depth > deepest {
				entering, deepest = k, depth
			}
		}
		if entering < 0 {
			break
		}
		have, takes := t.barycentric(r2.Vec{}), t.barycentric(near[entering].Vec)
		leaving, least := 0, math.Inf(1)
		for k := range t {
			if takes[k] > 1e-9 && have[k]/takes[k] < least {
				leaving, least = k, have[k]/takes[k]
			}
		}
		t[leaving] = near[entering]
	}
	return t
}

func (t triangle) side(k int) float64 { return r2.Norm(r2.Sub(t[k].Vec, t[(k+1)%3].Vec)) }

func (t triangle) circumdiameter() float64 {
	return t.side(0) * t.side(1) * t.side(2) / math.Abs(r2.Cross(r2.Sub(t[1].Vec, t[0].Vec), r2.Sub(t[2].Vec, t[0].Vec)))
}

// stencil returns nil if the triangle spans a hole.
func (t triangle) stencil(spacingAt func(i int) float64) (s Stencil) {
	spacing := max(spacingAt(t[0].index), spacingAt(t[1].index), spacingAt(t[2].index))
	if max(t.side(0), t.side(1), t.side(2)) > holeRatio*spacing {
		return nil
	}
	for k, w := range t.barycentric(r2.Vec{}) {
		s = s.with(t[k].index, w)
	}
	return s
}

// spacing returns the first result of [Mesh.Width], which it keeps.
func (m *Mesh) spacing(i int) float64 {
	if bits := m.points.spacings[i].Load(); bits != 0 {
		return math.Float64frombits(bits)
	}
	spacing, _ := m.Width(i)
	m.points.spacings[i].Store(math.Float64bits(spacing))
	return spacing
}

// pooledSpacing returns the greatest spacing among the points near point i. Among random points, the
// spacing at one point is often small by chance.
func (m *Mesh) pooledSpacing(i int) (spacing float64) {
	for _, j := range m.Nearest(m.Vector(i), fewNeighbours) {
		spacing = max(spacing, m.spacing(j))
	}
	return spacing
}

// Width returns the width of the cells at point i, on the unit sphere. That is the distance to the
// nearest neighbour that is not in line with the nearest of all. If all are in line, the width is tiny
// and the neighbour returned is i.
func (m *Mesh) Width(i int) (width float64, neighbour int) {
	p := newTangentPlane(m.Vector(i))
	for k := fewNeighbours; k <= mostNeighbours; k *= 4 {
		var line r2.Vec
		for _, v := range m.neighbours(&p, k) {
			if distance := r2.Norm(v.Vec); distance > rounding && line == (r2.Vec{}) {
				line = r2.Unit(v.Vec)
			} else if distance > rounding && math.Abs(r2.Cross(line, v.Vec)) > distance/math.Sqrt2 {
				return distance, v.index
			}
		}
	}
	return rounding, i
}
