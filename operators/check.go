package operators

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// CheckCovariance returns [ErrNotSymmetric] or [ErrNotPositiveDefinite] unless b is
// symmetric and positive semidefinite. It may be singular, as a background covariance
// may, since that is never inverted.
//
// A [Structured] b whose floor has no negative entry is semidefinite. A small stored
// matrix is tested by a Cholesky factorisation. Any other gets a short Lanczos run, which
// can miss a negative eigenvalue that is small against the largest. Each test is of the
// correlation matrix, or of an estimate of it, so the variables may have any units.
func CheckCovariance(ctx context.Context, b Operator) error {
	scaled, err := checkSymmetric(ctx, b)
	if err != nil {
		return err
	}
	if b, ok := b.(Structured); ok {
		diagonal, floor := b.Diagonal()
		if i := slices.IndexFunc(diagonal, func(d float64) bool { return d < 0 }); i >= 0 {
			return errVariance(i, diagonal[i])
		}
		if floats.Min(floor) >= 0 {
			return nil
		}
	}
	n, _ := b.Dims()
	if _, stored := b.(entries); stored && n <= autoCholesky {
		return factorizeShifted(ctx, b)
	}
	if scaled == nil {
		if scaled, err = standardize(ctx, b); err != nil {
			return err
		}
	}
	return findNegativeCurvature(ctx, scaled)
}

// semidefiniteTolerance is the fraction of the norm by which an eigenvalue may be
// negative. Rounding a singular covariance to single precision moves its zero eigenvalues
// by about this much.
const semidefiniteTolerance = 1e-7

var errNegativeEigenvalue = fmt.Errorf("the covariance is %w: it has a negative eigenvalue", ErrNotPositiveDefinite)

func errVariance(i int, variance float64) error {
	return fmt.Errorf("the covariance is %w: variance %d (counting from 0) is %g", ErrNotPositiveDefinite, i, variance)
}

// factorizeShifted tests b for semidefiniteness by a Cholesky factorisation, after
// raising its diagonal slightly.
func factorizeShifted(ctx context.Context, b Operator) error {
	c, _, err := upperTriangle(ctx, b)
	if err != nil {
		return err
	}
	// Each variance is raised by the same fraction of itself, so that variables with small
	// variances are tested as strictly as the rest.
	for i := range c.N {
		variance := &c.Data[i*c.N+i]
		*variance += max(*variance*semidefiniteTolerance*math.Sqrt(float64(c.N)), 1e-300)
	}
	if _, ok := lapack64.Potrf(c); !ok {
		return errNegativeEigenvalue
	}
	return nil
}

// findNegativeCurvature runs CG on b + δI, for a small δ, until it converges, meets
// non-positive curvature or reaches its iteration limit.
func findNegativeCurvature(ctx context.Context, b Operator) error {
	const steps = 60
	n, _ := b.Dims()
	r, bp := randomVector(n, 2), make([]float64, n)
	p := slices.Clone(r)
	beta, norm := floats.Dot(r, r), 0.0
	for k, start := 0, beta; k < steps && beta > 1e-20*start; k++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		report, err := b.Apply(ctx, bp, p, Accuracy{})
		if err != nil {
			return err
		}
		norm = max(norm, floats.Norm(bp, 2)/floats.Norm(p, 2))
		if norm == 0 {
			return nil
		}
		floats.AddScaled(bp, (10*semidefiniteTolerance+report.Omega)*norm, p)
		curvature := floats.Dot(p, bp)
		if !numeric.Finite(curvature) {
			return errProductNotFinite
		}
		if curvature <= 0 {
			return errNegativeEigenvalue
		}
		floats.AddScaled(r, -beta/curvature, bp)
		next := floats.Dot(r, r)
		floats.AddScaledTo(p, r, next/beta, p)
		beta = next
	}
	return nil
}

// checkSymmetric compares the entries of a stored matrix, and uᵀ(Wv) with vᵀ(Wu) for any
// other. A type with the method SymmetricDim, by which gonum marks symmetry, is trusted.
// If the test needed w standardized, it returns that.
func checkSymmetric(ctx context.Context, w Operator) (*standardized, error) {
	if w == nil {
		return nil, errors.New("there is no covariance")
	}
	n, cols := w.Dims()
	if n != cols || n < 1 {
		return nil, fmt.Errorf("%w: a covariance must be square, not %d×%d", ErrSize, n, cols)
	}
	switch w := w.(type) {
	case interface{ SymmetricDim() int }, *Diagonal:
		return nil, nil
	case Matrix:
		if k := ownKernel(w); k != nil && k.Symmetric() {
			return nil, nil
		}
		return nil, compareEntries(w)
	}
	scaled, err := standardize(ctx, w)
	if err != nil {
		return nil, err
	}
	return scaled, compareProducts(ctx, scaled)
}

func compareProducts(ctx context.Context, w Operator) error {
	n, _ := w.Dims()
	u, v, wu, wv := randomVector(n, 3), randomVector(n, 4), make([]float64, n), make([]float64, n)
	first, err := w.Apply(ctx, wu, u, Accuracy{})
	if err != nil {
		return err
	}
	second, err := w.Apply(ctx, wv, v, Accuracy{})
	if err != nil {
		return err
	}
	// Both products are sums of n terms of random sign, of about this size.
	size := floats.Norm(wu, 2) + floats.Norm(wv, 2)
	if !numeric.Finite(size) {
		return errProductNotFinite
	}
	uwv, vwu := floats.Dot(u, wv), floats.Dot(v, wu)
	if math.Abs(uwv-vwu) > (1e-6+4*first.Then(second).Omega)*size {
		return fmt.Errorf("the covariance is %w: uᵀ(Wv) is %.8g but vᵀ(Wu) is %.8g for random u and v", ErrNotSymmetric, uwv, vwu)
	}
	return nil
}

// asymmetryTolerance is the most by which a correlation may differ from its mirror image.
// It admits a matrix whose computation, such as an inversion, lost half the digits.
const asymmetryTolerance = 1e-8

func compareEntries(w Matrix) (err error) {
	w.DoNonZero(func(i, j int, v float64) {
		if err != nil {
			return
		}
		mirror := w.At(j, i)
		if v != mirror && math.Abs(v-mirror) > asymmetryTolerance*math.Sqrt(math.Abs(w.At(i, i)))*math.Sqrt(math.Abs(w.At(j, j))) {
			err = fmt.Errorf("the covariance is %w: entry (%d, %d) is %v but entry (%d, %d) is %v (counting from 0); "+
				"if that is only rounding, use (W + Wᵀ)/2", ErrNotSymmetric, i, j, v, j, i, mirror)
		}
	})
	return err
}

func randomVector(n int, seed uint64) []float64 { return numeric.Normals(n, seed, 0x7472757374) }
