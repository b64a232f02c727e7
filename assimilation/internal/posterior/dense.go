package posterior

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// MostDense is the most unknowns whose posterior covariance is formed.
const MostDense = 2000

// Dense is a posterior in state space.
type Dense struct {
	// Root is F, for which the covariance is FFᵀ = (B⁻¹ + N)⁻¹.
	Root *mat.Dense

	// Information is N = JᵀR⁻¹J.
	Information *mat.Dense
}

// Dense takes a product with each operator for each unknown. With B = UUᵀ, the covariance is
// U(I + UᵀNU)⁻¹Uᵀ, in which nothing cancels and B may be singular.
func (l *Linear) Dense(ctx context.Context) (Dense, error) {
	n, _ := l.B.Dims()
	if n > MostDense {
		return Dense{}, fmt.Errorf("the posterior covariance is formed for up to %d unknowns, not %d", MostDense, n)
	}
	b, err := form(ctx, n, func(dst, x []float64) error {
		_, err := l.B.Apply(ctx, dst, x, operators.Accuracy{})
		return err
	})
	if err != nil {
		return Dense{}, err
	}
	information, err := l.information(ctx, n)
	if err != nil {
		return Dense{}, err
	}
	u := root(b)
	var inner mat.Dense
	inner.Product(u.T(), information, u)
	_, rank := u.Dims()
	for k := range rank {
		inner.Set(k, k, inner.At(k, k)+1)
	}
	factor, ok := lapack64.Potrf(mat.NewSymDense(rank, inner.RawMatrix().Data).RawSymmetric())
	if !ok {
		return Dense{}, errors.New("the observations are too precise, beside the background, for double precision")
	}
	blas64.Trsm(blas.Right, blas.NoTrans, 1, factor, u.RawMatrix())
	return Dense{u, information}, nil
}

// form returns a symmetric matrix, given its products.
func form(ctx context.Context, n int, apply func(dst, x []float64) error) (*mat.Dense, error) {
	a, unit := mat.NewDense(n, n, nil), make([]float64, n)
	for j := range unit {
		unit[j] = 1
		if err := errors.Join(ctx.Err(), apply(a.RawRowView(j), unit)); err != nil {
			return nil, err
		}
		unit[j] = 0
	}
	return a, nil
}

func (l *Linear) information(ctx context.Context, n int) (*mat.Dense, error) {
	if l.J == nil {
		return mat.NewDense(n, n, nil), nil
	}
	m, _ := l.Dims()
	observed, weighted := make([]float64, m), make([]float64, m)
	in, out := l.R.Split(observed), l.R.Split(weighted)
	return form(ctx, n, func(dst, x []float64) error {
		if _, err := l.J.Apply(ctx, observed, x, operators.Accuracy{}); err != nil {
			return err
		}
		for i, t := range l.problem.Terms {
			if _, err := t.Weight.Apply(ctx, out[i], in[i], operators.Accuracy{}); err != nil {
				return err
			}
			if l.Weights[i] != nil {
				floats.Mul(out[i], l.Weights[i])
			}
		}
		_, err := l.J.ApplyTranspose(ctx, dst, weighted, operators.Accuracy{})
		return err
	})
}

// root returns a U with UUᵀ = b, which it overwrites. It is the pivoted Cholesky factor of the
// correlations, so that its rank does not depend on units.
func root(b *mat.Dense) *mat.Dense {
	n, _ := b.Dims()
	sigma := make([]float64, n)
	for j := range sigma {
		sigma[j] = math.Sqrt(max(b.At(j, j), 0))
	}
	b.Apply(func(i, j int, v float64) float64 {
		if sigma[i] == 0 || sigma[j] == 0 {
			return 0
		}
		return v / sigma[i] / sigma[j]
	}, b)
	pivots := make([]int, n)
	factor, rank, _ := lapack64.Pstrf(mat.NewSymDense(n, b.RawMatrix().Data).RawSymmetric(), pivots, -1, make([]float64, 2*n))
	u := mat.NewDense(n, max(rank, 1), nil)
	for k := range rank {
		for at := k; at < n; at++ {
			u.Set(pivots[at], k, sigma[pivots[at]]*factor.Data[k*factor.Stride+at])
		}
	}
	return u
}

func (d Dense) variances() []float64 {
	n, _ := d.Root.Dims()
	variances := make([]float64, n)
	for j := range variances {
		row := d.Root.RawRowView(j)
		variances[j] = floats.Dot(row, row)
	}
	return variances
}
