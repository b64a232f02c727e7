package globe

import "math"

// Forward takes a position to a map's coordinates, and so undoes an [Inverse].
type Forward func(lat, lon float64) (x, y float64)

// ToMercator undoes [Ellipsoid.Mercator].
func (e Ellipsoid) ToMercator(lon0, scale float64) Forward {
	return func(lat, lon float64) (x, y float64) {
		return e.A * scale * math.Remainder(lon-lon0, 360) * radians, e.A * scale * e.isometric(lat*radians)
	}
}

// ToLambertConformal undoes [Ellipsoid.LambertConformal].
func (e Ellipsoid) ToLambertConformal(lat0, lon0, lat1, lat2 float64) Forward {
	return e.onto(e.lambertCone(lat0, lat1, lat2), lon0)
}

// ToPolarStereographic undoes [Ellipsoid.Stereographic] for a centre at latitude ±90. That is a
// cone which has been opened out flat.
func (e Ellipsoid) ToPolarStereographic(pole, lon0, scale float64) Forward {
	n := math.Copysign(1, pole)
	return e.onto(lambertCone{n: n, equator: 2 * n * scale * e.stereographicRadius(90)}, lon0)
}

func (e Ellipsoid) onto(c lambertCone, lon0 float64) Forward {
	return func(lat, lon float64) (x, y float64) {
		rho := c.equator * math.Exp(-c.n*e.isometric(lat*radians))
		sin, cos := math.Sincos(c.n * math.Remainder(lon-lon0, 360) * radians)
		return rho * sin, c.rho0 - rho*cos
	}
}
