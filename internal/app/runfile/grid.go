package runfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators"
)

func (l *loader) readGrid(s *spec.Grid) error {
	var axes [3][]float64
	for d, axis := range []*spec.Vector{s.Lat, s.Lon, s.Level} {
		v, err := l.readVector(axis)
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
		if err := l.setLevels(axes[2], s.Level.Place); err != nil {
			return err
		}
	}
	return l.setGrid(assimilation.Grid{Lat: axes[0], Lon: axes[1]}, s.Place)
}

func (l *loader) setGrid(g assimilation.Grid, at yamldoc.Place) error {
	if err := g.Validate(); err != nil {
		return at.Wrap(err)
	}
	l.run.Grid, l.gridPlace = &g, at
	if !l.sized {
		return nil
	}
	return l.fixByGrid(&l.size, l.run.Levels != nil)
}

func (l *loader) setLevels(levels assimilation.Levels, at yamldoc.Place) error {
	l.run.Levels = levels
	return at.Wrap(levels.Validate())
}

// points returns the size of one level of the grid.
func (l *loader) points() int { return len(l.run.Grid.Lat) * len(l.run.Grid.Lon) }

// fixByGrid makes e the size of a field on all the levels, or on one.
func (l *loader) fixByGrid(e *extent, layered bool) error {
	n, shape := l.points(), fmt.Sprintf("%d×%d", len(l.run.Grid.Lat), len(l.run.Grid.Lon))
	if layered {
		n, shape = n*len(l.run.Levels), fmt.Sprintf("%d×%s", len(l.run.Levels), shape)
	}
	return e.fix(n, l.gridPlace, "has "+shape+" = %d points")
}

// readField reads a vector with one entry for each component of a variable. An
// array comes out by level, latitude and longitude, and must lie on the grid. The
// first array read gives the grid if it has coordinates.
func (l *loader) readField(s *spec.Vector) (*vector, error) {
	v, err := l.readArray(s)
	if err != nil || v == nil {
		return v, err
	}
	if v.layout, _, err = v.findLayout(false); err != nil {
		return nil, err
	}
	if v.layout != nil {
		if err := l.place(v); err != nil {
			return nil, err
		}
		v.Data = v.layout.gather(v.Data)
	}
	grid := l.run.Grid
	switch {
	case v.layout != nil && grid != nil || len(v.Shape) < 2:
		return v, nil
	case grid != nil && v.Dims == nil && slices.Equal(v.Shape, []int{len(l.run.Levels), len(grid.Lat), len(grid.Lon)}):
		return v, nil
	case len(v.Shape) > 2:
		return nil, v.rank(2)
	case grid != nil:
		return v, v.hasShapeOf(*grid, v.Shape[0], v.Shape[1])
	case v.Dims != nil:
		l.run.Warnings = append(l.run.Warnings, fmt.Sprintf("%v: there is no grid, so the array along (%s) is read row by row as one vector",
			v.Place, strings.Join(v.Dims, ", ")))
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
func (l *loader) place(v *vector) error {
	level, lat, lon := &v.layout.axes[0], &v.layout.axes[1], &v.layout.axes[2]
	gives := l.run.Grid == nil && lat.values != nil && lon.values != nil && l.size.n == 0
	if l.run.Grid == nil && !gives {
		return nil
	}
	layered := len(level.offsets) > 1
	if layered && l.run.Levels == nil && (gives || !l.sized) {
		if level.values == nil {
			level.values = numbered(upTo(len(level.offsets)))
		}
		if err := l.setLevels(level.values, v.Place); err != nil {
			return err
		}
	}
	if gives {
		if err := l.setGrid(assimilation.Grid{Lat: lat.values, Lon: lon.values}, v.Place); err != nil {
			return err
		}
	}
	if err := v.hasShapeOf(*l.run.Grid, len(lat.offsets), len(lon.offsets)); err != nil {
		return err
	}
	if layered {
		l.levelUnits = cmp.Or(l.levelUnits, level.units)
	}
	if !layered && len(l.run.Levels) != 1 {
		level.values = nil
	} else if len(level.offsets) != len(l.run.Levels) {
		return v.Errorf("%w: it has %d levels, but the grid has %d", operators.ErrSize, len(level.offsets), max(len(l.run.Levels), 1))
	}
	return l.align(v)
}

// align puts each axis of v in the order of the grid's.
func (l *loader) align(v *vector) error {
	for d, axis := range []struct {
		name string
		grid []float64
		same func(a, b float64) bool
	}{{"level", l.run.Levels, sameLevel}, {"latitude", l.run.Grid.Lat, sameDegrees}, {"longitude", l.run.Grid.Lon, sameDegrees}} {
		own := &v.layout.axes[d]
		if i := own.follow(axis.grid, axis.same); i >= 0 {
			return v.Errorf("%s %d of %s is %g, but that of the grid is %g; every field must lie on the one grid",
				axis.name, i, v.Source.File.Path, own.values[i], axis.grid[i])
		}
		if !slices.IsSorted(own.offsets) {
			l.noteDigest(fmt.Sprintf("the order of each %s of %s", axis.name, v.Key), v.Source.File.Path, func(d *checkpoint.Digest) { d.Ints(own.offsets...) })
		}
	}
	return nil
}

func numbered(indices []int) []float64 {
	numbers := make([]float64, len(indices))
	for k, i := range indices {
		numbers[k] = float64(i)
	}
	return numbers
}
