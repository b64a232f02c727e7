package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/equilibrate"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// deviations returns the prior standard deviations, which are the variables' natural units,
// or nil if there is no background. They are exact if B knows its diagonal or is small.
func (f *objective) deviations(ctx context.Context) ([]float64, error) {
	if f.problem.Background == nil || f.sizes != nil {
		return f.sizes, nil
	}
	variances, err := f.problem.Background.variances(ctx)
	if err == nil {
		f.sizes = numeric.Map(variances, math.Sqrt)
	}
	return f.sizes, err
}

func (b *Background) variances(ctx context.Context) ([]float64, error) {
	if structured, ok := b.Covariance.(operators.Structured); ok {
		variances, _ := structured.Diagonal()
		return variances, nil
	}
	n := len(b.State)
	multiply := func(dst, x []float64) error {
		_, err := namedCovariance{b.Covariance}.Apply(ctx, dst, x, operators.Accuracy{})
		return err
	}
	if n > differences.MostVariables {
		return equilibrate.Variances(n, multiply)
	}
	variances, unit, column := make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range n {
		clear(unit)
		unit[j] = 1
		if err := multiply(column, unit); err != nil {
			return nil, err
		}
		variances[j] = max(column[j], 0)
	}
	return variances, nil
}
