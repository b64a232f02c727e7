package spatial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/numerics/frontal"
)

// laplacian is the finite-volume Laplacian on the Voronoi cells of the wet points of a mesh.
// The weight of an edge is the side that two cells share, over the distance between their
// points. No edge leads to a dry cell, so no flux crosses a coast.
type laplacian struct {
	frontal.Graph
	area []float64 // of each node, on the unit sphere
	node []int32   // of each wet point; points that coincide share one
}

// sites are the distinct positions of a mesh, with the wet ones first. A pole is one site,
// and so are the copies of a point that an ocean model keeps along its seams.
type sites struct {
	Geometry
	wet    int32
	at     []r3.Vec
	of     []int32 // the site of each point, or −1 if its position is false
	last   []int32 // the last point that lies on each site
	before []int32 // the previous point with the same site, or −1
}

func (g Geometry) sites(wet []int) *sites {
	const resolution = 1e-7 // radians, which is under a metre
	n := g.Mesh.Len()
	s := &sites{Geometry: g, at: make([]r3.Vec, 0, n), of: slices.Repeat([]int32{-1}, n), before: make([]int32, n)}
	known := make(map[[3]int32]int32, n)
	add := func(i int, dry bool) {
		v := g.Mesh.Vector(i)
		key := [3]int32{int32(math.Round(v.X / resolution)), int32(math.Round(v.Y / resolution)), int32(math.Round(v.Z / resolution))}
		site, found := known[key]
		if !found {
			site = int32(len(s.at))
			known[key], s.at, s.last = site, append(s.at, v), append(s.last, -1)
		}
		if dry && site < s.wet && !s.inHalo(i) {
			return
		}
		s.of[i], s.before[i], s.last[site] = site, s.last[site], int32(i)
	}
	for _, i := range wet {
		add(i, false)
	}
	s.wet = int32(len(s.at))
	for i, site := range s.of {
		if site < 0 {
			add(i, true)
		}
	}
	return s
}

// inHalo reports whether a dry point that lies on a wet site is a masked copy along a seam.
// Otherwise its position is a stand-in for one that the file lacks, often that of the point
// before, which would join the site to the far side of the land.
func (s *sites) inHalo(point int) bool {
	m := s.Mesh
	if m.Scattered() || point == 0 || m.Vector(point) == m.Vector(point-1) {
		return false
	}
	row, column := point/m.Cols, point%m.Cols
	return row == m.Rows-1 || column == 0 || column == m.Cols-1
}

func (s *sites) distance(a, b int32) float64 { return math.Sqrt(r3.Norm2(r3.Sub(s.at[a], s.at[b]))) }

// add appends the site of a point to the neighbours of own, unless it is known.
func (s *sites) add(near []int32, own int32, point int) []int32 {
	if site := s.of[point]; site >= 0 && site != own && !slices.Contains(near, site) {
		return append(near, site)
	}
	return near
}

// openSide is how far a cell reaches where no neighbour bounds it, in spacings of the mesh.
const openSide = 0.75

// alongRows appends the neighbours of a site in rows and columns, and returns their spacing.
// That is measured to wet ones if there are any, since files give dry points false positions.
func (s *sites) alongRows(near []int32, own int32) (_ []int32, spacing float64) {
	m, rim := s.Mesh, -1
	for i := int(s.last[own]); i >= 0; i = int(s.before[i]) {
		row, column := i/m.Cols, i%m.Cols
		for _, step := range [4][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
			r, c := row+step[0], column+step[1]
			if m.Periodic {
				c = (c + m.Cols) % m.Cols
			}
			if r >= 0 && r < m.Rows && c >= 0 && c < m.Cols {
				near = s.add(near, own, r*m.Cols+c)
			} else {
				rim = i
			}
		}
	}
	nearest := 2.0
	for _, site := range near {
		if nearest = min(nearest, s.distance(own, site)); site < s.wet {
			spacing = max(spacing, s.distance(own, site))
		}
	}
	spacing = max(spacing, nearest)
	if rim >= 0 && len(near) < 4 && s.Lat == nil {
		near = s.acrossSeam(near, own, rim)
	}
	return near, spacing
}

// acrossSeam appends the point that faces one on the rim of a mesh, where the rim meets itself
// as it does along a tripolar grid's fold: the nearest point of the rim that is not beside it.
func (s *sites) acrossSeam(near []int32, own int32, point int) []int32 {
	const searched = 16
	m := s.Mesh
	for _, i := range m.Nearest(s.at[own], min(searched, m.Len())) {
		r, c := i/m.Cols, i%m.Cols
		rows, columns := abs(r-point/m.Cols), abs(c-point%m.Cols)
		if m.Periodic {
			columns = min(columns, m.Cols-columns)
		}
		onRim := r == 0 || r == m.Rows-1 || !m.Periodic && (c == 0 || c == m.Cols-1)
		if onRim && max(rows, columns) > 1 && s.of[i] != own {
			return s.add(near, own, i)
		}
	}
	return near
}

func abs(i int) int { return max(i, -i) }

type edge struct {
	from, to int32
	weight   float64
}

func (g Geometry) laplacian(wet []int) (*laplacian, error) {
	s := g.sites(wet)
	l := &laplacian{area: make([]float64, s.wet), node: make([]int32, len(wet))}
	for k, i := range wet {
		l.node[k] = s.of[i]
	}
	cells := s.cellsInRows
	if g.Mesh.Scattered() {
		cells = s.scatteredCells
	}
	edges, err := cells(l.area)
	if err != nil {
		return nil, err
	}
	l.Graph = newGraph(int(s.wet), edges)
	return l, nil
}

// cellsInRows fills in the area of each wet cell, and returns the edges between them.
func (s *sites) cellsInRows(area []float64) ([]edge, error) {
	var c cell
	var near []int32
	edges := make([]edge, 0, 4*s.wet)
	for own := range s.wet {
		var spacing float64
		near, spacing = s.alongRows(near[:0], own)
		c.reset(s.at[own], openSide*spacing)
		for _, site := range near {
			c.clip(site, s.at[site])
		}
		edges, area[own] = s.join(edges, &c, own, nil, 2*openSide*spacing)
	}
	return edges, nil
}

// join appends the edges from a cell to the wet ones up to a distance, and returns its area.
// Unless least is nil, a side makes an edge only if it is longer than the least of one of its two
// cells.
func (s *sites) join(edges []edge, c *cell, own int32, least []float64, furthest float64) (_ []edge, area float64) {
	area = c.measure(func(site int32, side float64) {
		if d := s.distance(own, site); site < s.wet && side > 0 && d <= furthest && (least == nil || side > min(least[own], least[site])) {
			edges = append(edges, edge{own, site, side / d / 2}) // the other cell gives the other half
		}
	})
	return edges, area
}

// newGraph lists each edge at both its ends, and adds up those that join the same nodes.
func newGraph(n int, edges []edge) frontal.Graph {
	start := make([]int32, n+1)
	for _, e := range edges {
		start[e.from+1]++
		start[e.to+1]++
	}
	for i := range n {
		start[i+1] += start[i]
	}
	next, listed := slices.Clone(start), make([]int32, 2*len(edges))
	for k, e := range edges {
		listed[next[e.from]], listed[next[e.to]] = int32(k), int32(k)
		next[e.from]++
		next[e.to]++
	}
	g := frontal.Graph{Start: make([]int32, n+1), To: make([]int32, 0, len(edges)), Weight: make([]float64, 0, len(edges))}
	for i := range int32(n) {
		for _, k := range listed[start[i]:start[i+1]] {
			e := edges[k]
			other := e.from + e.to - i
			if at := slices.Index(g.To[g.Start[i]:], other); at >= 0 {
				g.Weight[int(g.Start[i])+at] += e.weight
			} else {
				g.To, g.Weight = append(g.To, other), append(g.Weight, e.weight)
			}
		}
		g.Start[i+1] = int32(len(g.To))
	}
	return g
}
