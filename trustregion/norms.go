package trustregion

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

const (
	// maxMultiplied is the most variables whose column norms each get a product.
	maxMultiplied = 30

	// Beyond that, normSamples gradients of accuracy normAccuracy give each norm to
	// within a factor of about two, which will do for a scale.
	normSamples, normAccuracy = 8, 0.5
)

// columnNorms returns those of the weighted Jacobian.
func (q *quadratic) columnNorms(ctx context.Context) ([]float64, error) {
	norms, err := q.squaredNorms(ctx)
	for j, squared := range norms {
		if norms[j] = math.Sqrt(squared); err == nil && !(norms[j] < math.Inf(1)) {
			err = invalid("the derivative by variable %d (counting from 0) is too large to square: rescale it", j)
		}
	}
	return norms, err
}

// squaredNorms returns the diagonal of JᵀW⁻¹J: from the entries if they are at hand,
// else by a product for each variable, or for many variables by sampling.
func (q *quadratic) squaredNorms(ctx context.Context) ([]float64, error) {
	squares := make([]float64, len(q.b))
	if q.storedSquares(squares) {
		return squares, nil
	}
	if clear(squares); len(squares) > maxMultiplied {
		return squares, q.sampleSquares(ctx, squares)
	}
	unit := make([]float64, len(squares))
	for j := range squares {
		clear(unit)
		unit[j] = 1
		var err error
		if squares[j], err = q.energy(ctx, unit); err != nil {
			return nil, err
		}
	}
	return squares, nil
}

// storedSquares adds up the entries of stored Jacobians, weighted by the variances
// alone. It reports whether all were known.
func (q *quadratic) storedSquares(squares []float64) bool {
	if q.triangle != nil {
		q.triangle.addSquares(squares)
		return true
	}
	for i, t := range q.terms {
		variances, _ := t.Weight.Variances()
		stored, ok := t.Jacobian.(operators.Matrix)
		if !ok || variances == nil || q.model != nil {
			return false
		}
		factor := make([]float64, len(variances))
		for row, variance := range variances {
			factor[row] = 1 / math.Sqrt(variance)
		}
		if roots := q.at.roots[i]; roots != nil {
			floats.Mul(factor, roots)
		}
		operators.AddColumnSquares(squares, stored, factor)
	}
	return true
}

// sampleSquares uses gradients for random departures. The expected square of each entry
// is in proportion to that of the column's norm, whatever the variable's units.
func (q *quadratic) sampleSquares(ctx context.Context, squares []float64) error {
	scratch, err := q.f.scratch()
	if err != nil {
		return err
	}
	rng, gradient := rand.New(rand.NewPCG(9, 10)), make([]float64, len(squares))
	for range normSamples {
		for i, t := range q.terms {
			variances, _ := t.Weight.Variances()
			d := scratch.departures[i]
			for j := range d {
				if d[j] = rng.NormFloat64(); variances != nil {
					d[j] *= math.Sqrt(variances[j])
				}
			}
		}
		if err := q.gradientOf(ctx, gradient, scratch, normAccuracy); err != nil {
			return err
		}
		for j, g := range gradient {
			squares[j] += g * g / normSamples
		}
	}
	return nil
}
