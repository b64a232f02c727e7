package globe

import (
	"math"
	"slices"
)

// Weight is the share of one value in an interpolation.
type Weight struct {
	Index  int
	Weight float64
}

// Stencil is the values that an interpolation reads. Its weights are positive, and sum to 1.
type Stencil []Weight

func (s Stencil) with(index int, weight float64) Stencil {
	if weight > 0 {
		s = append(s, Weight{index, weight})
	}
	return s
}

// Apply interpolates the values.
func (s Stencil) Apply(values []float64) (sum float64) {
	for _, w := range s {
		sum += w.Weight * values[w.Index]
	}
	return sum
}

// Wet returns the stencil of those points that find gives an index, or nil if they have almost no
// weight. That happens when the position is within rounding of a dry point.
func (s Stencil) Wet(find func(point int) (index int, wet bool)) Stencil {
	const least = 1e-3
	kept, sum := make(Stencil, 0, len(s)), 0.0
	for _, w := range s {
		if i, wet := find(w.Index); wet {
			kept, sum = append(kept, Weight{i, w.Weight}), sum+w.Weight
		}
	}
	if sum < least {
		return nil
	}
	for k := 0; len(kept) < len(s) && k < len(kept); k++ {
		kept[k].Weight /= sum
	}
	return kept
}

// isPosition reports whether a latitude and a longitude are valid. A longitude beyond ±360 is valid
// only if the grid's own longitudes, which run from west to east, go beyond that too.
func isPosition(lat, lon, west, east float64) bool {
	return math.Abs(lat) <= 90 && (math.Abs(lon) <= 360 ||
		east > 360 && lon > 0 && lon <= max(east, west+360) || west < -360 && lon < 0 && lon >= min(west, east-360))
}

// Locate returns the points that interpolate to a position, or nil if it is outside the mesh.
// Its first call may build a spatial index.
func (m *Mesh) Locate(lat, lon float64) Stencil {
	switch {
	case m.axes:
		return LocateOnAxes(m.lat, m.lon, lat, lon)
	case !isPosition(lat, lon, m.west, m.east):
		return nil
	case m.rotated != nil:
		return m.rotated.locate(lat, lon)
	case m.Scattered() || m.Rows < 2 || m.Cols < 2:
		return m.locateInTriangle(Vector(lat, lon))
	}
	m.indexCells.Do(func() { m.cells = newCellIndex(m) })
	if m.cells.tangled {
		return m.locateInTriangle(Vector(lat, lon))
	}
	s := m.cells.locate(lat, lon)
	if s == nil && m.wraps { // no cell spans a polar cap, or the fold of a tripolar grid
		return m.locateInTriangle(Vector(lat, lon))
	}
	return s
}

// LocateLevel returns the levels that interpolate linearly to one between them, or nil.
// They must keep to one direction.
func LocateLevel(levels []float64, level float64) (s Stencil) {
	if len(levels) == 0 || math.IsNaN(level) {
		return nil
	}
	// Files hold levels such as 0.995 in single precision.
	for _, end := range []float64{levels[0], levels[len(levels)-1]} {
		if float32(level) == float32(end) {
			level = end
		}
	}
	if b, ok := latitudes(levels).locate(level); ok {
		s = s.with(b[0].index, b[0].weight).with(b[1].index, b[1].weight)
	}
	return s
}

// Hybrid is levels that follow the terrain: level k of a point has the pressure A[k] + B[k]·Surface[point].
type Hybrid struct{ A, B, Surface []float64 }

// locate interpolates the surface pressure to the position, and is then linear in log p.
func (h *Hybrid) locate(position Stencil, pressure float64) Stencil {
	position = position.Wet(func(point int) (int, bool) { return point, !math.IsNaN(h.Surface[point]) })
	if position == nil || !(pressure > 0) {
		return nil
	}
	surface, logs := position.Apply(h.Surface), make([]float64, len(h.A))
	for k := range logs {
		logs[k] = math.Log(max(h.A[k]+h.B[k]*surface, math.SmallestNonzeroFloat64)) // the top may be at 0
	}
	return LocateLevel(logs, math.Log(pressure))
}

// Volume is where a variable has values: the wet cells of a mesh, on one level or several.
type Volume struct {
	Mesh   *Mesh
	Levels []float64 // nil for a single level
	Hybrid *Hybrid   // if it is set, a level is given by its pressure
	Cells  []int     // level·Mesh.Len() + point of each value, ascending; nil if none is missing
}

// Miss is why a position has no value.
type Miss uint8

// The reasons. The zero value is none.
const (
	OutsideMesh Miss = iota + 1
	OutsideLevels
	Dry
)

// Locate returns the values that interpolate to a position. Each level that it
// lies between must have a wet neighbour.
func (v Volume) Locate(lat, lon, level float64) (Stencil, Miss) {
	position, column := v.Mesh.Locate(lat, lon), Stencil{{0, 1}}
	switch {
	case position == nil:
		return nil, OutsideMesh
	case v.Hybrid != nil:
		column = v.Hybrid.locate(position, level)
	case v.Levels != nil:
		column = LocateLevel(v.Levels, level)
	}
	if column == nil {
		return nil, OutsideLevels
	}
	s := make(Stencil, 0, len(position)*len(column))
	for _, k := range column {
		wet := position.Wet(func(point int) (int, bool) {
			cell := k.Index*v.Mesh.Len() + point
			if v.Cells == nil {
				return cell, true
			}
			return slices.BinarySearch(v.Cells, cell)
		})
		if wet == nil {
			return nil, Dry
		}
		for _, w := range wet {
			s = s.with(w.Index, k.Weight*w.Weight)
		}
	}
	return s, 0
}
