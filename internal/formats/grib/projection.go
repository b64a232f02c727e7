package grib

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const degree = math.Pi / 180

// defineProjected steps from the first point by the increments, which are lengths on the map.
func (g *grid) defineProjected(kind string, n map[string]float64) error {
	e, earth := figureOfEarth(n)
	x, y := g.project(kind, n, e)(n[firstLatitude], n[firstLongitude])
	dy, dx := cmp.Or(n["DyInMetres"], n["DjInMetres"]), cmp.Or(n["DxInMetres"], n["DiInMetres"])
	if !numeric.Finite(x+y) || e.A <= 0 || dx <= 0 || dy <= 0 {
		return fmt.Errorf("its grid of type %s lacks the Earth's size, the spacing or the first point; %s", kind, isolate.Damaged)
	}
	g.y, g.x = spaced(y, g.direction(northward)*dy, g.shape[0]), spaced(x, -g.direction(westward)*dx, g.shape[1])
	g.mapping = slices.Concat(g.mapping, attributes("false_easting", 0.0, "false_northing", 0.0), earth)
	return nil
}

// figureOfEarth also returns CF's attributes for it.
func figureOfEarth(n map[string]float64) (globe.Ellipsoid, []formats.Attribute) {
	if n["earthIsOblate"] != 1 {
		return globe.Ellipsoid{A: n["radius"]}, attributes("earth_radius", n["radius"])
	}
	equator, pole := n["earthMajorAxisInMetres"], n["earthMinorAxisInMetres"]
	if n["edition"] == 1 { // the spheroid of IAU 1965
		equator, pole = 6378160, 6356775
	}
	return globe.Ellipsoid{A: equator, E: math.Sqrt(1 - pole*pole/(equator*equator))}, attributes("semi_major_axis", equator, "semi_minor_axis", pole)
}

// project gives the grid its mapping and its way from the map to the globe, and returns the way back.
func (g *grid) project(kind string, n map[string]float64, e globe.Ellipsoid) globe.Forward {
	trueAt := n["LaDInDegrees"]
	switch kind {
	case "mercator":
		// The meridian is in the middle, so that no point is more than half a turn from it.
		scale := e.ScaleAt(trueAt)
		meridian := math.Remainder(n[firstLongitude]-g.direction(westward)*n["DiInMetres"]*(n["Ni"]-1)/2/(e.A*scale)/degree, 360)
		g.mapping = attributes("grid_mapping_name", "mercator", "longitude_of_projection_origin", meridian, "standard_parallel", trueAt)
		g.locate = e.Mercator(meridian, scale)
		return e.ToMercator(meridian, scale)
	case "polar_stereographic":
		pole, meridian := 90-180*n["southPoleOnProjectionPlane"], n["orientationOfTheGridInDegrees"]
		g.mapping = attributes("grid_mapping_name", "polar_stereographic", "straight_vertical_longitude_from_pole", meridian,
			"latitude_of_projection_origin", pole, "standard_parallel", math.Copysign(trueAt, pole))
		g.locate = e.Stereographic(pole, meridian, e.PolarScaleAt(trueAt))
		return e.ToPolarStereographic(pole, meridian, e.PolarScaleAt(trueAt))
	}
	first, second, meridian := n["Latin1InDegrees"], n["Latin2InDegrees"], n["LoVInDegrees"]
	g.mapping = attributes("grid_mapping_name", "lambert_conformal_conic", "standard_parallel", slices.Compact([]float64{first, second}),
		"longitude_of_central_meridian", meridian, "latitude_of_projection_origin", trueAt)
	g.locate = e.LambertConformal(trueAt, meridian, first, second)
	return e.ToLambertConformal(trueAt, meridian, first, second)
}

// rotation describes a grid whose south pole has been moved to a position.
func rotation(southLat, southLon float64) ([]formats.Attribute, globe.Inverse) {
	pole := globe.Pole{Lat: -southLat, Lon: math.Remainder(southLon+180, 360)}
	return attributes("grid_mapping_name", "rotated_latitude_longitude", "grid_north_pole_latitude", pole.Lat, "grid_north_pole_longitude", pole.Lon), pole.Inverse()
}
