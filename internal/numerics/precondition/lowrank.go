package precondition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// LowRank approximates the inverse of I + TC, for a diagonal T ≥ 0 and a covariance C of
// about unit variances that is known only by its products. It takes C as LLᵀ + D, where L is
// a partial Cholesky factor whose pivots are the rows in which T times the remainder is
// largest, and D holds the norms of the remainder's rows. That is exact if C has low rank,
// or if T is large in few rows.
type LowRank struct {
	multiply       func(ctx context.Context, dst, x []float64) error
	probes, images [][]float64 // random vectors, and C times each

	t, damping []float64 // damping is (I + TD)⁻¹
	columns    [][]float64
	inner      mat.Cholesky // of I + LᵀT(I + TD)⁻¹L
}

const (
	// lowRankProbes random vectors give the norm of a row to about a quarter.
	lowRankProbes = 8

	// The factor has up to maxRank columns, and up to maxFactorEntries entries (256 MiB).
	maxRank, maxFactorEntries = 300, 1 << 25

	// exhausted is the remaining variance that rounding in the factor could account for.
	exhausted = 1e-11
)

// NewLowRank takes the product with a C of order n.
func NewLowRank(ctx context.Context, n int, multiply func(ctx context.Context, dst, x []float64) error) (*LowRank, error) {
	f := &LowRank{multiply: multiply, damping: make([]float64, n)}
	for k := range lowRankProbes {
		f.probes, f.images = append(f.probes, numeric.Normals(n, uint64(k), 21)), append(f.images, make([]float64, n))
		if err := multiply(ctx, f.images[k], f.probes[k]); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// Factorize prepares for a new T, which it keeps. It takes a product for each pivot.
func (f *LowRank) Factorize(ctx context.Context, t []float64) error {
	norms, err := f.pivot(ctx, t)
	if err != nil {
		return err
	}
	f.t = t
	for i, d := range norms {
		f.damping[i] = 1 / (1 + t[i]*d)
	}
	rank := len(f.columns)
	if rank == 0 {
		return nil
	}
	inner, weighted := mat.NewSymDense(rank, nil), make([]float64, len(t))
	for k, column := range f.columns {
		floats.Mul(floats.MulTo(weighted, column, t), f.damping)
		row := inner.RawSymmetric().Data[k*rank+k : (k+1)*rank]
		kernels.Dots(row, f.columns[k:], weighted)
		row[0] += 1 + float64(rank)*numeric.Epsilon*row[0] // which keeps it definite in rounding
	}
	if !f.inner.Factorize(inner) {
		f.columns = nil
	}
	return nil
}

// pivot makes the columns of L, and returns the diagonal of D.
func (f *LowRank) pivot(ctx context.Context, t []float64) ([]float64, error) {
	n := len(t)
	f.columns = nil // so that two factors are never held at once
	factor := linalg.NewPivoted(f.probes, cloneAll(f.images))
	norms, unit, done := make([]float64, n), make([]float64, n), make([]bool, n)
	for tries := min(maxRank, maxFactorEntries/n); ; tries-- {
		p, largest := -1, 1.0 // a row in which T·D is below 1 needs no pivot
		factor.RemainderSquares(norms)
		for i, square := range norms {
			if norms[i] = math.Sqrt(square); !done[i] && t[i]*norms[i] > largest {
				p, largest = i, t[i]*norms[i]
			}
		}
		if p < 0 || tries == 0 {
			f.columns = factor.Columns
			return norms, nil
		}
		column := make([]float64, n)
		unit[p], done[p] = 1, true
		if err := f.multiply(ctx, column, unit); err != nil {
			return nil, err
		}
		unit[p] = 0
		factor.Extend(p, column, exhausted)
	}
}

func cloneAll(vectors [][]float64) (copies [][]float64) {
	for _, v := range vectors {
		copies = append(copies, slices.Clone(v))
	}
	return copies
}

// Solve overwrites z with about (I + TC)⁻¹r, by Woodbury's formula.
func (f *LowRank) Solve(z, r []float64) {
	floats.MulTo(z, f.damping, r)
	if len(f.columns) == 0 {
		return
	}
	h := make([]float64, len(f.columns))
	kernels.Dots(h, f.columns, z)
	v := mat.NewVecDense(len(h), h)
	_ = f.inner.SolveVecTo(v, v) // its only error warns of ill-conditioning
	clear(z)
	kernels.Subtract(h, f.columns, z)
	for i, t := range f.t {
		z[i] = f.damping[i] * (r[i] + t*z[i])
	}
}
