package covariance

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// OnSphere returns the covariance of points on the globe, given in degrees.
// Storage and further methods are as for [OnPoints].
func OnSphere(m Model, sigma, lat, lon []float64) (operators.Structured, error) {
	n := len(lat)
	if len(lon) != n {
		return nil, fmt.Errorf("%w: %d latitudes but %d longitudes", operators.ErrSize, n, len(lon))
	}
	if err := checkPositions(lat, lon); err != nil {
		return nil, err
	}
	cos, x, y, z := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		cos[i] = cosLatitude(lat[i])
		sinLon, cosLon := math.Sincos(lon[i] * degree)
		x[i], y[i], z[i] = globe.EarthRadius*cos[i]*cosLon, globe.EarthRadius*cos[i]*sinLon, globe.EarthRadius*math.Sin(lat[i]*degree)
	}
	p := points{model: m, axes: [][]float64{x, y, z}}
	p.separation = func(i, j int) float64 {
		return chord(haversine(lat[i]-lat[j]), cos[i]*cos[j], haversine(lon[i]-lon[j])) / m.Length
	}
	return p.store(sigma)
}

// OnPoints returns the covariance of points in Euclidean space. Each slice of
// coordinates is one dimension, with an entry for each point. Points may repeat.
//
// One triangle of the matrix is stored, in 4n² bytes for n points.
// With [GaspariCohn] only the pairs within two lengths are, unless that would
// take more room; it is a valid correlation in at most three dimensions.
//
// The result is [operators.Roundable] and safe for concurrent use, and gives its
// entries by the method
//
//	At(i, j int) float64
func OnPoints(m Model, sigma []float64, coordinates ...[]float64) (operators.Structured, error) {
	if len(coordinates) == 0 {
		return nil, fmt.Errorf("%w: the points need at least one coordinate", operators.ErrSize)
	}
	if m.Correlation == GaspariCohn && len(coordinates) > len(cell{}) {
		return nil, fmt.Errorf("%v is a correlation in at most 3 dimensions, not %d: use another", GaspariCohn, len(coordinates))
	}
	for k, axis := range coordinates {
		if len(axis) != len(coordinates[0]) {
			return nil, fmt.Errorf("%w: coordinate %d has %d values, but coordinate 0 has %d",
				operators.ErrSize, k, len(axis), len(coordinates[0]))
		}
		for i, v := range axis {
			if !numeric.Finite(v) {
				return nil, fmt.Errorf("coordinate %d of point %d (counting from 0) is %v, but must be finite", k, i, v)
			}
		}
	}
	p := points{model: m, axes: coordinates}
	p.separation = func(i, j int) float64 { return math.Sqrt(p.squared(i, j)) }
	return p.store(sigma)
}

// points is a covariance on scattered points that is yet to be stored.
type points struct {
	variances
	model      Model
	axes       [][]float64            // Cartesian coordinates
	separation func(i, j int) float64 // the distance in lengths, to full relative accuracy
}

// squared returns the square of the separation, from the Cartesian coordinates.
func (p *points) squared(i, j int) float64 {
	sum := 0.0
	for _, axis := range p.axes {
		s := (axis[i] - axis[j]) / p.model.Length
		sum += s * s
	}
	return sum
}

// entry returns the covariance of two points with different indices.
func (p *points) entry(i, j int) float64 {
	const smallestNormal = 0x1p-1022
	if v := p.sigma[i] * p.sigma[j] * p.model.shared(p.separation(i, j)); v >= smallestNormal {
		return v
	}
	return 0
}

func (p *points) store(sigma []float64) (operators.Structured, error) {
	n := len(p.axes[0])
	if n == 0 {
		return nil, fmt.Errorf("%w: a covariance needs at least one point", operators.ErrSize)
	}
	err := p.model.validate()
	if err != nil {
		return nil, err
	}
	if p.variances, err = newVariances(p.model, sigma, n); err != nil {
		return nil, err
	}

	what, denseBytes := fmt.Sprintf("%d points", n), 4*float64(n)*float64(n-1)
	if p.model.Correlation != GaspariCohn {
		advice := "use the gaspari-cohn correlation, which is stored sparse, or thin the points"
		if err := checkStorage(denseBytes, what, advice); err != nil {
			return nil, err
		}
		return p.dense()
	}

	// The number of pairs is first estimated from a sample, since counting far too many
	// pairs would take minutes.
	const advice = "shorten the length, or thin the points"
	near := newNeighbours(p)
	if err := checkStorage(min(bytesPerPair*near.estimate(1+n/256), denseBytes), what, advice); err != nil {
		return nil, err
	}
	counts, pairs := near.count()
	if err := checkStorage(min(bytesPerPair*pairs, denseBytes), what, advice); err != nil {
		return nil, err
	}
	if denseBytes < bytesPerPair*pairs {
		return p.dense()
	}
	if pairs+float64(n) > math.MaxInt32 {
		return nil, fmt.Errorf("the covariance of %s has %.3g pairs within reach, and the limit is %d: %s", what, pairs, math.MaxInt32-n, advice)
	}
	return p.sparse(near, counts)
}
