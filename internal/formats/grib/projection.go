package grib

import (
	"cmp"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const degree = math.Pi / 180

// conformal is Lambert's conformal cone, and its two limits: the polar stereographic plane
// (cone = ±1) and Mercator's cylinder (cone = 0). See Snyder, Map Projections: A Working
// Manual (1987), chapters 7, 15 and 21. Angles are in degrees.
type conformal struct {
	eccentricity float64
	cone         float64 // Snyder's n
	scale        float64 // the radius of the equator on the map; for Mercator, the length of a radian
	meridian     float64 // the longitude that is upright
	apex         float64 // its y
}

// isometric returns the isometric latitude ψ.
func (p *conformal) isometric(lat float64) float64 {
	return math.Asinh(math.Tan(lat*degree)) - p.eccentricity*math.Atanh(p.eccentricity*math.Sin(lat*degree))
}

// latitude inverts isometric. Each pass multiplies the error by at most the eccentricity squared.
func (p *conformal) latitude(psi float64) float64 {
	const passes = 6
	spherical := psi
	for i := 0; i < passes && p.eccentricity > 0; i++ {
		spherical = psi + p.eccentricity*math.Atanh(p.eccentricity*math.Tanh(spherical))
	}
	return math.Atan(math.Sinh(spherical)) / degree
}

// parallel returns the radius of a circle of latitude, on an Earth whose equator has radius 1.
func (p *conformal) parallel(lat float64) float64 {
	s := p.eccentricity * math.Sin(lat*degree)
	return math.Cos(lat*degree) / math.Sqrt(1-s*s)
}

// radius returns that of a circle of latitude on the map, with the sign of the cone.
func (p *conformal) radius(lat float64) float64 { return p.scale * math.Exp(-p.cone*p.isometric(lat)) }

// makeTrue sets the scale so that lengths are true at a latitude.
func (p *conformal) makeTrue(lat, equator float64) {
	p.scale = equator * p.parallel(lat) * math.Exp(p.cone*p.isometric(lat)) / cmp.Or(p.cone, 1)
}

func (p *conformal) project(lat, lon float64) (y, x float64) {
	east := math.Remainder(lon-p.meridian, 360) * degree
	if p.cone == 0 {
		return p.scale * p.isometric(lat), p.scale * east
	}
	sin, cos := math.Sincos(p.cone * east)
	return p.apex - p.radius(lat)*cos, p.radius(lat) * sin
}

func (p *conformal) locate(y, x float64) (lat, lon float64) {
	if p.cone == 0 {
		return p.latitude(y / p.scale), p.meridian + x/p.scale/degree
	}
	across, down := x/p.scale, (p.apex-y)/p.scale
	return p.latitude(-math.Log(math.Hypot(across, down)) / p.cone), p.meridian + math.Atan2(across, down)/p.cone/degree
}

// defineProjected steps from the first point by the increments, which are lengths on the map.
func (g *grid) defineProjected(kind string, n map[string]float64) error {
	p, equator, trueAt := &conformal{}, n["radius"], n["LaDInDegrees"]
	earth := attributes("earth_radius", equator)
	if n["earthIsOblate"] == 1 {
		equator = n["earthMajorAxisInMetres"]
		pole := n["earthMinorAxisInMetres"]
		if n["edition"] == 1 { // the spheroid of IAU 1965
			equator, pole = 6378160, 6356775
		}
		p.eccentricity, earth = math.Sqrt(1-pole*pole/(equator*equator)), attributes("semi_major_axis", equator, "semi_minor_axis", pole)
	}
	switch kind {
	case "mercator":
		// The meridian is in the middle, so that no point is more than half a turn from it.
		p.makeTrue(trueAt, equator)
		p.meridian = math.Remainder(n[firstLongitude]-g.direction(westward)*n["DiInMetres"]*(n["Ni"]-1)/2/p.scale/degree, 360)
		g.mapping = attributes("grid_mapping_name", "mercator", "longitude_of_projection_origin", p.meridian, "standard_parallel", trueAt)
	case "polar_stereographic":
		p.cone, p.meridian = 1-2*n["southPoleOnProjectionPlane"], n["orientationOfTheGridInDegrees"]
		trueAt = math.Copysign(trueAt, p.cone)
		p.makeTrue(trueAt, equator)
		g.mapping = attributes("grid_mapping_name", "polar_stereographic", "straight_vertical_longitude_from_pole", p.meridian,
			"latitude_of_projection_origin", 90*p.cone, "standard_parallel", trueAt)
	default:
		first, second := n["Latin1InDegrees"], n["Latin2InDegrees"]
		parallels := []float64{first}
		p.cone, p.meridian = math.Sin(first*degree), n["LoVInDegrees"]
		if second != first {
			p.cone = math.Log(p.parallel(first)/p.parallel(second)) / (p.isometric(second) - p.isometric(first))
			parallels = append(parallels, second)
		}
		p.makeTrue(first, equator)
		p.apex = p.radius(trueAt)
		g.mapping = attributes("grid_mapping_name", "lambert_conformal_conic", "standard_parallel", parallels,
			"longitude_of_central_meridian", p.meridian, "latitude_of_projection_origin", trueAt)
	}
	y, x := p.project(n[firstLatitude], n[firstLongitude])
	dy, dx := cmp.Or(n["DyInMetres"], n["DjInMetres"]), cmp.Or(n["DxInMetres"], n["DiInMetres"])
	if !numeric.Finite(x+y) || equator <= 0 || dx <= 0 || dy <= 0 {
		return fmt.Errorf("its grid of type %s lacks the Earth's size, the spacing or the first point; %s", kind, isolate.Damaged)
	}
	g.y, g.x = spaced(y, g.direction(northward)*dy, g.shape[0]), spaced(x, -g.direction(westward)*dx, g.shape[1])
	g.mapping, g.locate = append(append(g.mapping, attributes("false_easting", 0.0, "false_northing", 0.0)...), earth...), p.locate
	return nil
}

// rotation describes a grid whose south pole has been moved to a position.
func rotation(poleLat, poleLon float64) (mapping []formats.Attribute, locate func(y, x float64) (lat, lon float64)) {
	sinTilt, cosTilt := math.Sincos((90 + poleLat) * degree)
	mapping = attributes("grid_mapping_name", "rotated_latitude_longitude",
		"grid_north_pole_latitude", -poleLat, "grid_north_pole_longitude", math.Remainder(poleLon+180, 360))
	return mapping, func(y, x float64) (lat, lon float64) {
		up, out := math.Sincos(y * degree)
		sin, cos := math.Sincos(x * degree)
		forward, side := cosTilt*out*cos-sinTilt*up, out*sin
		return math.Atan2(sinTilt*out*cos+cosTilt*up, math.Hypot(forward, side)) / degree, poleLon + math.Atan2(side, forward)/degree
	}
}
