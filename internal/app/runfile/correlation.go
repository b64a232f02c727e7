package runfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// correlation returns the correlation matrix of n points.
func (e *errorModel) correlation(n int) (operators.Structured, error) {
	return e.correlate(slices.Repeat([]float64{1}, n), numeric.UpTo[int](n))
}

const periodOnGlobe = "period is for positions along one line; leave it out, since longitudes go round the globe without it"

// correlate returns the covariance of the rows in keep, which are not on a grid, given their
// standard deviations. It overwrites those.
func (e *errorModel) correlate(sigma []float64, keep []int) (w operators.Structured, err error) {
	switch {
	case e.Period > 0 && (e.spherical || len(e.positions) > 1):
		return nil, e.Errorf(periodOnGlobe)
	case e.Matern != nil:
		w, err = e.diffusion(sigma, keep)
	case e.Model == nil:
		floats.Mul(sigma, sigma)
		w, err = operators.NewDiagonal(sigma)
	case e.spherical:
		w, err = covariance.OnSphere(*e.Model, sigma, e.positions[0].pick(keep), e.positions[1].pick(keep))
	default:
		w, err = covariance.OnPoints(*e.Model, sigma, e.coordinates(keep)...)
	}
	return w, e.advise(err, e.regular())
}

// advise wraps an error. If a covariance of evenly spaced points is too large for memory, it suggests matern.
func (e *errorModel) advise(err error, regular bool) error {
	if errors.Is(err, memory.ErrTooLarge) && e.Model != nil && regular {
		err = fmt.Errorf("%w; or use correlation: matern, which needs about 40 bytes a point", err)
	}
	return e.Wrap(err)
}

// regular reports whether the rows are evenly spaced along a line.
func (e *errorModel) regular() bool { return e.positions == nil && e.index == nil }

func (e *errorModel) diffusion(sigma []float64, keep []int) (operators.Structured, error) {
	n := len(keep)
	switch {
	case !e.regular():
		return nil, fmt.Errorf("matern needs a grid, or rows that are evenly spaced; for scattered points use soar, which is like it, or gaspari-cohn, which is sparse")
	case e.Period == 0:
		return covariance.MaternOnLine(*e.Matern, sigma, n)
	case e.Period != float64(n):
		return nil, fmt.Errorf("%w: with matern, period must be the number of values, which is %d and not %v", operators.ErrSize, n, e.Period)
	}
	return covariance.MaternOnRing(*e.Matern, sigma, n)
}

// coordinates returns the Euclidean positions of the rows in keep. A ring is a circle
// in the plane, since a function of the chord is positive definite.
func (e *errorModel) coordinates(keep []int) [][]float64 {
	var coordinates [][]float64
	for _, v := range e.positions {
		coordinates = append(coordinates, v.pick(keep))
	}
	switch {
	case coordinates != nil:
	case e.index != nil:
		coordinates = [][]float64{e.index.pick(keep)}
	default:
		coordinates = [][]float64{numbered(keep)}
	}
	if e.Period == 0 {
		return coordinates
	}
	x, y, radius := coordinates[0], make([]float64, len(keep)), e.Period/(2*math.Pi)
	for k := range x {
		sin, cos := math.Sincos((x[k] - e.Period*math.Floor(x[k]/e.Period)) / radius)
		x[k], y[k] = radius*cos, radius*sin
	}
	return [][]float64{x, y}
}

// repeated returns two rows in keep that share a position and have no nugget to
// tell their errors apart.
func (e *errorModel) repeated(keep []int) (first, second int, found bool) {
	if e.Covariance == nil || e.Model == nil || e.Model.Nugget > 0 {
		return 0, 0, false
	}
	coordinates, seen := e.coordinates(keep), map[[3]float64]int{}
	for k, i := range keep {
		var at [3]float64
		for d := range coordinates {
			at[d] = coordinates[d][k]
		}
		if e.spherical {
			at[1] -= 360 * math.Floor(at[1]/360)
		}
		if first, found = seen[at]; found {
			return first, i, true
		}
		seen[at] = i
	}
	return 0, 0, false
}
