package page

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/page/coast"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Domain is where the points of a field lie on a map. The maps of one grid should share one.
type Domain struct {
	frame
	points int

	// A field is painted from nodes in rows and columns that are parallel to the frame's sides.
	rows, cols gridLine
	stride     int

	// stencils interpolates the points to each node. It is nil if the nodes are the points.
	stencils func() []globe.Stencil
}

// OnGrid returns the domain of a valid grid, which has a row at each latitude and a column at each longitude.
func OnGrid(lat, lon []float64) *Domain {
	unwrapped := slices.Clone(lon)
	for j := 1; j < len(lon); j++ {
		unwrapped[j] = unwrapped[j-1] + math.Remainder(lon[j]-lon[j-1], 360)
	}
	d := onAxes(lat, unwrapped)
	if at, n := d.cols.at, len(lon); n > 1 {
		if gap := at[0] + 360 - at[n-1]; gap > 0 && globe.Closes(gap, at[1]-at[0], at[n-1]-at[n-2]) {
			d.cols = gridLine{append(at, at[0]+360), append(d.cols.index, d.cols.index[0])}
		}
	}
	b := box{South: d.rows.at[0], North: slices.Max(d.rows.at), West: d.cols.at[0], East: slices.Max(d.cols.at)}
	if polarView(b) != nil && len(lat) > 1 {
		return OnMesh(globe.OnAxes(lat, lon), func(int) bool { return true })
	}
	d.frame = latLonFrame(b)
	return d
}

// OnPlane returns the domain of a grid that is not on the Earth. Each axis must ascend or descend.
// Its aspect is true if both have the same units.
func OnPlane(rows, cols Axis) *Domain {
	d := onAxes(rows.Values, cols.Values)
	cover := func(a Axis) axis {
		lo, hi := widen(extent(noFloor, a.Values))
		side := axis{lo: lo, hi: hi, Label: a.Label}
		side.tickNumbers(0)
		return side
	}
	d.x, d.y = cover(cols), cover(rows)
	d.trueAspect = (d.x.hi - d.x.lo) / (d.y.hi - d.y.lo)
	return d
}

func onAxes(rows, cols []float64) *Domain {
	return &Domain{points: len(rows) * len(cols), rows: newGridLine(rows), cols: newGridLine(cols), stride: len(cols)}
}

// OnMesh returns the domain of any mesh. It covers the points that are shown, of which there must be some.
func OnMesh(m *globe.Mesh, shown func(point int) bool) *Domain {
	f := meshFrame(m, shown)
	// There are enough nodes to show each cell and the mesh's edge, up to what a map can show.
	nodes := min(max(16*float64(m.Len()), 30_000), 120_000)
	if m.Scattered() {
		nodes = min(max(16*float64(m.Len()), 10_000), 50_000) // each costs a search among neighbours
	}
	columns := math.Sqrt(nodes * f.aspect())
	rows, cols := floats.Span(make([]float64, int(nodes/columns)), f.y.lo, f.y.hi), floats.Span(make([]float64, int(columns)), f.x.lo, f.x.hi)
	d := onAxes(rows, cols)
	d.frame, d.points = f, m.Len()
	d.stencils = sync.OnceValue(func() []globe.Stencil {
		stencils := make([]globe.Stencil, 0, len(rows)*len(cols))
		for _, y := range rows {
			for _, x := range cols {
				lat, lon := min(max(y, -90), 90), math.Remainder(x, 360)
				if f.projection != nil {
					lat, lon = f.projection.inverse(x, y)
				}
				stencils = append(stencils, m.Locate(lat, lon))
			}
		}
		return stencils
	})
	return d
}

// meshFrame chooses the projection that suits a mesh.
func meshFrame(m *globe.Mesh, shown func(point int) bool) frame {
	// Some 20,000 points tell the shape of a large mesh, with those on its border.
	stride, seen := 1+m.Len()/20_000, 0
	var points []int
	var positions []coast.Point
	for i := range m.Len() {
		if !shown(i) {
			continue
		}
		border := !m.Scattered() && (i < m.Cols || i >= m.Len()-m.Cols || (i+1)%m.Cols < 2)
		if seen++; border || (seen-1)%stride == 0 {
			lat, lon := m.At(i)
			points, positions = append(points, i), append(positions, coast.Point{Lat: lat, Lon: lon})
		}
	}
	b := cover(positions)
	projection := gridView(m, points, shown)
	if projection == nil {
		projection = polarView(b)
	}
	if projection != nil {
		return frameAround(positions, projection, 0)
	}
	if circlesGlobe(b) {
		b.West, b.East = -180, 180
	}
	return latLonFrame(b)
}

// aroundStations returns a domain that has no points.
func aroundStations(stations []Station) *Domain {
	const margin = 0.04
	var positions []coast.Point
	for _, s := range stations {
		if math.Abs(s.Lat) <= 90 && numeric.Finite(s.Lon) {
			positions = append(positions, coast.Point{Lat: s.Lat, Lon: s.Lon})
		}
	}
	if positions == nil {
		return &Domain{}
	}
	b := cover(positions)
	if projection := polarView(b); projection != nil {
		return &Domain{frame: frameAround(positions, projection, margin)}
	}
	if circlesGlobe(b) {
		return &Domain{frame: latLonFrame(box{South: -90, North: 90, West: -180, East: 180})}
	}
	pad := margin * max(b.North-b.South, b.East-b.West)
	return &Domain{frame: latLonFrame(box{South: max(b.South-pad, -90), North: min(b.North+pad, 90), West: b.West - pad, East: b.East + pad})}
}

// atNodes returns a field at the nodes. It is missing outside the mesh, and where the nearest point's is.
func (d *Domain) atNodes(values []float64) []float64 {
	if d.stencils == nil {
		return values
	}
	sampled := make([]float64, len(d.stencils()))
	for k, s := range d.stencils() {
		var nearest globe.Weight
		for _, w := range s {
			if w.Weight > nearest.Weight {
				nearest = w
			}
		}
		if s == nil {
			sampled[k] = math.NaN()
		} else if sampled[k] = s.Apply(values); math.IsNaN(sampled[k]) || math.Abs(sampled[k]-values[nearest.Index]) <= 1e-12*math.Abs(sampled[k]) {
			sampled[k] = values[nearest.Index] // which also keeps a constant on the edge of a band from being speckled
		}
	}
	return sampled
}
