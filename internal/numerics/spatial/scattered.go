package spatial

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// widestGap is the longest edge between scattered points, in spacings. Beyond it lies land
// that the mesh leaves out, or the end of the mesh.
const widestGap = 2.5

// scatter finds the Voronoi cells of sites that have no rows and columns.
type scatter struct {
	*sites
	index *globe.Mesh
	cell
	least []float64 // for each cell, the shortest side that passes flux; a shorter one could lead round a corner of land
}

// scatteredCells does what [sites.cellsInRows] does, for sites that have no rows and columns.
func (s *sites) scatteredCells(area []float64) ([]edge, error) {
	lat, lon := make([]float64, len(s.at)), make([]float64, len(s.at))
	for site, i := range s.last {
		lat[site], lon[site] = s.Mesh.At(int(i))
	}
	index, err := globe.Unstructured(lat, lon)
	if err != nil {
		return nil, err
	}
	x := scatter{sites: s, index: index, least: make([]float64, len(s.at))}
	spacings := x.spacings()
	// A cell that is open at its own spacing may be closed at that of a coarser neighbour,
	// as along the edge of a nest, so it waits until all have been seen.
	coarsest, edges := slices.Clone(spacings), make([]edge, 0, 6*s.wet)
	var waiting, coasts []int32
	for own := range s.wet {
		var closed bool
		before := len(edges)
		edges, area[own], closed = x.add(edges, own, spacings[own])
		for _, e := range edges[before:] {
			coarsest[e.to] = max(coarsest[e.to], spacings[own])
		}
		if !closed {
			edges, waiting = edges[:before], append(waiting, own)
		}
	}
	for _, own := range waiting {
		var closed bool
		if edges, area[own], closed = x.add(edges, own, coarsest[own]); !closed {
			coasts = append(coasts, own)
		}
	}
	if coasts != nil && s.Warn != nil {
		s.Warn(fmt.Sprintf("the Matérn correlation takes the edge of the mesh, and any gap in it of over %g spacings, for a coast; "+
			"that borders %d of its %d points, the first at latitude %.4g and longitude %.4g", widestGap, len(coasts), s.wet, lat[coasts[0]], lon[coasts[0]]))
	}
	return edges, nil
}

// spacings returns for each site the greatest width of the cells near it, so that neither
// oblong cells nor a chance cluster of points make the rest of the mesh look like gaps.
// It also sets x.least.
func (x *scatter) spacings() []float64 {
	const pooled, oblong, even = 9, 3, 1.5
	n := len(x.at)
	widths, across, near := make([]float64, n), make([]int, n), make([][]int, n)
	for i := range n {
		widths[i], across[i] = x.index.Width(i)
		near[i] = x.index.Nearest(x.at[i], min(pooled, n))
	}
	if n == 1 {
		return []float64{1}
	}
	own := make([]float64, n)
	for i, width := range widths {
		nearest := x.distance(int32(i), int32(near[i][1]))
		// A single file of points beside cells that are not oblong is a channel.
		if width > oblong*max(nearest, widths[across[i]]) {
			width = widths[across[i]]
		}
		own[i], x.least[i] = max(width, nearest), nearest/10
	}
	spacings := make([]float64, n)
	for i := range n {
		least, greatest := own[i], own[i]
		for _, j := range near[i] {
			least, greatest = min(least, own[j]), max(greatest, own[j])
		}
		// Among uneven points, wide gaps occur by chance.
		spacings[i] = greatest * min(max(greatest/least/even, 1), even)
	}
	return spacings
}

// add appends the edges of a site, and returns its area, and whether it has neighbours all round.
// It widens the search until no further site could cut the cell.
func (x *scatter) add(edges []edge, own int32, spacing float64) (_ []edge, area float64, closed bool) {
	const fewest, most = 16, 4096
	furthest := widestGap * spacing
	for k := fewest; k <= most; k *= 4 {
		x.reset(x.at[own], furthest/2)
		searched, radius := 0.0, 0.0
		for _, site := range x.index.Nearest(x.at[own], min(k, len(x.at))) {
			if int32(site) != own {
				searched = x.distance(own, int32(site))
				x.clip(int32(site), x.at[site])
			}
		}
		for _, c := range x.corners {
			radius = max(radius, r2.Norm(c.at))
		}
		if k >= len(x.at) || searched >= 2*radius {
			break
		}
	}
	edges, area = x.join(edges, &x.cell, own, x.least, furthest)
	return edges, area, !slices.ContainsFunc(x.corners, func(c corner) bool { return c.across < 0 || x.distance(own, c.across) > furthest })
}
