package trustregion

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// deviationSamples is the number of random products that give the size of each row of B
// to within a factor of about two.
const deviationSamples = 4

// deviations returns the prior standard deviations, which are the variables' natural units,
// or nil if there is no background. They are exact if B knows its diagonal or is small.
func (f *objective) deviations(ctx context.Context) ([]float64, error) {
	b := f.problem.Background.covariance()
	if b == nil || f.sizes != nil {
		return f.sizes, nil
	}
	if structured, ok := b.(operators.Structured); ok {
		variances, _ := structured.Diagonal()
		f.sizes = numeric.Map(variances, math.Sqrt)
		return f.sizes, nil
	}
	variances, v, product := make([]float64, f.n), make([]float64, f.n), make([]float64, f.n)
	exact, products := f.n <= maxDifferenced, deviationSamples
	if exact {
		products = f.n
	}
	rng := rand.New(rand.NewPCG(15, 16))
	for k := range products {
		if exact {
			clear(v)
			v[k] = 1
		} else {
			numeric.Randomize(rng, v)
		}
		if _, err := (namedCovariance{b}).Apply(ctx, product, v, operators.Accuracy{}); err != nil {
			return nil, err
		}
		if exact {
			variances[k] = max(product[k], 0)
			continue
		}
		for j, p := range product {
			variances[j] += math.Abs(p) / deviationSamples
		}
	}
	f.sizes = numeric.Map(variances, math.Sqrt)
	return f.sizes, nil
}
