package precondition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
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
	remainders, done := make([][]float64, lowRankProbes), make([]bool, n)
	for k := range remainders {
		remainders[k] = slices.Clone(f.images[k])
	}
	norms, unit := make([]float64, n), make([]float64, n)
	f.columns = f.columns[:0]
	for tries := min(maxRank, maxFactorEntries/n); ; tries-- {
		p, largest := -1, 1.0 // a row in which T·D is below 1 needs no help
		for i := range norms {
			sum := 0.0
			for _, r := range remainders {
				sum += r[i] * r[i]
			}
			if norms[i] = math.Sqrt(sum / lowRankProbes); !done[i] && t[i]*norms[i] > largest {
				p, largest = i, t[i]*norms[i]
			}
		}
		if p < 0 || tries == 0 {
			return norms, nil
		}
		column, row := make([]float64, n), make([]float64, len(f.columns))
		unit[p], done[p] = 1, true
		if err := f.multiply(ctx, column, unit); err != nil {
			return nil, err
		}
		unit[p] = 0
		for k, earlier := range f.columns {
			row[k] = earlier[p]
		}
		if kernels.Subtract(row, f.columns, column); column[p] > exhausted {
			floats.Scale(1/math.Sqrt(column[p]), column)
			f.columns = append(f.columns, column)
			for k, r := range remainders {
				kernels.Axpy(-kernels.Dot(column, f.probes[k]), column, r)
			}
		}
	}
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
