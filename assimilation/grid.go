package assimilation

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// Grid is a latitude–longitude grid, given by its axes in degrees. The value at
// Lat[i] and Lon[j] is component i·len(Lon) + j of the state.
//
// Either axis may ascend or descend, be unevenly spaced, or have length one.
// Longitudes are read the shorter way round from each to the next, so they may
// jump by 360 degrees, as at the date line. When the gap from the last round to
// the first is no wider than the cell at either end, the grid is global and that
// gap is a cell too.
type Grid struct {
	Lat, Lon []float64
}

// Validate reports whether the axes describe a grid.
func (g Grid) Validate() error {
	if len(g.Lat) == 0 || len(g.Lon) == 0 {
		return fmt.Errorf("%w: a grid cannot have %d latitudes and %d longitudes", operators.ErrSize, len(g.Lat), len(g.Lon))
	}
	if err := latitudes(g.Lat).validate("latitude", 90); err != nil {
		return err
	}
	// Some ocean grids start in the middle of a turn and count on past 360.
	return longitudes(g.Lon).validate("longitude", 720)
}

// Contains reports whether [Interpolate] accepts the position on g, which must
// be valid. Edges are inside. A longitude may count from −180 or from 0, whichever
// the grid does, but one beyond ±360 is taken for a fault, and is outside like NaN.
func (g Grid) Contains(lat, lon float64) bool {
	_, _, ok := g.locate(lat, lon)
	return ok
}

func (g Grid) locate(lat, lon float64) (row, column bracket, ok bool) {
	if len(g.Lat) == 0 || len(g.Lon) == 0 || !(math.Abs(lat) <= 90 && math.Abs(lon) <= 360) {
		return row, column, false
	}
	if row, ok = latitudes(g.Lat).locate(lat); ok {
		column, ok = longitudes(g.Lon).locate(lon)
	}
	return row, column, ok
}

// Interpolate returns the matrix that takes a state on g to its values at the
// given positions, bilinearly in degrees. A position outside the grid is an
// error: leave those out first, by [Grid.Contains].
func Interpolate(g Grid, lat, lon []float64) (*operators.Sparse, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	if len(lat) != len(lon) || len(lat) == 0 {
		return nil, fmt.Errorf("%w: cannot interpolate to %d latitudes and %d longitudes", operators.ErrSize, len(lat), len(lon))
	}
	var h entries
	for k := range lat {
		row, column, ok := g.locate(lat[k], lon[k])
		if !ok {
			return nil, fmt.Errorf("position %d (counting from 0), at latitude %v and longitude %v, is outside the grid, "+
				"which runs from %v to %v and from %v to %v: leave it out",
				k, lat[k], lon[k], g.Lat[0], g.Lat[len(g.Lat)-1], g.Lon[0], g.Lon[len(g.Lon)-1])
		}
		for _, i := range row {
			for _, j := range column {
				h.add(k, i.index*len(g.Lon)+j.index, i.weight*j.weight)
			}
		}
	}
	return h.matrix(len(lat), len(g.Lat)*len(g.Lon))
}
