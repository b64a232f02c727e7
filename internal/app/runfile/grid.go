package runfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
)

// geometry settles the grid and the levels, and reads fields onto them.
type geometry struct {
	ledger *ledger
	arrays *arrays
	size   *extent // of the state

	mesh       *globe.Mesh        // nil if the state has no geometry
	grid       *assimilation.Grid // nil unless the mesh has axes of latitude and longitude
	levels     assimilation.Levels
	gridPlace  yamldoc.Place
	levelUnits string // as a file declares them
	sized      bool   // the background has been read, so the grid can gain no levels
}

func (g *geometry) readGrid(s *spec.Grid) error {
	var axes [3][]float64
	for d, axis := range []*spec.Vector{s.Lat, s.Lon, s.Level} {
		v, err := g.arrays.readVector(axis)
		if err != nil {
			return err
		}
		if err := v.complete(); err != nil {
			return err
		}
		if v != nil {
			axes[d] = v.first(v.count())
		}
	}
	if s.Level != nil {
		if err := g.setLevels(axes[2], s.Level.Place); err != nil {
			return err
		}
	}
	return g.setGrid(assimilation.Grid{Lat: axes[0], Lon: axes[1]}, s.Place)
}

func (g *geometry) setGrid(grid assimilation.Grid, at yamldoc.Place) error {
	if err := grid.Validate(); err != nil {
		return at.Wrap(err)
	}
	g.grid, g.mesh, g.gridPlace = &grid, globe.OnAxes(grid.Lat, grid.Lon), at
	if !g.sized {
		return nil
	}
	return g.fixByGrid(g.size, g.levels != nil)
}

func (g *geometry) setLevels(levels assimilation.Levels, at yamldoc.Place) error {
	g.levels = levels
	return at.Wrap(levels.Validate())
}

// points returns the size of one level of the grid.
func (g *geometry) points() int { return g.mesh.Len() }

// fixByGrid makes e the size of a field on all the levels, or on one.
func (g *geometry) fixByGrid(e *extent, layered bool) error {
	n, shape := g.points(), fmt.Sprintf("%d×%d", len(g.grid.Lat), len(g.grid.Lon))
	if layered {
		n, shape = n*len(g.levels), fmt.Sprintf("%d×%s", len(g.levels), shape)
	}
	return e.fix(n, g.gridPlace, "has "+shape+" = %d points")
}

// readField reads a vector with one entry for each component of a variable. An
// array comes out by level, latitude and longitude, and must lie on the grid. The
// first array read gives the grid if it has coordinates.
func (g *geometry) readField(s *spec.Vector) (*vector, error) {
	v, err := g.arrays.readArray(s)
	if err != nil || v == nil {
		return v, err
	}
	if v.layout, _, err = v.stored.Layout(false); err != nil {
		return nil, v.Wrap(err)
	}
	if v.layout != nil {
		if err := g.place(v); err != nil {
			return nil, err
		}
		v.Data = v.layout.Gather(v.Data)
	}
	grid := g.grid
	switch {
	case v.layout != nil && grid != nil || len(v.Shape) < 2:
		return v, nil
	case grid != nil && v.Dims == nil && slices.Equal(v.Shape, []int{len(g.levels), len(grid.Lat), len(grid.Lon)}):
		return v, nil
	case len(v.Shape) > 2:
		return nil, v.rank(2)
	case grid != nil:
		return v, v.hasShapeOf(*grid, v.Shape[0], v.Shape[1])
	case v.Dims != nil:
		g.ledger.warn("%v: there is no grid, so the array along (%s) is read row by row as one vector",
			v.Place, strings.Join(v.Dims, ", "))
	}
	return v, nil
}

func (v *vector) hasShapeOf(grid assimilation.Grid, rows, columns int) error {
	if rows != len(grid.Lat) || columns != len(grid.Lon) {
		return v.Errorf("%w: its shape is %d×%d, but the grid has %d latitudes by %d longitudes",
			operators.ErrSize, rows, columns, len(grid.Lat), len(grid.Lon))
	}
	return nil
}

// place fits the layout of v to the grid, after giving the grid what it lacks.
func (g *geometry) place(v *vector) error {
	y := v.layout
	own, gives := y.Grid()
	gives = gives && g.grid == nil && g.size.n == 0
	if g.grid == nil && !gives {
		return nil
	}
	if y.Layered() && g.levels == nil && (gives || !g.sized) {
		if err := g.setLevels(y.Levels(), v.Place); err != nil {
			return err
		}
	}
	if gives {
		if err := g.setGrid(own, v.Place); err != nil {
			return err
		}
	}
	if err := v.hasShapeOf(*g.grid, len(y.Lat.Offsets), len(y.Lon.Offsets)); err != nil {
		return err
	}
	if y.Layered() {
		g.levelUnits = cmp.Or(g.levelUnits, y.Level.Units)
		if n := len(y.Level.Offsets); n != len(g.levels) {
			return v.Errorf("%w: it has %d levels, but the grid has %d", operators.ErrSize, n, max(len(g.levels), 1))
		}
	}
	return g.align(v)
}

// align puts each axis of v in the order of the grid's.
func (g *geometry) align(v *vector) error {
	path := v.Source.File.Path
	if m := v.layout.Align(g.levels, *g.grid); m != nil {
		return v.Errorf("%s %d of %s is %g, but that of the grid is %g; every field must lie on the one grid", m.Axis, m.Index, path, m.Own, m.Grid)
	}
	for name, axis := range v.layout.Axes {
		if !slices.IsSorted(axis.Offsets) {
			g.ledger.noteDigest(fmt.Sprintf("the order of each %s of %s", name, v.Key), path, func(d *fingerprint.Digest) { d.Ints(axis.Offsets...) })
		}
	}
	return nil
}

// alongLevels returns a value for each level in the order of the grid's.
func (g *geometry) alongLevels(v *vector) ([]float64, error) {
	profile, m, err := v.stored.Profile(v.Data, g.levels)
	if m != nil {
		return nil, v.Errorf("level %d of %s is %g, but that of the grid is %g", m.Index, v.Source.File.Path, m.Own, m.Grid)
	}
	return profile, v.Wrap(err)
}
