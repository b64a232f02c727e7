package globe

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Pole places the north pole of a rotated grid. GridLon is the grid's longitude of the true north pole.
type Pole struct{ Lat, Lon, GridLon float64 }

// rotatedAxes is a latitude–longitude grid about another pole.
type rotatedAxes struct {
	lat, lon []float64
	x, y, z  r3.Vec // the rotated frame, in which the true pole is at longitude 0
	gridLon  float64
}

// Rotated returns the mesh whose axes are latitudes and longitudes about the given pole.
func Rotated(pole Pole, lat, lon []float64) (*Mesh, error) {
	if err := ValidateAxes(lat, lon); err != nil {
		return nil, err
	}
	r := pole.frame()
	r.lat, r.lon = lat, lon
	m, err := Projected(r.unrotate, lon, lat)
	if err == nil {
		m.rotated = r
	}
	return m, err
}

// Inverse takes the grid's longitude x and latitude y to a true position.
func (p Pole) Inverse() Inverse { return p.frame().unrotate }

func (p Pole) frame() *rotatedAxes {
	x, z := Vector(90-p.Lat, p.Lon+180), Vector(p.Lat, p.Lon)
	return &rotatedAxes{x: x, y: r3.Cross(z, x), z: z, gridLon: p.GridLon}
}

func (r *rotatedAxes) unrotate(x, y float64) (lat, lon float64) {
	v := Vector(y, x-r.gridLon)
	return Position(r3.Add(r3.Add(r3.Scale(v.X, r.x), r3.Scale(v.Y, r.y)), r3.Scale(v.Z, r.z)))
}

func (r *rotatedAxes) locate(lat, lon float64) Stencil {
	v := Vector(lat, lon)
	lat, lon = Position(r3.Vec{X: r3.Dot(v, r.x), Y: r3.Dot(v, r.y), Z: r3.Dot(v, r.z)})
	lon = math.Remainder(lon+r.gridLon, 360)
	// A point on the edge may have been rounded before it was rotated.
	for _, end := range []float64{r.lat[0], r.lat[len(r.lat)-1]} {
		if math.Abs(lat-end) < rounding/radians {
			lat = end
		}
	}
	for _, end := range []float64{r.lon[0], r.lon[len(r.lon)-1]} {
		if math.Abs(math.Remainder(lon-end, 360)) < rounding/radians {
			lon = math.Remainder(end, 360)
		}
	}
	return LocateOnAxes(r.lat, r.lon, lat, lon)
}
