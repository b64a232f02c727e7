package sample

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

const (
	// tolerance is the relative change allowed in a draw while the number of
	// Lanczos steps doubles. The error falls at least as 1/k, so what is left is
	// about that or less: far below what a sample could show.
	tolerance = 1e-3

	// negligible is the share of the largest eigenvalue by which rounding, in
	// single precision too, may make another one negative.
	negligible = 1e-6
)

// maxSteps keeps the Lanczos vectors of length n within about 2 GB.
func maxSteps(n int) int { return min(max((1<<28)/n, 32), 2048) }

// lanczosRoot returns W^(1/2)·ξ ≈ ‖ξ‖·V·T^(1/2)·e₁, where the k columns of V are
// the Lanczos vectors of W from ξ, and T = VᵀWV is tridiagonal.
func lanczosRoot(ctx context.Context, w operators.Operator, xi []float64, limit int) ([]float64, error) {
	n, norm := len(xi), floats.Norm(xi, 2)
	basis := [][]float64{floats.ScaleTo(make([]float64, n), 1/norm, xi)}
	var alpha, beta, earlier []float64
	for k, check := 1, 16; k <= limit; k++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		next := make([]float64, n)
		if _, err := w.Apply(ctx, next, basis[k-1], operators.Accuracy{}); err != nil {
			return nil, err
		}
		alpha = append(alpha, floats.Dot(basis[k-1], next))
		orthogonalize(next, basis)
		b := floats.Norm(next, 2)
		if !numeric.Finite(b) {
			return nil, errors.New("a product with the covariance is not finite")
		}

		// Once the vectors span an invariant subspace, the formula is exact.
		exact := k == n || b <= 1e-14*floats.Norm(alpha, math.Inf(1))
		if exact || k == check {
			t, err := decompose(linalg.SymmetricTridiagonal(alpha, beta))
			if err != nil {
				return nil, err
			}
			c := t.FirstColumnOfRoot()
			if exact || settled(c, earlier) {
				return combine(basis, norm, c), nil
			}
			earlier, check = c, 2*check
		}
		floats.Scale(1/b, next)
		basis, beta = append(basis, next), append(beta, b)
	}
	return nil, fmt.Errorf("the square root of the covariance did not settle in %d Lanczos steps; a small nugget would help", limit)
}

// orthogonalize sweeps twice, which is enough however much the first sweep cancels.
func orthogonalize(x []float64, basis [][]float64) {
	along := make([]float64, len(basis))
	for range 2 {
		kernels.Dots(along, basis, x)
		kernels.Subtract(along, basis, x)
	}
}

// settled compares two draws by their coefficients, as the basis is orthonormal.
func settled(c, earlier []float64) bool {
	change := slices.Clone(c)
	floats.Sub(change[:len(earlier)], earlier)
	return floats.Norm(change, 2) <= tolerance*floats.Norm(c, 2)
}

func combine(basis [][]float64, scale float64, c []float64) []float64 {
	sum := make([]float64, len(basis[0]))
	for j, v := range basis {
		floats.AddScaled(sum, scale*c[j], v)
	}
	return sum
}

// decompose returns the eigendecomposition of a covariance, or of its projection on a
// Krylov space. It fails if an eigenvalue is more negative than rounding can explain.
func decompose(a mat.Symmetric) (linalg.Eigen, error) {
	e, ok := linalg.NewEigen(a)
	if !ok {
		return e, errors.New("the eigenvalues of the covariance could not be computed")
	}
	if e.Values[0] < -negligible*e.Values[len(e.Values)-1] {
		return e, fmt.Errorf("%w: it has an eigenvalue of %.3g or less", operators.ErrNotPositiveDefinite, e.Values[0])
	}
	return e, nil
}
