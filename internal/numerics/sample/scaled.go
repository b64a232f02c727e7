package sample

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/equilibrate"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// evenVariances is the ratio of variances up to which a square root of the covariance itself is
// accurate even for the smallest variance. Beyond it, the root is taken of the correlation matrix.
const evenVariances = 100

// deviations returns the standard deviations by which to scale, or nil if they are even.
func deviations(variances []float64) []float64 {
	positive := slices.DeleteFunc(slices.Clone(variances), func(v float64) bool { return !(v > 0) })
	if len(positive) == 0 || floats.Max(positive) <= evenVariances*floats.Min(positive) {
		return nil
	}
	least := floats.Min(positive)
	return numeric.Map(variances, func(v float64) float64 { return math.Sqrt(max(v, least)) })
}

// scaledRoot returns F·ξ for some F with FFᵀ = W, by Lanczos' method in units that suit every variable.
func scaledRoot(ctx context.Context, w operators.Operator, xi []float64) (draw []float64, err error) {
	var variances []float64
	if structured, ok := w.(operators.Structured); ok {
		variances, _ = structured.Diagonal()
	} else if variances, err = equilibrate.Variances(len(xi), func(dst, x []float64) error {
		_, err := w.Apply(ctx, dst, x, operators.Accuracy{})
		return err
	}); err != nil {
		return nil, err
	}
	sigma := deviations(variances)
	if sigma == nil {
		return lanczosRoot(ctx, w, xi, maxSteps(len(xi)))
	}
	if draw, err = lanczosRoot(ctx, correlation{w, sigma}, xi, maxSteps(len(xi))); err == nil {
		floats.Mul(draw, sigma)
	}
	return draw, err
}

// correlation is a covariance divided by sigma on both sides.
type correlation struct {
	operators.Operator
	sigma []float64
}

func (c correlation) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := c.Operator.Apply(ctx, dst, floats.DivTo(make([]float64, len(x)), x, c.sigma), acc)
	floats.Div(dst, c.sigma)
	return report, err
}
