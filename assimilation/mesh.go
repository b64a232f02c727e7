package assimilation

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
)

// Mesh is a grid that is given by the position of each point: rotated, projected,
// curvilinear or unstructured. It is safe for concurrent use.
type Mesh struct{ points *globe.Mesh }

// NewMesh returns the mesh on which component i of the state is at lat[i] and lon[i], in
// degrees. The points run row by row, with so many columns; 0 means that they are unstructured,
// as they are also taken to be if the rows and columns fold over each other.
func NewMesh(lat, lon []float64, columns int) (*Mesh, error) {
	lat, lon = slices.Clone(lat), slices.Clone(lon)
	var points *globe.Mesh
	var err error
	if columns == 0 {
		points, err = globe.Unstructured(lat, lon)
	} else {
		points, err = globe.Curvilinear(lat, lon, columns)
	}
	if err != nil {
		return nil, err
	}
	return &Mesh{points}, nil
}

// Contains reports whether [Mesh.Interpolate] accepts the position.
func (m *Mesh) Contains(lat, lon float64) bool { return m.points.Locate(lat, lon) != nil }

// Interpolate returns the matrix that takes a state on m to its values at the given
// positions. It is bilinear within a cell of rows and columns, and linear within a Delaunay
// triangle of unstructured points. A position outside the mesh is an error.
func (m *Mesh) Interpolate(lat, lon []float64) (*operators.Sparse, error) {
	return interpolate(m.points, "the mesh", lat, lon)
}
