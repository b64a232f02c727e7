package verify

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/equilibrate"
	"github.com/trustvar/trustvar/operators"
)

// Place is where a map is tested.
type Place struct {
	X []float64

	// Spread is each variable's standard deviation in the prior, or nil if there is no prior.
	// A variable with none is not moved.
	Spread []float64

	// Bounds are never left.
	Bounds bounds.Box

	// Exact is for a test at X itself, rather than near it.
	Exact bool
}

// scales returns the spread, or failing that the sizes of the variables themselves.
func (p Place) scales() []float64 {
	if p.Spread != nil {
		return p.Spread
	}
	sizes := make([]float64, len(p.X))
	for j, v := range p.X {
		if sizes[j] = math.Abs(v); v == 0 {
			sizes[j] = 1
		}
	}
	return sizes
}

// Spread returns the standard deviations of a covariance, which for a plugin are rough estimates.
func Spread(ctx context.Context, covariance operators.Operator) (spread []float64, err error) {
	var variances []float64
	if known, ok := covariance.(operators.Structured); ok {
		variances, _ = known.Diagonal()
	} else {
		n, _ := covariance.Dims()
		variances, err = equilibrate.Variances(n, func(dst, x []float64) error {
			_, err := covariance.Apply(ctx, dst, x, operators.Accuracy{})
			return err
		})
	}
	for _, variance := range variances {
		spread = append(spread, math.Sqrt(max(variance, 0)))
	}
	return spread, err
}
