// Package spread finds how uncertain the background is where it is observed: the
// square roots of the diagonal of J·B·Jᵀ, for the Jacobian J of a term.
package spread

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation/internal/forward"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	// draws gives a standard deviation to 1/√(2·draws) = 4.4%. The exact answer is
	// found instead if it takes no more products than this.
	draws = 256

	// storedDraws is enough for a stored J, since [byRatio] cancels most of the sampling error.
	storedDraws = 64

	// A stored J with at most cheap entries, zeros included, gets the exact answer, by one product for each row.
	cheap = 2e7
)

// Of returns the standard deviations for the operator h of a term of p, which has a
// background with a covariance, linearised at x. They are exact where that takes
// few products, and otherwise come from seeded draws.
func Of(ctx context.Context, p trustregion.Problem, h operators.Map, x []float64) ([]float64, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	b := p.Background.Covariance
	f := forward.Operator{Model: p.Model, Terms: []operators.Map{h}}
	j, err := linearize(ctx, f, x)
	var variances []float64
	switch {
	case errors.Is(err, errors.ErrUnsupported), errors.Is(err, operators.ErrNotFinite):
		variances, err = byEvaluation(ctx, p, f, x)
	case err == nil:
		variances, err = ofLinear(ctx, j, b)
	}
	for i, v := range variances {
		variances[i] = math.Sqrt(max(v, 0))
	}
	return variances, err
}

// linearize returns the term's own Jacobian if there is no model, since that may be a stored matrix.
func linearize(ctx context.Context, f forward.Operator, x []float64) (operators.Linear, error) {
	states, err := f.States(ctx, x)
	if err != nil {
		return nil, err
	}
	j, err := f.Linearize(ctx, x, states)
	if err != nil {
		return nil, err
	}
	if j.Model == nil {
		return j.Terms[0], nil
	}
	return j, nil
}

func apply(ctx context.Context, a operators.Operator, dst, x []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := a.Apply(ctx, dst, x, operators.Accuracy{})
	return err
}

func ofLinear(ctx context.Context, j operators.Linear, b operators.Operator) ([]float64, error) {
	m, n := j.Dims()
	stored, isStored := j.(operators.Matrix)
	known, isKnown := b.(operators.Structured)
	var variances []float64
	var err error
	switch {
	case isStored && isKnown:
		if variances, exact := fromDiagonal(stored, known); exact {
			return variances, nil
		}
		if m <= storedDraws || float64(m)*float64(n) <= cheap {
			return byRows(ctx, j, b)
		}
		variances, err = byRatio(ctx, stored, known)
	case 2*n < m && n <= draws:
		return byColumns(ctx, j, b)
	case m <= draws:
		return byRows(ctx, j, b)
	default:
		variances, err = meanSquares(ctx, b, m, draws, func(dst, z []float64) error { return apply(ctx, j, dst, z) })
	}
	if errors.Is(err, errNoDraw) {
		return byRows(ctx, j, b)
	}
	return variances, err
}

// fromDiagonal is exact if B is diagonal, or if no row has two entries.
func fromDiagonal(j operators.Matrix, b operators.Structured) (variances []float64, exact bool) {
	m, _ := j.Dims()
	diagonal, floor := b.Diagonal()
	variances, entries := make([]float64, m), make([]int, m)
	j.DoNonZero(func(i, k int, v float64) {
		variances[i] += v * v * diagonal[k]
		entries[i]++
	})
	return variances, slices.Max(entries) <= 1 || slices.Equal(diagonal, floor)
}

func byRows(ctx context.Context, j operators.Linear, b operators.Operator) ([]float64, error) {
	m, n := j.Dims()
	variances, unit := make([]float64, m), make([]float64, m)
	row, product := make([]float64, n), make([]float64, n)
	for i := range unit {
		unit[i] = 1
		if _, err := j.ApplyTranspose(ctx, row, unit, operators.Accuracy{}); err != nil {
			return nil, err
		}
		if err := apply(ctx, b, product, row); err != nil {
			return nil, err
		}
		variances[i], unit[i] = floats.Dot(row, product), 0
	}
	return variances, nil
}

// byColumns sums the entrywise products of the columns of J and of J·B.
func byColumns(ctx context.Context, j operators.Linear, b operators.Operator) ([]float64, error) {
	m, n := j.Dims()
	variances, left, right := make([]float64, m), make([]float64, m), make([]float64, m)
	unit, column := make([]float64, n), make([]float64, n)
	for k := range unit {
		unit[k] = 1
		if err := apply(ctx, b, column, unit); err != nil {
			return nil, err
		}
		if err := apply(ctx, j, left, column); err != nil {
			return nil, err
		}
		if err := apply(ctx, j, right, unit); err != nil {
			return nil, err
		}
		floats.Mul(left, right)
		floats.Add(variances, left)
		unit[k] = 0
	}
	return variances, nil
}

// byRatio divides the sample mean of (Σₖ Jᵢₖzₖ)² by that of Σₖ |Jᵢₖ|zₖ²/σₖ, whose true
// mean is [innovation.SpreadBound]. The sampling errors of the two all but cancel when a row's
// points are well correlated, as in interpolation.
func byRatio(ctx context.Context, j operators.Matrix, b operators.Structured) ([]float64, error) {
	m, _ := j.Dims()
	diagonal, _ := b.Diagonal()
	control := make([]float64, m)
	variances, err := meanSquares(ctx, b, m, storedDraws, func(dst, z []float64) error {
		j.DoNonZero(func(i, k int, v float64) {
			if diagonal[k] > 0 {
				control[i] += math.Abs(v) * z[k] * z[k] / math.Sqrt(diagonal[k]) / storedDraws
			}
		})
		return apply(ctx, j, dst, z)
	})
	if err != nil {
		return nil, err
	}
	for i, bound := range innovation.SpreadBound(j, b) {
		if control[i] > 0 {
			variances[i] *= bound / control[i]
		}
	}
	return variances, nil
}

// byEvaluation is for a term without derivatives. It differences over a tenth of each
// draw, which stays above a model's noise and mostly within its domain.
func byEvaluation(ctx context.Context, p trustregion.Problem, f forward.Operator, x []float64) ([]float64, error) {
	const share = 0.1
	m, _ := f.Terms[0].Dims()
	centre, box := make([]float64, m), bounds.Of(p.Lower, p.Upper)
	if _, err := f.Evaluate(ctx, centre, x); err != nil {
		return nil, err
	}
	return meanSquares(ctx, p.Background.Covariance, m, draws, func(dst, z []float64) error {
		floats.AddScaledTo(z, x, share, z)
		box.Clip(z)
		_, err := f.Evaluate(ctx, dst, z)
		floats.Sub(dst, centre)
		floats.Scale(1/share, dst)
		return err
	})
}

var errNoDraw = errors.New("cannot draw from the background's covariance")

// meanSquares averages the squares of the m outputs of f over draws from b. It leaves
// out any output that is NaN.
func meanSquares(ctx context.Context, b operators.Operator, m, count int, f func(dst, z []float64) error) ([]float64, error) {
	n, _ := b.Dims()
	stream := sample.NewStream(0, "spread")
	sums, counts, y, z := make([]float64, m), make([]float64, m), make([]float64, m), make([]float64, n)
	for range count {
		clear(z)
		if err := stream.Perturb(ctx, z, b); err != nil {
			return nil, errors.Join(errNoDraw, err)
		}
		if err := f(y, z); err != nil {
			return nil, err
		}
		for i, v := range y {
			if !math.IsNaN(v) {
				sums[i] += v * v
				counts[i]++
			}
		}
	}
	floats.Div(sums, counts)
	return sums, nil
}
