package grib

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/formats"
)

var (
	latitudeAttributes  = attributes("standard_name", "latitude", "long_name", "latitude", "units", "degrees_north")
	longitudeAttributes = attributes("standard_name", "longitude", "long_name", "longitude", "units", "degrees_east")
)

// addGrid adds the dimensions and coordinates of a grid.
func (d *dataset) addGrid(g *grid) {
	addAxis := func(role string, values []float64, attrs []formats.Attribute) {
		v := d.add(role, &variable{Array: formats.Array{Shape: []int{len(values)}, Attributes: attrs}, values: constant(values)})
		v.Dims, g.dims = []string{v.Name}, append(g.dims, v.Name)
	}
	switch {
	case g.x == nil && len(g.shape) == 1:
		g.dims = []string{d.reserve("values")}
	case g.x == nil:
		g.dims = []string{d.reserve("y"), d.reserve("x")}
	case g.mapping == nil:
		addAxis("latitude", g.y, latitudeAttributes)
		addAxis("longitude", g.x, longitudeAttributes)
		return
	case g.rotated:
		addAxis("rlat", g.y, attributes("standard_name", "grid_latitude", "units", "degrees", "axis", "Y"))
		addAxis("rlon", g.x, attributes("standard_name", "grid_longitude", "units", "degrees", "axis", "X"))
	default:
		addAxis("y", g.y, attributes("standard_name", "projection_y_coordinate", "units", "m", "axis", "Y"))
		addAxis("x", g.x, attributes("standard_name", "projection_x_coordinate", "units", "m", "axis", "X"))
	}
	// ICON's grids are in files of their own.
	if g.err != nil || g.sample.Texts["gridType"] == "unstructured_grid" {
		return
	}
	if g.mapping != nil {
		g.mappingName = d.add("crs", &variable{Array: formats.Array{Attributes: g.mapping}, values: constant([]float64{0})}).Name
	}
	addPositions := func(role string, attrs []formats.Attribute) {
		values := func() ([]float64, error) { return d.positions(g, role) }
		g.auxiliary = append(g.auxiliary, d.add(role, &variable{Array: formats.Array{Dims: g.dims, Shape: g.shape, Attributes: attrs}, values: values}).Name)
	}
	addPositions("latitude", latitudeAttributes)
	addPositions("longitude", longitudeAttributes)
}

// positions returns the "latitude" or "longitude" of every point.
func (d *dataset) positions(g *grid, which string) ([]float64, error) {
	values, err := formats.Allocate(g.shape)
	if err != nil {
		return nil, err
	}
	if g.locate != nil {
		for k := range values {
			lat, lon := g.locate(g.x[k%len(g.x)], g.y[k/len(g.x)])
			if values[k] = lat; which == "longitude" {
				values[k] = lon - 360*math.Floor(lon/360)
			}
		}
		return values, nil
	}
	if err := d.decode(values, []*field{g.sample}, which+"s"); err != nil {
		return nil, err
	}
	// ecCodes takes the rows of a reduced Gaussian grid to start in the north, whatever the message says.
	const precision = 0.01
	if first, ok := g.sample.Numbers[firstLatitude]; ok && which == "latitude" && math.Abs(values[0]-first) > precision {
		return nil, fmt.Errorf("ecCodes puts the first point at latitude %g, but the message says %g; interpolate the file to a regular grid", values[0], first)
	}
	return values, nil
}
