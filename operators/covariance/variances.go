package covariance

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// variances holds the standard deviations, diagonal and floor that every covariance has,
// however it stores its correlations.
type variances struct {
	sigma, diagonal, floor []float64
}

func newVariances(m Model, sigma []float64, n int) (variances, error) {
	if len(sigma) != 1 && len(sigma) != n {
		return variances{}, fmt.Errorf("%w: %d values of sigma for %d points: give one for each, or one for all",
			operators.ErrSize, len(sigma), n)
	}
	for i, s := range sigma {
		if s < 0 || !numeric.Finite(s*s) {
			return variances{}, fmt.Errorf("sigma %d (counting from 0) is %v, but must be 0 or more, with a finite square", i, s)
		}
	}
	v := variances{sigma: make([]float64, n), diagonal: make([]float64, n), floor: make([]float64, n)}
	for i := range n {
		s := sigma[i%len(sigma)]
		v.sigma[i], v.diagonal[i], v.floor[i] = s, s*s, m.Nugget*(s*s)
	}
	return v, nil
}

// Dims implements [operators.Operator].
func (v *variances) Dims() (rows, cols int) { return len(v.sigma), len(v.sigma) }

// SymmetricDim tells a solver that it need not test for symmetry.
func (v *variances) SymmetricDim() int { return len(v.sigma) }

// Diagonal implements [operators.Structured].
func (v *variances) Diagonal() (diagonal, floor []float64) { return v.diagonal, v.floor }

func (v *variances) checkProduct(dst, x []float64) error {
	if n := len(v.sigma); len(dst) != n || len(x) != n {
		return fmt.Errorf("%w: a covariance of %d points was given %d values and room for %d",
			operators.ErrSize, n, len(x), len(dst))
	}
	return nil
}

// oneProduct is the report of a product in double precision.
var oneProduct = operators.Report{Cost: operators.Cost{Products: 1}}

// checkStorage takes its bytes as a float64, which a product of sizes cannot overflow.
func checkStorage(bytes float64, what, advice string) error {
	if err := memory.Check("the covariance of "+what, bytes); err != nil {
		return fmt.Errorf("%w: %s", err, advice)
	}
	return nil
}
