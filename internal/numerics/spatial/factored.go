package spatial

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// root is a matrix R, with Rank columns, for which R·Rᵀ is a correlation.
type root interface {
	Rank() int
	Apply(dst, xi []float64)
	Transpose(xi, v []float64)
}

// variances is what every covariance of this package has.
type variances struct{ diagonal, floor []float64 }

// Dims implements [operators.Operator].
func (v *variances) Dims() (rows, cols int) { return len(v.diagonal), len(v.diagonal) }

// SymmetricDim tells a solver that it need not test for symmetry.
func (v *variances) SymmetricDim() int { return len(v.diagonal) }

// Diagonal implements [operators.Structured].
func (v *variances) Diagonal() (diagonal, floor []float64) { return v.diagonal, v.floor }

// ready checks the arguments of a product, or those of a draw if x is dst.
func (v *variances) ready(ctx context.Context, dst, x []float64) error {
	if len(dst) != len(v.diagonal) || len(x) != len(dst) {
		return fmt.Errorf("%w: a covariance of %d values was given %d and room for %d", operators.ErrSize, len(v.diagonal), len(x), len(dst))
	}
	return ctx.Err()
}

// factored is Σ·((1 − nugget)·R·M·Rᵀ + nugget·I)·Σ, with the standard deviations on the
// diagonal of Σ. Its form makes it symmetric and semidefinite, whatever errors R has.
type factored struct {
	variances
	root            root
	middle          operators.Operator // M, or nil for the identity
	sigma           []float64
	shared          float64 // 1 − nugget
	work, xi, mixed []float64
}

func newFactored(r root, sigma []float64, nugget float64) (*factored, error) {
	n := len(sigma)
	f := &factored{
		variances: variances{make([]float64, n), make([]float64, n)},
		root:      r, sigma: slices.Clone(sigma), shared: 1 - nugget, work: make([]float64, n), xi: make([]float64, r.Rank()),
	}
	for i, s := range sigma {
		if !numeric.Finite(s * s) {
			return nil, fmt.Errorf("sigma %d (counting from 0) is %v, whose square is not finite", i, s)
		}
		f.diagonal[i], f.floor[i] = s*s, nugget*(s*s)
	}
	return f, nil
}

// Apply implements [operators.Operator].
func (f *factored) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := f.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	f.root.Transpose(f.xi, floats.MulTo(f.work, f.sigma, x))
	xi := f.xi
	if f.middle != nil {
		if _, err := f.middle.Apply(ctx, f.mixed, f.xi, operators.Accuracy{}); err != nil {
			return operators.Report{}, err
		}
		xi = f.mixed
	}
	f.root.Apply(f.work, xi)
	for i, v := range f.work {
		dst[i] = f.shared*f.sigma[i]*v + f.floor[i]*x[i]
	}
	return operators.Report{Cost: operators.Cost{Products: 1}}, nil
}

// Sample implements [covariance.Sampler].
func (f *factored) Sample(ctx context.Context, dst []float64, source covariance.Source) error {
	if err := f.ready(ctx, dst, dst); err != nil {
		return err
	}
	if f.middle == nil {
		for i := range f.xi {
			f.xi[i] = source.NormFloat64()
		}
	} else if err := source.Draw(ctx, f.xi, f.middle); err != nil {
		return err
	}
	f.root.Apply(dst, f.xi)
	for i := range dst {
		if dst[i] *= math.Sqrt(f.shared) * f.sigma[i]; f.floor[i] > 0 {
			dst[i] += math.Sqrt(f.floor[i]) * source.NormFloat64()
		}
	}
	return nil
}
