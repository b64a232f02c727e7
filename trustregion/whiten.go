package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// qrBlock is the block size that LAPACK's QR is given room for.
const qrBlock = 64

// whitenedJacobian returns a dense K with KᵀK = JᵀW⁻¹J over all terms.
func (q *quadratic) whitenedJacobian(ctx context.Context) (_ *mat.Dense, err error) {
	n := len(q.b)
	if q.whitened != nil {
		return q.whitened, nil
	}
	if q.triangle != nil {
		return mat.NewDense(n, n, q.triangle.r), nil
	}
	var inputs mat.Matrix = operators.Identity(n)
	if q.model != nil {
		if inputs, err = q.f.columnsOf(ctx, q.model, inputs); err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
	}
	var data []float64
	for _, t := range q.weighted(q.at) {
		block, err := q.f.columnsOf(ctx, t.Jacobian, inputs)
		if err == nil {
			block, err = q.f.whiten(ctx, block, t.Weight)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.Name, err)
		}
		data = append(data, block.RawMatrix().Data...)
	}
	q.whitened = mat.NewDense(len(data)/n, n, data)
	if rows := len(data) / n; rows > n { // the triangle of a QR factorisation will do
		general := q.whitened.RawMatrix()
		lapack64.Geqrf(general, make([]float64, n), make([]float64, qrBlock*n), qrBlock*n)
		q.whitened = mat.NewDense(n, n, nil)
		q.whitened.Copy(mat.NewTriDense(n, mat.Upper, data[:n*n]))
	}
	return q.whitened, nil
}

// whiten returns a K with KᵀK = JᵀW⁻¹J.
func (l *ledger) whiten(ctx context.Context, j *mat.Dense, weight *operators.Inverse) (*mat.Dense, error) {
	if variances, independent := weight.Variances(); independent {
		for i, variance := range variances {
			floats.Scale(1/math.Sqrt(variance), j.RawRowView(i))
		}
		return j, nil
	}
	// With J = U·(UᵀJ) and orthonormal U, only UᵀW⁻¹U needs a square root, and it is
	// no worse conditioned than W. Unit columns keep small ones in the range of U.
	unit := mat.DenseCopyOf(j)
	_, n := j.Dims()
	for column := range n {
		v := unit.ColView(column).(*mat.VecDense)
		v.ScaleVec(1/max(mat.Norm(v, 2), tiny), v)
	}
	var svd mat.SVD
	if !svd.Factorize(unit, mat.SVDThinU) {
		return nil, errSingularValues
	}
	var u, gram, k mat.Dense
	svd.UTo(&u)
	solved, err := l.columnsOf(ctx, weight, &u)
	if err != nil {
		return nil, err
	}
	gram.Mul(u.T(), solved)
	root, err := scaledRoot(&gram)
	if err != nil {
		return nil, err
	}
	k.Product(root.T(), u.T(), j)
	return &k, nil
}

// scaledRoot returns an S with SSᵀ = c, for a symmetric positive semidefinite c,
// which it overwrites. Small variances keep their digits.
func scaledRoot(c *mat.Dense) (*mat.Dense, error) {
	n, _ := c.Dims()
	sigma := make([]float64, n)
	for j := range sigma {
		sigma[j] = math.Sqrt(max(c.At(j, j), tiny))
	}
	c.Apply(func(i, j int, v float64) float64 { return v / sigma[i] / sigma[j] }, c)
	eigen, ok := linalg.NewEigen(mat.NewSymDense(n, c.RawMatrix().Data))
	if !ok {
		return nil, errors.New("the eigenvalues of a covariance could not be found")
	}
	return eigen.Factor(sigma), nil
}
