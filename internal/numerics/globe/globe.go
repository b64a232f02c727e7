// Package globe holds the geometry of points on the Earth: meshes, the location of a position
// in them, and map projections. Angles are in degrees.
package globe

// EarthRadius is that of the sphere on which covariances measure distances, in kilometres.
const EarthRadius = 6371

// Closes reports whether the gap from a grid's last longitude round to its first is a
// cell too, given the widths of the cells at either end.
func Closes(gap, first, last float64) bool {
	// The margin is for coordinates that were rounded. A missing column doubles the gap.
	const margin = 1.01
	return gap <= margin*max(first, last)
}
