package runfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/runfile/spec"
	"github.com/trustvar/trustvar/internal/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators"
)

func (l *loader) readGrid(s *spec.Grid) error {
	var axes [2][]float64
	for d, axis := range []*spec.Vector{s.Lat, s.Lon} {
		v, err := l.readVector(axis)
		if err != nil {
			return err
		}
		if err := v.complete(); err != nil {
			return err
		}
		axes[d] = v.first(v.count())
	}
	return l.setGrid(assimilation.Grid{Lat: axes[0], Lon: axes[1]}, s.Place)
}

func (l *loader) setGrid(g assimilation.Grid, at yamldoc.Place) error {
	if err := g.Validate(); err != nil {
		return at.Wrap(err)
	}
	l.run.Grid = &g
	return l.size.fix(len(g.Lat)*len(g.Lon), at, fmt.Sprintf("has %d×%d = %%d points", len(g.Lat), len(g.Lon)))
}

// readField reads a vector with one entry for each component of the state. An
// array of two dimensions comes out lat-major, and must lie on the grid. The
// first array read gives the grid if it has coordinates.
func (l *loader) readField(s *spec.Vector) (*vector, error) {
	v, err := l.readArray(s)
	if err != nil || v == nil || len(v.Shape) < 2 {
		return v, err
	}
	if err := v.rank(2); err != nil {
		return nil, err
	}
	own, err := v.orient()
	if err != nil {
		return nil, err
	}
	switch grid := l.run.Grid; {
	case grid != nil:
		return v, v.liesOn(*grid, own)
	case own.Lat != nil && own.Lon != nil && l.size.n == 0:
		return v, l.setGrid(own, v.Place)
	case v.Dims != nil:
		l.run.Warnings = append(l.run.Warnings, fmt.Sprintf("%v: there is no grid, so the array along (%s) is read row by row as one vector",
			v.Place, strings.Join(v.Dims, ", ")))
	}
	return v, nil
}

// liesOn checks the shape of a field, and the coordinates that it has, against the grid.
func (v *vector) liesOn(grid, own assimilation.Grid) error {
	if v.Shape[0] != len(grid.Lat) || v.Shape[1] != len(grid.Lon) {
		return v.Errorf("%w: its shape is %d×%d, but the grid has %d latitudes by %d longitudes",
			operators.ErrSize, v.Shape[0], v.Shape[1], len(grid.Lat), len(grid.Lon))
	}
	for _, axis := range []struct {
		name      string
		own, grid []float64
	}{{"latitude", own.Lat, grid.Lat}, {"longitude", own.Lon, grid.Lon}} {
		for i, degrees := range axis.own {
			// Files often hold their coordinates in single precision.
			if !(math.Abs(math.Remainder(degrees-axis.grid[i], 360)) <= 1e-4) {
				return v.Errorf("%s %d of %s is %g, but that of the grid is %g; every field must lie on the one grid",
					axis.name, i, v.Source.File.Path, degrees, axis.grid[i])
			}
		}
	}
	return nil
}

// axis says how the CF conventions, and files that ignore them, mark a coordinate.
type axis struct {
	names, units []string
}

var (
	latitude  = axis{[]string{"lat", "latitude"}, []string{"degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen"}}
	longitude = axis{[]string{"lon", "longitude"}, []string{"degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee"}}
)

func (a axis) named(name string) bool { return slices.Contains(a.names, strings.ToLower(name)) }

// find returns the dimension of v that runs along the axis, or -1, and its
// coordinates if the file has them.
func (a axis) find(v *vector) (int, []float64, error) {
	for _, name := range v.file.Names() {
		if !a.named(name) && !slices.Contains(v.Dims, name) {
			continue
		}
		c, err := v.file.Read(name, nil)
		if err != nil {
			return 0, nil, v.Errorf("its coordinates: %w", err)
		}
		marked := a.named(name) || a.named(c.Attrs["standard_name"]) || slices.Contains(a.units, strings.ToLower(c.Attrs["units"]))
		if marked && len(c.Dims) == 1 && slices.Contains(v.Dims, c.Dims[0]) {
			return slices.Index(v.Dims, c.Dims[0]), c.Data, nil
		}
	}
	return slices.IndexFunc(v.Dims, a.named), nil, nil
}

// orient transposes an array along (lon, lat), and returns the axes that its file gives.
func (v *vector) orient() (assimilation.Grid, error) {
	var own assimilation.Grid
	if v.Dims == nil {
		return own, nil
	}
	latDim, lat, err := latitude.find(v)
	if err != nil {
		return own, err
	}
	lonDim, lon, err := longitude.find(v)
	if err != nil || latDim == lonDim {
		return own, err
	}
	if latDim == 1 && lonDim == 0 {
		v.Data = mat.DenseCopyOf(mat.NewDense(v.Shape[0], v.Shape[1], v.Data).T()).RawMatrix().Data
		slices.Reverse(v.Shape)
		slices.Reverse(v.Dims)
	} else if latDim != 0 || lonDim != 1 { // such as a section along (time, lat)
		return own, nil
	}
	return assimilation.Grid{Lat: lat, Lon: lon}, nil
}
