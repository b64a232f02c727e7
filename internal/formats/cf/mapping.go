package cf

import (
	"fmt"
	"maps"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

const rotatedPole = "rotated_latitude_longitude"

// mapping is a grid_mapping variable (CF conventions, section 5.6 and appendix F).
type mapping struct {
	variable, kind string // both "" if the array names none; the kind is "" if the file lacks it
	attrs          []dataio.Attribute
	absent         []string // the parameters that were needed, and not found
}

// mapping prefers a projection, where the array names several.
func (v Stored) mapping() (m *mapping) {
	m = &mapping{}
	words := strings.Fields(v.Attr("grid_mapping"))
	for _, word := range words {
		if name, labelled := strings.CutSuffix(word, ":"); (labelled || len(words) == 1) && !m.projects() {
			c, _ := v.find(name)
			m = &mapping{variable: name, kind: c.Attr("grid_mapping_name"), attrs: c.Attributes}
		}
	}
	return m
}

func (m *mapping) projects() bool { return m.kind != "" && m.kind != "latitude_longitude" }

func isMapAxis(standardName string) bool {
	return strings.HasPrefix(standardName, "grid_l") || strings.HasPrefix(standardName, "projection_")
}

// isTrue reports whether c is a latitude or a longitude on the Earth. The axes of a rotated
// or projected grid often have the same names, and at times the same units.
func (m *mapping) isTrue(r role, c related) bool {
	name, unit := c.Attr("standard_name"), c.Attr("units")
	switch {
	case !r.marks(c.Array) || isMapAxis(name) || units.Of(unit) == units.Length || c.isText():
		return false
	case !m.projects() || len(c.spans()) > 1 || r.named(name):
		return true
	}
	return m.kind != rotatedPole && slices.Contains(r.units, strings.ToLower(unit))
}

// numbers returns the values of the first of these parameters that the mapping has.
func (m *mapping) numbers(names ...string) []float64 {
	for _, name := range names {
		for _, a := range m.attrs {
			var values []float64
			switch x := a.Value.(type) {
			case float64:
				values = []float64{x}
			case int32:
				values = []float64{float64(x)}
			case []float64:
				values = x
			}
			if a.Name == name && len(values) > 0 {
				return values
			}
		}
	}
	return nil
}

func (m *mapping) optional(names ...string) float64 {
	if values := m.numbers(names...); values != nil {
		return values[0]
	}
	return 0
}

func (m *mapping) need(names ...string) float64 {
	if m.numbers(names...) == nil {
		m.absent = append(m.absent, names[0])
	}
	return m.optional(names...)
}

func (m *mapping) lat0() float64 { return m.need("latitude_of_projection_origin") }

func (m *mapping) lon0() float64 {
	return m.need("longitude_of_projection_origin", "longitude_of_central_meridian", "straight_vertical_longitude_from_pole") + m.optional("longitude_of_prime_meridian")
}

// scale is given as it is, or by the parallel at which the map is true.
func (m *mapping) scale(fromParallel func(lat float64) float64) float64 {
	if parallels := m.numbers("standard_parallel"); parallels != nil && fromParallel != nil {
		return fromParallel(parallels[0])
	}
	return m.need("scale_factor_at_projection_origin", "scale_factor_at_central_meridian")
}

func (m *mapping) conic(build func(lat0, lon0, lat1, lat2 float64) globe.Inverse) globe.Inverse {
	first := m.need("standard_parallel")
	second := first
	if both := m.numbers("standard_parallel"); len(both) > 1 {
		second = both[1]
	}
	return build(m.lat0(), m.lon0(), first, second)
}

var projections = map[string]func(m *mapping, e globe.Ellipsoid) globe.Inverse{
	"albers_conical_equal_area": func(m *mapping, e globe.Ellipsoid) globe.Inverse { return m.conic(e.Albers) },
	"lambert_conformal_conic":   func(m *mapping, e globe.Ellipsoid) globe.Inverse { return m.conic(e.LambertConformal) },
	"lambert_azimuthal_equal_area": func(m *mapping, e globe.Ellipsoid) globe.Inverse {
		return e.AzimuthalEqualArea(m.lat0(), m.lon0())
	},
	"lambert_cylindrical_equal_area": func(m *mapping, e globe.Ellipsoid) globe.Inverse {
		return e.CylindricalEqualArea(m.lon0(), m.scale(e.ScaleAt))
	},
	"mercator": func(m *mapping, e globe.Ellipsoid) globe.Inverse { return e.Mercator(m.lon0(), m.scale(e.ScaleAt)) },
	"polar_stereographic": func(m *mapping, e globe.Ellipsoid) globe.Inverse {
		lon0 := m.need("straight_vertical_longitude_from_pole", "longitude_of_projection_origin")
		return e.Stereographic(math.Copysign(90, m.need("latitude_of_projection_origin", "standard_parallel")), lon0, m.scale(e.PolarScaleAt))
	},
	"stereographic": func(m *mapping, e globe.Ellipsoid) globe.Inverse {
		return e.Stereographic(m.lat0(), m.lon0(), m.scale(nil))
	},
	"transverse_mercator": func(m *mapping, e globe.Ellipsoid) globe.Inverse {
		return e.TransverseMercator(m.lat0(), m.lon0(), m.scale(nil))
	},
}

// onMap works the positions out from the grid_mapping.
func (v Stored) onMap(y *Layout, m *mapping, coordinates []related) (err error) {
	if len(v.spans()) < 2 {
		return nil
	}
	var axes [2]related
	for k, r := range []role{northing, easting} {
		for _, dim := range v.Dims {
			if c := along(coordinates, dim, r.marks); c.File != nil {
				axes[k] = c
			}
		}
	}
	rows, columns := axes[0], axes[1]
	switch {
	case m.kind != rotatedPole && projections[m.kind] == nil:
		err = fmt.Errorf("the projection is not one of %s, %s; add two-dimensional latitudes and longitudes to the file",
			strings.Join(slices.Sorted(maps.Keys(projections)), ", "), rotatedPole)
	case rows.File == nil || columns.File == nil || rows.Dims[0] == columns.Dims[0]:
		err = fmt.Errorf("the file has neither the map's x and y along (%s), nor latitudes and longitudes", formats.List(v.Dims))
	default:
		y.Lat, y.Lon = v.axis(rows.Dims[0]), v.axis(columns.Dims[0])
		y.Mesh, err = m.mesh(rows, columns)
	}
	if m.absent != nil {
		err = fmt.Errorf("it lacks the attribute(s) %s", strings.Join(m.absent, ", "))
	}
	if err != nil {
		return fmt.Errorf("its grid_mapping %s is %s: %w", formats.Quote(m.variable), formats.Quote(m.kind), err)
	}
	return nil
}

func (m *mapping) mesh(rows, columns related) (*globe.Mesh, error) {
	var axes [2][]float64
	for k, c := range []related{rows, columns} {
		var err error
		if m.kind == rotatedPole {
			axes[k], err = c.degrees()
		} else {
			axes[k], err = c.metres(m.optional([]string{"false_northing", "false_easting"}[k]))
		}
		if err != nil {
			return nil, err
		}
	}
	if m.kind != rotatedPole {
		e, err := m.ellipsoid()
		if err != nil {
			return nil, err
		}
		return globe.Projected(projections[m.kind](m, e), axes[1], axes[0])
	}
	pole := globe.Pole{Lat: m.need("grid_north_pole_latitude"), Lon: m.need("grid_north_pole_longitude"), GridLon: m.optional("north_pole_grid_longitude")}
	return globe.Rotated(pole, axes[0], axes[1])
}

// metres reads a map's coordinate, and takes away that of the origin, which is in the same units.
func (c related) metres(origin float64) ([]float64, error) {
	conversion, relation := units.Convert(c.Attr("units"), "m")
	if relation != units.Same && relation != units.Converts {
		return nil, fmt.Errorf("the units of %s are %s, and not a length", formats.Quote(path.Base(c.Name)), formats.Quote(c.Attr("units")))
	}
	values, err := c.values()
	metres := make([]float64, len(values))
	for i, x := range values {
		metres[i] = conversion.Apply(x - origin)
	}
	return metres, err
}
