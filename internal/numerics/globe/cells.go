package globe

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// rounding, in radians, is how far single precision can move a position: about 3 m.
	rounding = 5e-7

	// A cell reaches so far beyond its sides, as a fraction of its width. At the mesh's edge this
	// allows for a side that is not a great circle. Inside, it closes the slivers between cells
	// that are bounded by parallels and cells that are not.
	edgeReach, innerReach = 0.005, 0.05

	leafCells = 16
)

// cellIndex is a bounding volume hierarchy of the quadrilaterals of a mesh. Cells that are
// near in row and column are near in space, so halving the ranges needs no sorting.
type cellIndex struct {
	mesh    *Mesh
	vectors []r3.Vec
	root    *block
	tangled bool // its boxes overlap so much that a search would try a large part of the cells
}

// block is the cells in rows i0 ≤ i < i1 and columns j0 ≤ j < j1.
type block struct {
	box            r3.Box
	i0, i1, j0, j1 int
	halves         [2]*block // nil in a leaf
}

func newCellIndex(m *Mesh) *cellIndex {
	x := &cellIndex{mesh: m, vectors: make([]r3.Vec, m.Len())}
	for i := range x.vectors {
		x.vectors[i] = m.Vector(i)
	}
	columns := m.Cols - 1
	if m.Periodic {
		columns++
	}
	x.root = x.split(0, m.Rows-1, 0, columns)
	const sample, mostLeaves = 61, 64
	leaves := 0
	for k := range sample {
		x.root.visit(x.vectors[(2*k+1)*m.Len()/(2*sample)], func(*block) { leaves++ })
	}
	x.tangled = leaves > sample*mostLeaves
	return x
}

// visit calls f with each leaf whose box holds v.
func (b *block) visit(v r3.Vec, f func(leaf *block)) {
	switch {
	case !b.box.Contains(v):
	case b.halves[0] != nil:
		b.halves[0].visit(v, f)
		b.halves[1].visit(v, f)
	default:
		f(b)
	}
}

func (x *cellIndex) split(i0, i1, j0, j1 int) *block {
	b := &block{i0: i0, i1: i1, j0: j0, j1: j1}
	switch i, j := (i0+i1)/2, (j0+j1)/2; {
	case (i1-i0)*(j1-j0) <= leafCells:
		b.box = x.bounds(i0, i1, j0, j1)
		return b
	case i1-i0 > j1-j0:
		b.halves = [2]*block{x.split(i0, i, j0, j1), x.split(i, i1, j0, j1)}
	default:
		b.halves = [2]*block{x.split(i0, i1, j0, j), x.split(i0, i1, j, j1)}
	}
	b.box = b.halves[0].box.Union(b.halves[1].box)
	return b
}

func extend(b r3.Box, v r3.Vec) r3.Box {
	return r3.Box{
		Min: r3.Vec{X: min(b.Min.X, v.X), Y: min(b.Min.Y, v.Y), Z: min(b.Min.Z, v.Z)},
		Max: r3.Vec{X: max(b.Max.X, v.X), Y: max(b.Max.Y, v.Y), Z: max(b.Max.Z, v.Z)},
	}
}

func (x *cellIndex) point(i, j int) int { return i*x.mesh.Cols + j%x.mesh.Cols }

// bounds returns a box round some cells, with room for their reach and the sphere's bulge.
func (x *cellIndex) bounds(i0, i1, j0, j1 int) r3.Box {
	b := r3.Box{Min: r3.Vec{X: 1, Y: 1, Z: 1}, Max: r3.Vec{X: -1, Y: -1, Z: -1}}
	for i := i0; i <= i1; i++ {
		for j := j0; j <= j1; j++ {
			if k := x.point(i, j); x.mesh.placed(k) {
				b = extend(b, x.vectors[k])
			}
		}
	}
	if b.Min.X > b.Max.X {
		return r3.Box{}
	}
	size := r3.Norm(b.Size())
	pad := size*(innerReach+size/2) + rounding
	margin := r3.Vec{X: pad, Y: pad, Z: pad}
	return r3.Box{Min: r3.Sub(b.Min, margin), Max: r3.Add(b.Max, margin)}
}

// match is a cell that holds a position, at the fractions s along its row and t across.
type match struct {
	corners [4]int
	s, t    float64
	rank    float64 // the least is the best
}

// locate prefers a cell that holds the position within its sides, and among those the smallest. Where
// a file has made up the positions of land points, their large cells overlap the true ones.
func (x *cellIndex) locate(lat, lon float64) Stencil {
	p, best := newTangentPlane(Vector(lat, lon)), match{rank: math.Inf(1)}
	x.root.visit(p.origin, func(b *block) {
		for i := b.i0; i < b.i1; i++ {
			for j := b.j0; j < b.j1; j++ {
				if m, ok := x.try(i, j, &p, lat, lon); ok && m.rank < best.rank {
					best = m
				}
			}
		}
	})
	if math.IsInf(best.rank, 1) {
		return nil
	}
	c, s, t := best.corners, best.s, best.t
	return make(Stencil, 0, 4).with(c[0], (1-s)*(1-t)).with(c[1], s*(1-t)).with(c[2], (1-s)*t).with(c[3], s*t)
}

func (x *cellIndex) try(i, j int, p *tangentPlane, lat, lon float64) (m match, ok bool) {
	m.corners = [4]int{x.point(i, j), x.point(i, j+1), x.point(i+1, j), x.point(i+1, j+1)}
	first, size := x.vectors[m.corners[0]], 0.0
	for _, c := range m.corners[1:] {
		size = max(size, r3.Norm2(r3.Sub(x.vectors[c], first)))
	}
	if r3.Norm2(r3.Sub(p.origin, first)) > 1.5*size || !x.mesh.placed(m.corners[:]...) {
		return m, false
	}
	size = math.Sqrt(size)
	corners, ok := x.flatten(m.corners, p, lat, lon)
	if ok {
		m.s, m.t, ok = invertBilinear(corners)
	}
	within := func(f float64, first, last bool) bool {
		reach := func(edge bool) float64 {
			if edge {
				return edgeReach + 2*rounding/size
			}
			return innerReach
		}
		return f >= -reach(first) && f <= 1+reach(last)
	}
	g := x.mesh
	if !ok || !within(m.s, j == 0 && !g.Periodic, j == g.Cols-2 && !g.Periodic) || !within(m.t, i == 0, i == g.Rows-2) {
		return m, false
	}
	const diameter = 2 // which no cell exceeds
	if m.rank = size; max(-m.s, m.s-1, -m.t, m.t-1) > 1e-9 {
		m.rank += diameter
	}
	m.s, m.t = min(max(m.s, 0), 1), min(max(m.t, 0), 1)
	return m, true
}

// flatten returns the corners in a plane whose origin is the position: that of longitude and
// latitude if the cell is bounded by meridians and parallels, and else the tangent plane.
func (x *cellIndex) flatten(corners [4]int, p *tangentPlane, lat, lon float64) (flat [4]r2.Vec, ok bool) {
	same := func(v []float64, a, b int) bool { return v[corners[a]] == v[corners[b]] }
	lats, lons := x.mesh.lat, x.mesh.lon
	if same(lats, 0, 1) && same(lats, 2, 3) && same(lons, 0, 2) && same(lons, 1, 3) ||
		same(lons, 0, 1) && same(lons, 2, 3) && same(lats, 0, 2) && same(lats, 1, 3) {
		west := lons[corners[0]]
		for k, c := range corners {
			flat[k] = r2.Vec{X: math.Remainder(west-lon, 360) + math.Remainder(lons[c]-west, 360), Y: lats[c] - lat}
		}
		return flat, true
	}
	for k, c := range corners {
		if flat[k], ok = p.project(x.vectors[c]); !ok {
			break
		}
	}
	return flat, ok
}

// invertBilinear solves c₀ + s·e + t·f + s·t·g = 0 by Newton's method, from the cell's middle.
func invertBilinear(c [4]r2.Vec) (s, t float64, ok bool) {
	e, f := r2.Sub(c[1], c[0]), r2.Sub(c[2], c[0])
	g := r2.Sub(r2.Sub(c[3], c[2]), e)
	s, t = 0.5, 0.5
	for range 20 {
		ds, dt := r2.Add(e, r2.Scale(t, g)), r2.Add(f, r2.Scale(s, g))
		residual, det := r2.Add(r2.Add(c[0], r2.Scale(s, ds)), r2.Scale(t, f)), r2.Cross(ds, dt)
		stepS, stepT := r2.Cross(residual, dt)/det, r2.Cross(ds, residual)/det
		if s, t = s-stepS, t-stepT; math.Abs(stepS)+math.Abs(stepT) < 1e-7 {
			return s, t, true
		}
	}
	return 0, 0, false
}

// tangentPlane is the gnomonic projection about a position, in which great circles are straight.
type tangentPlane struct{ origin, x, y r3.Vec }

func newTangentPlane(origin r3.Vec) tangentPlane {
	other := r3.Vec{Z: 1}
	if math.Abs(origin.Z) > 0.5 {
		other = r3.Vec{X: 1}
	}
	x := r3.Unit(r3.Cross(other, origin))
	return tangentPlane{origin, x, r3.Cross(origin, x)}
}

// project fails on the far side of the Earth.
func (p *tangentPlane) project(v r3.Vec) (r2.Vec, bool) {
	height := r3.Dot(v, p.origin)
	return r2.Vec{X: r3.Dot(v, p.x) / height, Y: r3.Dot(v, p.y) / height}, height > 1e-3
}
