package globe

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/spatial/r3"
)

const radians = math.Pi / 180

// Mesh is the horizontal points of a field. It does not change, and is safe for concurrent use.
type Mesh struct {
	// Point i·Cols + j is in row i and column j. Both are 0 if the mesh is unstructured.
	Rows, Cols int
	// Periodic says that cells join the last column to the first.
	Periodic bool

	lat, lon []float64 // of each point, or of each row and column
	axes     bool

	west, east float64 // the least and the greatest longitude, unless there are axes
	unplaced   []bool  // for each point, whether its position is a stand-in; nil if none is
	folded     bool    // neighbours in its rows and columns are not neighbours on the Earth

	wraps bool // it is periodic, or ends by repeating its first columns

	rotated *rotatedAxes // nil unless the mesh is a rotated grid

	indexPoints, indexCells sync.Once
	points                  pointIndex
	cells                   *cellIndex
}

// OnAxes returns the mesh of a valid latitude–longitude grid.
func OnAxes(lat, lon []float64) *Mesh {
	m := &Mesh{Rows: len(lat), Cols: len(lon), lat: lat, lon: lon, axes: true}
	m.Periodic, m.wraps = m.closes()
	return m
}

// Curvilinear returns a mesh of rows with cols points each. If those make no grid, as
// spectral elements by their nodes do not, it is [Mesh.Scattered]. The unplaced points have
// positions that only stand in for missing ones, so no cell has them for corners.
func Curvilinear(lat, lon []float64, cols int, unplaced ...int) (*Mesh, error) {
	m, err := Unstructured(lat, lon, unplaced...)
	if err != nil {
		return nil, err
	}
	if cols < 1 || len(lat)%cols != 0 {
		return nil, fmt.Errorf("%d points do not make rows of %d", len(lat), cols)
	}
	m.Rows, m.Cols = len(lat)/cols, cols
	if m.folded = m.folds(); !m.folded {
		m.Periodic, m.wraps = m.closes()
	}
	return m, nil
}

// Unstructured returns a mesh of points in any order. No search finds the unplaced ones.
func Unstructured(lat, lon []float64, unplaced ...int) (*Mesh, error) {
	if len(lat) != len(lon) || len(lat) == 0 {
		return nil, fmt.Errorf("a mesh cannot have %d latitudes and %d longitudes", len(lat), len(lon))
	}
	for i := range lat {
		if !(math.Abs(lat[i]) <= 90 && math.Abs(lon[i]) <= 720) {
			return nil, fmt.Errorf("point %d of the grid (counting from 0) is at latitude %v and longitude %v, which is not a position in degrees", i, lat[i], lon[i])
		}
	}
	m := &Mesh{lat: lat, lon: lon, west: slices.Min(lon), east: slices.Max(lon)}
	if len(unplaced) > 0 {
		m.unplaced = make([]bool, len(lat))
	}
	for _, i := range unplaced {
		m.unplaced[i] = true
	}
	return m, nil
}

// Scattered reports whether the points are unstructured, whatever array they are stored in.
func (m *Mesh) Scattered() bool { return m.Rows == 0 || m.folded }

func (m *Mesh) placed(points ...int) bool {
	return m.unplaced == nil || !slices.ContainsFunc(points, func(i int) bool { return m.unplaced[i] })
}

// Len returns the number of points.
func (m *Mesh) Len() int {
	if m.axes {
		return m.Rows * m.Cols
	}
	return len(m.lat)
}

// At returns the position of point i.
func (m *Mesh) At(i int) (lat, lon float64) {
	if m.axes {
		return m.lat[i/m.Cols], m.lon[i%m.Cols]
	}
	return m.lat[i], m.lon[i]
}

// Points returns the position of every point. The caller must not change them.
func (m *Mesh) Points() (lat, lon []float64) {
	if !m.axes {
		return m.lat, m.lon
	}
	lat = make([]float64, m.Len())
	for i := range lat {
		lat[i] = m.lat[i/m.Cols]
	}
	return lat, slices.Repeat(m.lon, m.Rows)
}

// Vector returns point i on the unit sphere.
func (m *Mesh) Vector(i int) r3.Vec { return Vector(m.At(i)) }

// Vector returns a position on the unit sphere.
func Vector(lat, lon float64) r3.Vec {
	sinLat, cosLat := math.Sincos(lat * radians)
	sinLon, cosLon := math.Sincos(lon * radians)
	return r3.Vec{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat}
}

// Position is the inverse of [Vector], for a vector of any length.
func Position(v r3.Vec) (lat, lon float64) {
	return math.Atan2(v.Z, math.Hypot(v.X, v.Y)) / radians, math.Atan2(v.Y, v.X) / radians
}

func (m *Mesh) chord(i, j int) float64 { return r3.Norm(r3.Sub(m.Vector(i), m.Vector(j))) }

// closes reports whether the ends of most rows are one cell apart. A mesh that ends by
// repeating its first columns has all its cells already.
func (m *Mesh) closes() (periodic, wraps bool) {
	if m.Cols < 3 {
		return false, false
	}
	rows, closed, repeated := 0, 0, 0
	for first := 0; first < m.Len(); first += m.Cols {
		last := first + m.Cols - 1
		if !m.placed(first, first+1, last-1, last) {
			continue
		}
		rows++
		gap, start, end := m.chord(last, first), m.chord(first, first+1), m.chord(last-1, last)
		repeats := false
		for j := range halo(m.Cols) {
			repeats = repeats || m.chord(last, first+j) < min(start, end)/10
		}
		// The cells of a curvilinear mesh vary in width, but a missing column doubles the gap.
		if repeats {
			repeated++
		} else if Closes(gap, start, end) || !m.axes && gap < 1.5*max(start, end) {
			closed++
		}
	}
	return 2*closed > rows, 2*(closed+repeated) > rows
}
