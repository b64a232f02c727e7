package covariance

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// Sampler is a covariance that can draw from its own normal distribution. The
// results of [OnGrid], [MaternOnGrid], [MaternOnLine], [MaternOnRing], [Ensemble],
// [Sum], [BlockDiagonal] and [Separable] are Samplers.
type Sampler interface {
	// Sample overwrites dst with a draw of mean zero. An error that is
	// [errors.ErrUnsupported] means that this covariance, or a part of it, has
	// no usable square root, so that a draw must be computed from its products.
	Sample(ctx context.Context, dst []float64, source Source) error
}

// Source gives a [Sampler] its randomness. Every call is independent of the others.
type Source interface {
	// NormFloat64 returns a normal number of mean 0 and variance 1.
	NormFloat64() float64

	// Draw overwrites dst with a draw from a part of which the Sampler was
	// made, which may or may not be a Sampler itself.
	Draw(ctx context.Context, dst []float64, part operators.Operator) error
}

// ready checks the arguments of a product, or those of a draw if x is dst.
func (v *variances) ready(ctx context.Context, dst, x []float64) error {
	if err := v.checkProduct(dst, x); err != nil {
		return err
	}
	return ctx.Err()
}

// addNugget adds the nugget's uncorrelated noise to a draw.
func (v *variances) addNugget(dst []float64, source Source) {
	for i, variance := range v.floor {
		if variance > 0 {
			dst[i] += math.Sqrt(variance) * source.NormFloat64()
		}
	}
}

// whiteNoiseCoefficient draws Fourier coefficient k, of variance 1, of real white noise
// on a ring.
func whiteNoiseCoefficient(source Source, k, size int) complex128 {
	if k == 0 || 2*k == size {
		return complex(source.NormFloat64(), 0)
	}
	return scale(math.Sqrt2/2, complex(source.NormFloat64(), source.NormFloat64()))
}
