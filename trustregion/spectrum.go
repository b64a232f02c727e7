package trustregion

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var errSingularValues = errors.New("the singular values of the Jacobian could not be found")

// spectrum is the singular value decomposition of the weighted Jacobian in some
// basis: x = directions·v changes the quadratic by ½Σ(values[k]·vₖ)².
type spectrum struct {
	v, directions *mat.Dense
	values        []float64 // decreasing, and padded with zeros
	definite      bool      // a background keeps every value away from zero
}

func newSpectrum(k, basis *mat.Dense) (spectrum, error) {
	var svd mat.SVD
	if !svd.Factorize(k, mat.SVDFullV) {
		return spectrum{}, errSingularValues
	}
	n, _ := basis.Dims()
	s := spectrum{v: &mat.Dense{}, directions: &mat.Dense{}, values: make([]float64, n)}
	svd.VTo(s.v)
	s.directions.Mul(basis, s.v)
	copy(s.values, svd.Values(nil))
	return s, nil
}

// rankTolerance is the fraction of the largest singular value that rounding, in the
// Jacobian and in its factorisation, can account for.
const rankTolerance = 200 * epsilon

// doubt returns the size up to which singular value k may be only an error in the
// Jacobian, given the relative error of each column, if any.
func (s spectrum) doubt(k int, columnErrors []float64) float64 {
	deviation := 0.0 // the columns' errors are independent
	for j, err := range columnErrors {
		deviation = math.Hypot(deviation, err*s.v.At(j, k))
	}
	return rankTolerance*s.values[0] + noiseDeviations*deviation
}

// scaledSpectrum returns the spectrum in the basis √weights. The last one is kept.
func (q *quadratic) scaledSpectrum(ctx context.Context, weights []float64) (_ spectrum, err error) {
	if q.spectrumWeights != nil && floats.Equal(weights, q.spectrumWeights) {
		return q.spectrum, nil
	}
	whitened, err := q.whitenedJacobian(ctx)
	if err != nil {
		return spectrum{}, err
	}
	basis := mat.NewDense(len(weights), len(weights), nil)
	for j, weight := range weights {
		basis.Set(j, j, math.Sqrt(weight))
	}
	var k mat.Dense
	k.Mul(whitened, basis)
	if q.spectrum, err = newSpectrum(&k, basis); err == nil {
		q.spectrumWeights = weights
	}
	return q.spectrum, err
}

// nearlySingular is the ratio of singular values at which two variables act almost alike.
const nearlySingular = 1e-6

// rankDeficient consults the last scaled spectrum, which has zeros for the variables
// that were held.
func (q *quadratic) rankDeficient() bool {
	free := 0
	for _, weight := range q.spectrumWeights {
		if weight > 0 {
			free++
		}
	}
	return free > 0 && q.spectrum.values[free-1] < nearlySingular*q.spectrum.values[0]
}
