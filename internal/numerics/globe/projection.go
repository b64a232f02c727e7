package globe

import (
	"math"
	"math/cmplx"
)

// The formulas are those of Snyder, Map Projections: A Working Manual (USGS Professional
// Paper 1395, 1987), for an ellipsoid. Parameters are in degrees; φ and λ are in radians.

// Inverse takes a map's coordinates, in metres from its origin, to a position.
type Inverse func(x, y float64) (lat, lon float64)

// Projected returns the mesh that has a row at each y and a column at each x.
func Projected(inverse Inverse, x, y []float64) (*Mesh, error) {
	lat, lon := make([]float64, len(x)*len(y)), make([]float64, len(x)*len(y))
	for i := range lat {
		lat[i], lon[i] = inverse(x[i%len(x)], y[i/len(x)])
	}
	return Curvilinear(lat, lon, len(x))
}

// Ellipsoid is a figure of the Earth: its semi-major axis in metres, and its eccentricity.
type Ellipsoid struct{ A, E float64 }

// parallel returns the radius of a parallel, over A.
func (e Ellipsoid) parallel(phi float64) float64 {
	s := e.E * math.Sin(phi)
	return math.Cos(phi) / math.Sqrt(1-s*s)
}

// isometric returns the isometric latitude ψ.
func (e Ellipsoid) isometric(phi float64) float64 {
	return math.Asinh(math.Tan(phi)) - e.E*math.Atanh(e.E*math.Sin(phi))
}

// iterations of a fixed point whose error shrinks by about E² each time reach a millimetre.
const iterations = 5

// fromIsometric returns the latitude in degrees.
func (e Ellipsoid) fromIsometric(psi float64) float64 {
	own := psi
	for k := 0; e.E > 0 && k < iterations; k++ {
		own = psi + e.E*math.Atanh(e.E*math.Tanh(own))
	}
	return math.Atan(math.Sinh(own)) / radians
}

// area returns Snyder's q, which is proportional to the area between a parallel and the equator.
func (e Ellipsoid) area(phi float64) float64 {
	s := math.Sin(phi)
	if e.E == 0 {
		return 2 * s
	}
	return (1 - e.E*e.E) * (s/(1-e.E*e.E*s*s) + math.Atanh(e.E*s)/e.E)
}

// fromArea returns the latitude in degrees.
func (e Ellipsoid) fromArea(q float64) float64 {
	polar := e.area(math.Pi / 2)
	s := q / polar
	for k := 0; e.E > 0 && k < iterations; k++ {
		s += (q - e.area(math.Asin(s))) / polar
	}
	return math.Asin(s) / radians
}

// ScaleAt returns the scale at the equator of a cylindrical projection that is true at a latitude.
func (e Ellipsoid) ScaleAt(lat float64) float64 { return e.parallel(lat * radians) }

// Mercator has the given scale at the equator.
func (e Ellipsoid) Mercator(lon0, scale float64) Inverse {
	return func(x, y float64) (lat, lon float64) {
		return e.fromIsometric(y / (e.A * scale)), lon0 + x/(e.A*scale)/radians
	}
}

// CylindricalEqualArea has the given scale along the equator.
func (e Ellipsoid) CylindricalEqualArea(lon0, scale float64) Inverse {
	return func(x, y float64) (lat, lon float64) {
		return e.fromArea(2 * y * scale / e.A), lon0 + x/(e.A*scale)/radians
	}
}

// cone returns the distance from the apex of a cone of constant n, which is at y = rho0, and the longitude.
func cone(n, rho0, lon0, x, y float64) (rho, lon float64) {
	sign := math.Copysign(1, n)
	return sign * math.Hypot(x, rho0-y), lon0 + math.Atan2(sign*x, sign*(rho0-y))/n/radians
}

// lambertCone is a conformal cone of constant n. On the map, the equator and the origin are at
// the distances equator and rho0 from its apex.
type lambertCone struct{ n, equator, rho0 float64 }

func (e Ellipsoid) lambertCone(lat0, lat1, lat2 float64) lambertCone {
	phi1, phi2 := lat1*radians, lat2*radians
	n := math.Sin(phi1)
	if lat1 != lat2 {
		n = math.Log(e.parallel(phi1)/e.parallel(phi2)) / (e.isometric(phi2) - e.isometric(phi1))
	}
	equator := e.A * e.parallel(phi1) / n * math.Exp(n*e.isometric(phi1))
	return lambertCone{n, equator, equator * math.Exp(-n*e.isometric(lat0*radians))}
}

// LambertConformal is true at the parallels lat1 and lat2, which may be one.
func (e Ellipsoid) LambertConformal(lat0, lon0, lat1, lat2 float64) Inverse {
	c := e.lambertCone(lat0, lat1, lat2)
	return func(x, y float64) (lat, lon float64) {
		rho, lon := cone(c.n, c.rho0, lon0, x, y)
		return e.fromIsometric(-math.Log(rho/c.equator) / c.n), lon
	}
}

// Albers is the conic of equal area that is true at the parallels lat1 and lat2.
func (e Ellipsoid) Albers(lat0, lon0, lat1, lat2 float64) Inverse {
	phi1, phi2 := lat1*radians, lat2*radians
	m1, m2, n := e.parallel(phi1), e.parallel(phi2), math.Sin(phi1)
	if lat1 != lat2 {
		n = (m1*m1 - m2*m2) / (e.area(phi2) - e.area(phi1))
	}
	c := m1*m1 + n*e.area(phi1)
	rho0 := e.A * math.Sqrt(c-n*e.area(lat0*radians)) / n
	return func(x, y float64) (lat, lon float64) {
		rho, lon := cone(n, rho0, lon0, x, y)
		return e.fromArea((c - rho*rho*n*n/(e.A*e.A)) / n), lon
	}
}

// PolarScaleAt returns the scale at the pole of a stereographic projection that is true at a latitude.
func (e Ellipsoid) PolarScaleAt(lat float64) float64 {
	return e.stereographicRadius(math.Abs(lat)) * (1 + math.Tanh(e.isometric(math.Abs(lat)*radians))) / (2 * e.stereographicRadius(90))
}

// stereographicRadius is that of the conformal sphere which is true to scale at a latitude.
func (e Ellipsoid) stereographicRadius(lat float64) float64 {
	return e.A * e.parallel(lat*radians) * math.Cosh(e.isometric(lat*radians))
}

// azimuthal returns the sine of the latitude on a sphere, and the longitude from the centre's in
// degrees, at the angle c from the centre in the direction (x, y).
func azimuthal(centre, c, x, y float64) (sinLat, lon float64) {
	east, north := math.Sincos(math.Atan2(x, y))
	sin0, cos0 := math.Sincos(centre)
	sinC, cosC := math.Sincos(c)
	return min(max(cosC*sin0+north*sinC*cos0, -1), 1), math.Atan2(east*sinC, cos0*cosC-north*sin0*sinC) / radians
}

// Stereographic has the given scale at its centre, which may be a pole.
func (e Ellipsoid) Stereographic(lat0, lon0, scale float64) Inverse {
	diameter, centre := 2*scale*e.stereographicRadius(lat0), math.Atan(math.Sinh(e.isometric(lat0*radians)))
	return func(x, y float64) (lat, lon float64) {
		sinLat, lon := azimuthal(centre, 2*math.Atan(math.Hypot(x, y)/diameter), x, y)
		return e.fromIsometric(math.Atanh(sinLat)), lon0 + lon
	}
}

// AzimuthalEqualArea is Lambert's.
func (e Ellipsoid) AzimuthalEqualArea(lat0, lon0 float64) Inverse {
	polar := e.area(math.Pi / 2)
	radius, centre, stretch := e.A*math.Sqrt(polar/2), math.Asin(e.area(lat0*radians)/polar), 1.0
	if math.Abs(lat0) < 90 {
		stretch = e.A * e.parallel(lat0*radians) / (radius * math.Cos(centre))
	}
	return func(x, y float64) (lat, lon float64) {
		x, y = x/stretch, y*stretch
		sinLat, lon := azimuthal(centre, 2*math.Asin(math.Hypot(x, y)/(2*radius)), x, y)
		return e.fromArea(polar * sinLat), lon0 + lon
	}
}

// TransverseMercator uses Krüger's series to the third order, which is good to a millimetre
// within 3000 km of the central meridian.
func (e Ellipsoid) TransverseMercator(lat0, lon0, scale float64) Inverse {
	b := math.Sqrt(1 - e.E*e.E)
	n := (1 - b) / (1 + b)
	radius := scale * e.A / (1 + n) * (1 + n*n/4 + n*n*n*n/64)
	series := func(z complex128, terms ...float64) (sum complex128) {
		for j, term := range terms {
			sum += complex(term, 0) * cmplx.Sin(complex(float64(2*j+2), 0)*z)
		}
		return sum
	}
	origin := complex(math.Atan(math.Sinh(e.isometric(lat0*radians))), 0)
	origin += series(origin, n/2-2*n*n/3+5*n*n*n/16, 13*n*n/48-3*n*n*n/5, 61*n*n*n/240)
	return func(x, y float64) (lat, lon float64) {
		z := origin + complex(y/radius, x/radius)
		z -= series(z, n/2-2*n*n/3+37*n*n*n/96, n*n/48+n*n*n/15, 17*n*n*n/480)
		return e.fromIsometric(math.Atanh(math.Sin(real(z)) / math.Cosh(imag(z)))), lon0 + math.Atan2(math.Sinh(imag(z)), math.Cos(real(z)))/radians
	}
}
