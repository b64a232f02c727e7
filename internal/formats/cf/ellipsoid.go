package cf

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// figure is an ellipsoid as geodesy gives it: a semi-major axis in metres, and an inverse
// flattening, which is 0 for a sphere.
type figure struct{ axis, inverseFlattening float64 }

// figures has the usual ellipsoids and datums, by their names in lower case without separators.
var figures = []struct {
	names *regexp.Regexp
	figure
}{
	{regexp.MustCompile(`^d?(wgs|worldgeodeticsystem)(19)?84(ensemble)?$`), figure{6378137, 298.257223563}},
	{regexp.MustCompile(`^d?(grs(19)?80|nad83|northamericandatum1983|etrs(19)?89|europeanterrestrialreferencesystem1989(ensemble)?)$`), figure{6378137, 298.257222101}},
	{regexp.MustCompile(`^d?wgs(19)?72$`), figure{6378135, 298.26}},
	{regexp.MustCompile(`^d?(airy(1830)?|osgb(19)?36)$`), figure{6377563.396, 299.3249646}},
	{regexp.MustCompile(`^bessel(1841)?$`), figure{6377397.155, 299.1528128}},
	{regexp.MustCompile(`^(clarke1866|nad27|northamericandatum1927)$`), figure{6378206.4, 294.9786982}},
	{regexp.MustCompile(`^(international(1924)?|intl|hayford(1909)?)$`), figure{6378388, 297}},
	{regexp.MustCompile(`^krass?o[vw]sk[yi]+(1940)?$`), figure{6378245, 298.3}},
	{regexp.MustCompile(`^hughes(1980)?$`), figure{6378273, 298.279411123064}},
	{regexp.MustCompile(`^(sphere|spherical|unknown|undefined)?$`), figure{}},
}

var (
	separators = regexp.MustCompile(`[^a-z0-9]`)
	// wktEllipsoid matches the figure in either version of well-known text.
	wktEllipsoid = regexp.MustCompile(`(?i)(?:SPHEROID|ELLIPSOID)\s*[\[(]\s*"[^"]*"\s*,\s*([0-9.e+]+)\s*,\s*([0-9.e+]+)`)
)

// ellipsoid takes the mapping's numbers, or else its well-known text, or else a name. Without
// any it is the sphere of most weather models.
func (m *mapping) ellipsoid() (globe.Ellipsoid, error) {
	const radius = 6371229
	f, source := figure{axis: m.radius("semi_major_axis", "earth_radius")}, "earth_radius or semi_major_axis"
	if f.axis == 0 {
		var err error
		if f, source, err = m.describedFigure(); err != nil {
			return globe.Ellipsoid{}, err
		}
	}
	a, flattening := cmp.Or(f.axis, radius), 0.0
	if b, inverse := m.radius("semi_minor_axis"), m.optional("inverse_flattening"); inverse > 0 {
		flattening = 1 / inverse
	} else if b > 0 {
		flattening = 1 - b/a
	} else if f.inverseFlattening > 0 {
		flattening = 1 / f.inverseFlattening
	}
	switch {
	case !(a > 6e6 && a < 7e6):
		return globe.Ellipsoid{}, fmt.Errorf("its %s gives the Earth a radius of %v, but that must be in metres, such as %d", source, a, radius)
	case !(flattening >= 0 && flattening < 0.01):
		return globe.Ellipsoid{}, fmt.Errorf("its semi_minor_axis (in metres) or inverse_flattening gives the Earth a flattening of %.3g, but that is about 1/298", flattening)
	}
	return globe.Ellipsoid{A: a, E: math.Sqrt(flattening * (2 - flattening))}, nil
}

// radius returns one of the Earth in metres. THREDDS gives it in kilometres.
func (m *mapping) radius(names ...string) float64 {
	radius := m.optional(names...)
	if radius > 6300 && radius < 6400 {
		radius *= 1000
	}
	return radius
}

// describedFigure returns the one that the mapping gives in words, or zero, and the attribute that does.
func (m *mapping) describedFigure() (f figure, source string, err error) {
	for _, source = range []string{"crs_wkt", "spatial_ref"} {
		if match := wktEllipsoid.FindStringSubmatch(attribute(m.attrs, source)); match != nil {
			if f.axis, err = strconv.ParseFloat(match[1], 64); err == nil {
				f.inverseFlattening, err = strconv.ParseFloat(match[2], 64)
			}
			if err != nil {
				err = fmt.Errorf("the ellipsoid in its %s: %w", source, err)
			}
			return f, source, err
		}
	}
	if source = "reference_ellipsoid_name"; attribute(m.attrs, source) == "" {
		source = "horizontal_datum_name"
	}
	name := attribute(m.attrs, source)
	for _, known := range figures {
		if known.names.MatchString(separators.ReplaceAllString(strings.ToLower(name), "")) {
			return known.figure, source, nil
		}
	}
	return f, source, fmt.Errorf("its %s %s is not known; give it semi_major_axis and inverse_flattening, or earth_radius", source, formats.Quote(name))
}
