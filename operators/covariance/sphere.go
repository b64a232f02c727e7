package covariance

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

const degree = math.Pi / 180

// checkPositions allows longitudes well past a full turn, as some ocean grids
// have them, but not values such as −999 that mark a missing value.
func checkPositions(lat, lon []float64) error {
	if err := checkRange("latitude", lat, 90); err != nil {
		return err
	}
	return checkRange("longitude", lon, 720)
}

func checkRange(what string, values []float64, limit float64) error {
	for i, v := range values {
		if !(math.Abs(v) <= limit) {
			return fmt.Errorf("%s %d (counting from 0) is %v, but must be from %v to %v degrees", what, i, v, -limit, limit)
		}
	}
	return nil
}

// shortest reduces an angle modulo 360 degrees to the range from −180 to 180.
func shortest(angle float64) float64 { return angle - 360*math.RoundToEven(angle/360) }

// cosLatitude is exactly zero at the poles, where all longitudes are one point.
func cosLatitude(lat float64) float64 { return math.Sin((90 - math.Abs(lat)) * degree) }

// haversine returns sin²(angle/2), for an angle in degrees.
func haversine(angle float64) float64 {
	s := math.Sin(shortest(angle) * (degree / 2))
	return s * s
}

// chord returns the distance in kilometres between two points, from the
// haversines of their differences in latitude and longitude and the product of
// the cosines of their latitudes. No term is negative, so nothing cancels
// however close the points are.
func chord(havLat, cosines, havLon float64) float64 {
	return 2 * globe.EarthRadius * math.Sqrt(havLat+cosines*havLon)
}
