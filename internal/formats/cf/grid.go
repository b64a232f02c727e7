package cf

import (
	"cmp"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// Grid returns the field's axes of latitude and longitude, if it has them.
func (y *Layout) Grid() (grid assimilation.Grid, ok bool) {
	return assimilation.Grid{Lat: y.Lat.Values, Lon: y.Lon.Values}, y.Lat.Values != nil && y.Lon.Values != nil
}

// Placed reports whether there is a layout, and it has the positions of its points.
func (y *Layout) Placed() bool {
	return y != nil && (y.Mesh != nil || y.Lat.Values != nil && y.Lon.Values != nil)
}

// Layered reports whether the field has more than one level.
func (y *Layout) Layered() bool { return len(y.Level.Offsets) > 1 }

// Levels returns those of the field, which are numbered from 0 if the file gives none.
func (y *Layout) Levels() assimilation.Levels {
	if y.Level.Values != nil {
		return y.Level.Values
	}
	levels := make(assimilation.Levels, len(y.Level.Offsets))
	for k := range levels {
		levels[k] = float64(k)
	}
	return levels
}

// Axes yields each with its name, in the order of the state.
func (y *Layout) Axes(yield func(name string, axis *Axis) bool) {
	_ = yield("level", &y.Level) && yield("latitude", &y.Lat) && yield("longitude", &y.Lon)
}

// Mismatch is a node of an array's axis that is not the grid's.
type Mismatch struct {
	Axis      string
	Index     int
	Own, Grid float64
}

// Align puts each axis in the order of the grid's, or returns why it cannot. The lengths must
// agree, except that a field with one level may lie at the surface of any number. The grid may be nil.
func (y *Layout) Align(levels assimilation.Levels, grid *assimilation.Grid) *Mismatch {
	if !y.Layered() && len(levels) != 1 {
		y.Level.Values = nil
	}
	if mismatch := y.Level.align("level", levels, sameLevel); mismatch != nil || grid == nil {
		return mismatch
	}
	return cmp.Or(y.Lat.align("latitude", grid.Lat, sameDegrees), y.Lon.align("longitude", grid.Lon, sameDegrees))
}

// Compare returns the first point at which the field differs from a mesh of the same size.
// It returns nil if there is none, or if the field has no positions.
func (y *Layout) Compare(mesh *globe.Mesh) *Mismatch {
	own := y.Mesh
	if grid, ok := y.Grid(); ok {
		own = globe.OnAxes(grid.Lat, grid.Lon)
	}
	for i := 0; own != nil && i < own.Len(); i++ {
		if _, unplaced := slices.BinarySearch(y.unplaced, i); unplaced {
			continue
		}
		lat, lon := own.At(i)
		switch meshLat, meshLon := mesh.At(i); {
		case !sameDegrees(lat, meshLat):
			return &Mismatch{"the latitude of point", i, lat, meshLat}
		case !sameDegrees(lon, meshLon) && math.Abs(lat) < 90:
			return &Mismatch{"the longitude of point", i, lon, meshLon}
		}
	}
	return nil
}

// Orient exchanges the rows and columns of a field whose own mesh is the transpose of this one.
func (y *Layout) Orient(mesh *globe.Mesh) {
	own := y.Mesh
	if own == nil || own == mesh || own.Rows == 0 || own.Rows != mesh.Cols || own.Cols != mesh.Rows {
		return
	}
	lat, lon := own.Points()
	turned := *y
	turned.Lat, turned.Lon, turned.unplaced = y.Lon, y.Lat, nil
	for _, i := range y.unplaced {
		turned.unplaced = append(turned.unplaced, i%own.Cols*own.Rows+i/own.Cols)
	}
	turned.Mesh, _ = globe.Curvilinear(transposed(lat, own.Cols), transposed(lon, own.Cols), own.Rows, turned.unplaced...) // its points have been checked
	if slices.Sort(turned.unplaced); turned.Compare(mesh) == nil {
		*y = turned
	}
}

// Profile takes the data of an array that has a value for each level, and returns them in
// the order of the levels given, whatever that of the array's own coordinate.
func (v Stored) Profile(data []float64, levels assimilation.Levels) ([]float64, *Mismatch, error) {
	d := slices.Index(v.Shape, len(data))
	if v.Dims == nil || d < 0 {
		return data, nil, nil
	}
	values, err := along(v.coordinates(), v.Dims[d], vertical.marks).values()
	if err != nil || values == nil {
		return data, nil, err
	}
	axis := v.axis(v.Dims[d])
	axis.Values = values
	if mismatch := axis.align("level", levels, sameLevel); mismatch != nil {
		return nil, mismatch, nil
	}
	profile := make([]float64, len(data))
	for k, at := range axis.Offsets {
		profile[k] = data[at]
	}
	return profile, nil, nil
}

func (a *Axis) align(name string, grid []float64, same func(a, b float64) bool) *Mismatch {
	if i := a.follow(grid, same); i >= 0 {
		return &Mismatch{name, i, a.Values[i], grid[i]}
	}
	return nil
}

// follow puts the axis in the order of the grid's, if it has the same nodes
// reversed, or starting elsewhere round the globe. Otherwise it returns the index
// of a node that differs, and else -1.
func (a *Axis) follow(grid []float64, same func(a, b float64) bool) int {
	if a.Values == nil {
		return -1
	}
	n := len(grid)
	for start, value := range a.Values {
		if !same(value, grid[0]) {
			continue
		}
		for _, step := range []int{1, n - 1} {
			var offsets []int
			for i := 0; i < n && same(a.Values[(start+i*step)%n], grid[i]); i++ {
				offsets = append(offsets, a.Offsets[(start+i*step)%n])
			}
			if len(offsets) == n {
				a.Offsets = offsets
				return -1
			}
		}
	}
	for i := range n {
		if !same(a.Values[i], grid[i]) {
			return i
		}
	}
	return -1
}

// Files often hold their coordinates in single precision.
func sameDegrees(a, b float64) bool { return math.Abs(math.Remainder(a-b, 360)) <= 1e-4 }

func sameLevel(a, b float64) bool { return math.Abs(a-b) <= 1e-6*math.Abs(b) }
