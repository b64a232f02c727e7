package operators

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// entries is an operator whose entries can be read without products.
type entries interface {
	At(i, j int) float64
}

var errCholesky = fmt.Errorf("the covariance is %w: its Cholesky factorisation fails; %s", ErrNotPositiveDefinite, adviceSingular)

// factorize prepares direct solves by a Cholesky factorisation. It factorises the
// correlation matrix, so that variances of very different sizes are not mistaken for
// ill-conditioning.
func (inv *Inverse) factorize(ctx context.Context) error {
	n := inv.n
	if err := memory.Check(fmt.Sprintf("a Cholesky factor of order %d", n), 8*float64(n)*float64(n)); err != nil {
		return fmt.Errorf("%w: use CG", err)
	}
	c, formed, err := upperTriangle(ctx, inv.w)
	inv.unreported = formed.Cost
	if err != nil {
		return err
	}
	root := make([]float64, n)
	for i := range root {
		variance := c.Data[i*n+i]
		if !(variance > 0) {
			return errVariance(i, variance)
		}
		root[i] = 1 / math.Sqrt(variance)
	}
	for i := range n {
		row := c.Data[i*n+i : (i+1)*n]
		floats.Mul(row, root[i:])
		floats.Scale(root[i], row)
	}

	work := make([]float64, 3*n)
	norm := lapack64.Lansy(lapack.MaxColumnSum, c, work)
	u, ok := lapack64.Potrf(c)
	if !ok {
		return errCholesky
	}
	rcond := lapack64.Pocon(c, norm, work, make([]int, n))
	if !(rcond > 4*numeric.Epsilon) {
		return fmt.Errorf("the covariance is %w to working precision: its condition number is about %.0e; %s",
			ErrNotPositiveDefinite, 1/rcond, adviceSingular)
	}

	inv.scale = floats.MulTo(make([]float64, n), root, root)
	inv.units = numeric.Reciprocals(inv.scale)
	inv.largest, inv.mu = norm, rcond*norm
	// Entries that came from inexact products have an error of ω instead of the machine
	// epsilon. Raising the norm by that ratio makes the bounds on rounding cover it.
	inv.largest *= 1 + formed.Omega/numeric.Epsilon
	inv.estimated = formed.Omega > 0
	inv.direct = func(y, rhs []float64) {
		v := blas64.Vector{N: n, Data: y, Inc: 1}
		floats.MulTo(y, rhs, root)
		blas64.Trsv(blas.Trans, u, v)
		blas64.Trsv(blas.NoTrans, u, v)
		floats.Mul(y, root)
	}
	return nil
}

// upperTriangle forms w from its entries, or else from n products. The report
// has their total cost and their worst accuracy.
func upperTriangle(ctx context.Context, w Operator) (blas64.Symmetric, Report, error) {
	n, _ := w.Dims()
	c := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: make([]float64, n*n)}
	stored, isStored := w.(entries)
	unit := make([]float64, n)
	var total Report
	for i := range n {
		if err := ctx.Err(); err != nil {
			return c, total, err
		}
		row := c.Data[i*n : (i+1)*n]
		if isStored {
			for j := i; j < n; j++ {
				row[j] = stored.At(i, j)
			}
			continue
		}
		unit[i] = 1
		report, err := w.Apply(ctx, row, unit, Accuracy{})
		unit[i] = 0
		report.Cost.Inner++
		total = total.alongside(report)
		if err != nil {
			return c, total, err
		}
	}
	return c, total, nil
}
