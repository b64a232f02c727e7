package assimilation

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
)

// Grid is a latitude–longitude grid, given by its axes in degrees. The value at
// Lat[i] and Lon[j] is component i·len(Lon) + j of the state.
//
// Either axis may ascend or descend, be unevenly spaced, or have length one.
// Longitudes are read the shorter way round from each to the next, so they may
// jump by 360 degrees, as at the date line. When the gap from the last round to
// the first is no wider than the cell at either end, the grid is global and that
// gap is a cell too. A global grid of three rows or more whose last is within a row of the pole also
// covers the polar cap; the value at the pole is that row's mean.
type Grid struct {
	Lat, Lon []float64
}

// Validate reports whether the axes describe a grid.
func (g Grid) Validate() error {
	if len(g.Lat) == 0 || len(g.Lon) == 0 {
		return fmt.Errorf("%w: a grid cannot have %d latitudes and %d longitudes", operators.ErrSize, len(g.Lat), len(g.Lon))
	}
	return globe.ValidateAxes(g.Lat, g.Lon)
}

// Contains reports whether [Interpolate] accepts the position on g, which must
// be valid. Edges are inside. A longitude may count from −180 or from 0, whichever
// the grid does, but one beyond ±360 is taken for a fault, and is outside like NaN,
// unless the grid's own longitudes count so far.
func (g Grid) Contains(lat, lon float64) bool {
	return len(g.Lat) > 0 && len(g.Lon) > 0 && globe.LocateOnAxes(g.Lat, g.Lon, lat, lon) != nil
}

// Interpolate returns the matrix that takes a state on g to its values at the
// given positions, bilinearly in degrees. A position outside the grid is an
// error: leave those out first, by [Grid.Contains].
func Interpolate(g Grid, lat, lon []float64) (*operators.Sparse, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	extent := fmt.Sprintf("the grid, which runs from %v to %v and from %v to %v", g.Lat[0], g.Lat[len(g.Lat)-1], g.Lon[0], g.Lon[len(g.Lon)-1])
	return interpolate(globe.OnAxes(g.Lat, g.Lon), extent, lat, lon)
}

// interpolate takes the words for the mesh in a message.
func interpolate(m *globe.Mesh, what string, lat, lon []float64) (*operators.Sparse, error) {
	if len(lat) != len(lon) || len(lat) == 0 {
		return nil, fmt.Errorf("%w: cannot interpolate to %d latitudes and %d longitudes", operators.ErrSize, len(lat), len(lon))
	}
	var h entries
	for k := range lat {
		stencil := m.Locate(lat[k], lon[k])
		if stencil == nil {
			return nil, fmt.Errorf("position %d (counting from 0), at latitude %v and longitude %v, is outside %s: leave it out", k, lat[k], lon[k], what)
		}
		for _, w := range stencil {
			h.add(k, w.Index, w.Weight)
		}
	}
	return h.matrix(len(lat), m.Len())
}
