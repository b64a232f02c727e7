package runfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
)

// geometry settles the grid and the levels, and reads fields onto them.
type geometry struct {
	spec   *spec.Spec
	ledger *ledger
	arrays *arrays
	size   *extent // of the state

	mesh      *globe.Mesh        // nil if the state has no geometry
	grid      *assimilation.Grid // nil unless the mesh has axes of latitude and longitude
	gridPlace yamldoc.Place
	giver     *cf.Layout // of the field that gave the mesh, or nil

	levels     assimilation.Levels
	vertical   cf.Axis    // the units and direction of the levels, as a file declares them
	abstract   bool       // they are neither pressures nor lengths
	parametric bool       // they are the parameter of a formula
	terrain    *cf.Layout // of a background on sigma or hybrid levels, or nil

	separate  bool        // the variables do not share a grid, so each is a plain vector
	plainDims [][2]string // the dimensions of those backgrounds that are read row by row

	sized bool // the background has been read, so the grid can gain no levels
	dated bool // it has given the run its calendar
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
		if d < 2 {
			v = g.ledger.inDegrees(v)
		} else if v != nil {
			g.vertical = cf.Axis{Units: v.units(), Positive: cf.Positive(v.Array)}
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
	g.grid = &grid
	return g.setMesh(globe.OnAxes(grid.Lat, grid.Lon), at)
}

func (g *geometry) setMesh(mesh *globe.Mesh, at yamldoc.Place) error {
	g.mesh, g.gridPlace = mesh, at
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

// shape returns the rows and columns of the grid. An unstructured one has a single row.
func (g *geometry) shape() (rows, columns int) {
	rows = max(g.mesh.Rows, 1)
	return rows, g.points() / rows
}

// fixByGrid makes e the size of a field on all the levels, or on one.
func (g *geometry) fixByGrid(e *extent, layered bool) error {
	rows, columns := g.shape()
	n, shape := g.points(), fmt.Sprintf("%d×%d", rows, columns)
	if layered {
		n, shape = n*len(g.levels), fmt.Sprintf("%d×%s", len(g.levels), shape)
	}
	return e.fix(n, g.gridPlace, "has "+shape+" = %d points")
}

// listsPoints reports whether the run file itself says what the values of the state are: parameters,
// or points at positions that it gives.
func (g *geometry) listsPoints() bool {
	b := g.spec.Background
	return g.spec.Parameters != nil || b != nil && b.Positions.Vectors() != nil
}

// scatter says when values along one dimension are a field on an unstructured mesh.
func (g *geometry) scatter() cf.Scatter {
	switch {
	case g.grid != nil || g.listsPoints():
		return cf.Never
	case g.mesh != nil || g.interpolates():
		return cf.IfPlaced
	case g.sized:
		return cf.Never
	}
	return cf.IfDeclared
}

func (g *geometry) reading() cf.Reading { return cf.Reading{Scatter: g.scatter(), Like: g.giver} }

// takeCalendar gives the run the calendar of the first background that has one.
func (g *geometry) takeCalendar(c calendar.Calendar) {
	if !g.sized && !g.dated {
		g.arrays.calendar, g.dated = c, true
	}
}

// readField reads a vector with one entry for each cell of a variable, at the time of the state.
// An array comes out by level, row and column, and must lie on the grid. The first array read
// gives the grid if it has coordinates.
func (g *geometry) readField(s *spec.Vector) (*vector, error) {
	t, err := g.timeline(s)
	switch {
	case err != nil:
		return nil, err
	case t != nil:
		return t.interpolate()
	}
	return g.readAtOneTime(s)
}

func (g *geometry) readAtOneTime(s *spec.Vector) (*vector, error) {
	v, err := g.arrays.readArray(s)
	if err != nil || v == nil {
		return v, err
	}
	if v.layout, _, err = g.layoutOf(v, g.reading()); err != nil {
		return nil, err
	}
	if v.layout == nil {
		return v, g.checkUnplaced(v)
	}
	if err := g.place(v); err != nil {
		return nil, err
	}
	if v.layout.Time != nil {
		g.takeCalendar(v.layout.Time.Calendar)
	}
	if v.Data = v.layout.Gather(v.first(v.count())); g.mesh == nil {
		return v, g.checkUnplaced(v)
	}
	return v, nil
}

func (g *geometry) hasShape(v *vector, rows, columns int) error {
	switch gridRows, gridColumns := g.shape(); {
	case rows == gridRows && columns == gridColumns:
		return nil
	case g.grid == nil:
		return v.Errorf("%w: its shape is %d×%d, but that of the grid is %d×%d", operators.ErrSize, rows, columns, gridRows, gridColumns)
	}
	return v.Errorf("%w: its shape is %d×%d, but the grid has %d latitudes by %d longitudes", operators.ErrSize, rows, columns, len(g.grid.Lat), len(g.grid.Lon))
}

// place fits the layout of v to the grid. If there is no grid yet, or it has no levels, v supplies them.
func (g *geometry) place(v *vector) (err error) {
	y := v.layout
	own, _ := y.Grid()
	gives := y.Placed() && g.mesh == nil && g.size.n == 0
	if g.mesh == nil && !gives {
		return nil
	}
	if y.Layered() && g.levels == nil && (gives || !g.sized) {
		if err := g.setLevels(y.Levels(), v.Place); err != nil {
			return err
		}
		g.abstract, g.parametric = y.Abstract(), y.Parametric()
	}
	if gives {
		g.giver = y
	}
	if gives && y.Mesh != nil {
		err = g.setMesh(y.Mesh, v.Place)
	} else if gives {
		err = g.setGrid(own, v.Place)
	}
	if err == nil {
		y.Orient(g.mesh)
		err = g.hasShape(v, len(y.Lat.Offsets), len(y.Lon.Offsets))
	}
	if err != nil {
		return err
	}
	if y.Layered() {
		if err := g.convertLevels(v); err != nil {
			return err
		}
		g.vertical.Units, g.vertical.Positive = cmp.Or(g.vertical.Units, y.Level.Units), cmp.Or(g.vertical.Positive, y.Level.Positive)
		if n := len(y.Level.Offsets); n != len(g.levels) {
			return v.Errorf("%w: it has %d levels, but the grid has %d", operators.ErrSize, n, max(len(g.levels), 1))
		}
		if g.terrain == nil && y.FollowsPressure() {
			g.terrain = y
		}
	}
	return g.align(v)
}

// align puts each axis of v in the order of the grid's.
func (g *geometry) align(v *vector) error {
	path := v.Source.File.Path
	m := v.layout.Align(g.levels, g.grid)
	if m == nil && (g.grid == nil || v.layout.Mesh != nil) && v.layout.Mesh != g.mesh {
		m = v.layout.Compare(g.mesh)
	}
	if m != nil {
		return v.Errorf("%s %d of %s is %g, but that of the grid is %g; every field must lie on the one grid", m.Axis, m.Index, path, m.Own, m.Grid)
	}
	v.layout.Mesh = nil // the grid has one like it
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
		return nil, v.Errorf("level %d of %s is %g, but that of the grid is %g; give a value for each of the grid's levels", m.Index, v.Source.File.Path, m.Own, m.Grid)
	}
	return profile, v.Wrap(err)
}
