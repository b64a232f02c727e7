package covariance

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// Ensemble returns the sample covariance of two or more states about their mean,
// with the divisor len(members) − 1. It copies the members.
//
// Unless localisation is nil, the result is the Schur (entrywise) product with
// localisation, a correlation (a covariance with sigma 1), which is kept. If the state is
// a concatenation of several fields, localisation may be for one field: two values are
// then localised by their points alone, whatever their variables and levels. A product
// costs one product with localisation for each member, however many fields there are.
//
// The result must not be used by two goroutines at once.
func Ensemble(members [][]float64, localisation operators.Structured) (operators.Structured, error) {
	anomalies, err := scaledAnomalies(members)
	if err != nil {
		return nil, err
	}
	n := len(members[0])
	diagonal, floor := make([]float64, n), make([]float64, n)
	for _, a := range anomalies {
		addProducts(diagonal, a, a)
	}
	if i := kernels.FirstNotFinite(diagonal); i >= 0 {
		return nil, fmt.Errorf("the variance of value %d of the ensemble (counting from 0) overflows: rescale the members", i)
	}
	if localisation == nil {
		return &ensemble{variancesOf(diagonal, floor), anomalies, make([]float64, len(members))}, nil
	}

	points, err := sizeOfPart(localisation, "the localisation")
	if err != nil {
		return nil, err
	}
	if n%points != 0 {
		return nil, fmt.Errorf("%w: the localisation is for %d points, but members of %d values are not a whole number of such fields",
			operators.ErrSize, points, n)
	}
	ones, nugget := usableFloor(localisation)
	for i, one := range ones {
		if !(math.Abs(one-1) <= 1e-6) {
			return nil, fmt.Errorf("the localisation has a variance of %v at point %d (counting from 0), but must be a correlation: give it a sigma of 1", one, i)
		}
	}
	if n == points { // with several fields, the nugget's term couples them at each point and is not diagonal
		floats.MulTo(floor, diagonal, nugget)
	}
	for from := 0; from < n; from += points {
		floats.Mul(diagonal[from:][:points], ones)
	}
	return &localised{variancesOf(diagonal, floor), anomalies, localisation, make([]float64, points), make([]float64, points)}, nil
}

// scaledAnomalies returns the vectors a for which Σ aaᵀ is the sample covariance.
func scaledAnomalies(members [][]float64) ([][]float64, error) {
	if len(members) < 2 || len(members[0]) == 0 {
		return nil, fmt.Errorf("%w: an ensemble needs 2 or more members that are not empty, and has %d members", operators.ErrSize, len(members))
	}
	n, count := len(members[0]), float64(len(members))
	if err := checkStorage(8*(count+5)*float64(n), fmt.Sprintf("%d members of %d values", len(members), n), "use fewer members"); err != nil {
		return nil, err
	}
	// The first member is subtracted before the mean is taken, so that a value on which
	// all members agree has a variance of exactly zero.
	anomalies, mean := make([][]float64, len(members)), make([]float64, n)
	for k, member := range members {
		if len(member) != n {
			return nil, fmt.Errorf("%w: member %d (counting from 0) has %d values, but the first has %d", operators.ErrSize, k, len(member), n)
		}
		if i := kernels.FirstNotFinite(member); i >= 0 {
			return nil, fmt.Errorf("value %d of member %d (counting from 0) is %v, but must be finite", i, k, member[i])
		}
		anomalies[k] = floats.SubTo(make([]float64, n), member, members[0])
		kernels.Axpy(1/count, anomalies[k], mean)
	}
	for _, a := range anomalies {
		floats.Sub(a, mean)
		floats.Scale(1/math.Sqrt(count-1), a)
	}
	return anomalies, nil
}

// addProducts adds a[i]·b[i] to each dst[i].
func addProducts(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += a[i] * b[i]
	}
}

// mix overwrites dst with Σ weights[k]·vectors[k].
func mix(dst, weights []float64, vectors [][]float64) {
	clear(dst)
	kernels.Subtract(weights, vectors, dst)
	floats.Scale(-1, dst)
}

type ensemble struct {
	variances
	anomalies [][]float64
	weights   []float64
}

// Apply implements [operators.Operator].
func (e *ensemble) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := e.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	kernels.Dots(e.weights, e.anomalies, x)
	mix(dst, e.weights, e.anomalies)
	return oneProduct, nil
}

// Sample implements [Sampler].
func (e *ensemble) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := e.ready(ctx, dst, dst); err != nil {
		return err
	}
	for k := range e.weights {
		e.weights[k] = source.NormFloat64()
	}
	mix(dst, e.weights, e.anomalies)
	return nil
}

// localised is the Schur product of a correlation C with the sample covariance, applied
// as Σ diag(a)·C·diag(a) over the anomalies a.
type localised struct {
	variances
	anomalies   [][]float64
	correlation operators.Structured
	in, out     []float64 // one field each
}

// Apply implements [operators.Operator].
func (l *localised) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := l.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	report := oneProduct
	clear(dst)
	for _, a := range l.anomalies {
		clear(l.in)
		for from := 0; from < len(x); from += len(l.in) {
			addProducts(l.in, a[from:], x[from:])
		}
		if err := applyPart(ctx, l.correlation, l.out, l.in, &report); err != nil {
			return report, err
		}
		l.modulate(dst, a)
	}
	return report, nil
}

// Sample implements [Sampler].
func (l *localised) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := l.ready(ctx, dst, dst); err != nil {
		return err
	}
	clear(dst)
	for _, a := range l.anomalies {
		if err := source.Draw(ctx, l.out, l.correlation); err != nil {
			return err
		}
		l.modulate(dst, a)
	}
	return nil
}

// modulate adds to each field of dst the entrywise product of l.out with the same field
// of a.
func (l *localised) modulate(dst, a []float64) {
	for from := 0; from < len(dst); from += len(l.out) {
		addProducts(dst[from:][:len(l.out)], a[from:], l.out)
	}
}
