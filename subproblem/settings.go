package subproblem

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Settings adjusts [Solve]. The zero value minimises without a boundary, to
// ε = 1e-5, with adaptive accuracy and reorthogonalisation.
type Settings struct {
	// Epsilon is ε in the tolerance q(x) − q* ≤ ε|q*|.
	Epsilon float64

	// Accuracy decides how inexact each product may be.
	Accuracy Rule

	// Stop decides when the iteration ends.
	Stop Stop

	// Preconditioner is a symmetric positive semidefinite P ≈ A⁻¹. It is only
	// ever applied. The default is the identity.
	Preconditioner operators.Operator

	// Shift adds Shift·P⁻¹ to A. With a background covariance as P and a Shift
	// of 1, that is the background term, though P is never inverted.
	Shift float64

	// SmallestEigenvalue is a lower bound on the eigenvalues of PA, before the
	// shift. Without this bound or a shift, the stopping test is an estimate. A
	// bound that exact products refute gives [operators.ErrEigenvalueBound].
	SmallestEigenvalue float64

	// Radius confines x to xᵀP⁻¹x ≤ Radius². The default is infinite.
	Radius float64

	// GradientError bounds the error in b, in the A⁻¹-norm. It counts towards
	// the residual gap, and the result's bounds then hold for the true b.
	GradientError float64

	// Cost is f where f + q(x) approximates a sum of squares. The iteration also ends
	// once q(x) − q* ≤ CostTolerance·(f + q(x)), or once the residual is no more
	// than the rounding error in the gradient of such a sum.
	Cost, CostTolerance float64

	// NoReorthogonalize lets the residuals lose orthogonality. That saves two
	// vectors an iteration, and can cost many more iterations.
	NoReorthogonalize bool

	// Recycle asks for Result.Pairs, which needs reorthogonalisation and up to a
	// quarter as much Memory again. Pairs speeds up this solve with those of an
	// earlier one; a step that then ends on the boundary may lower q less than the
	// Cauchy point. Both need a Preconditioner and a Shift.
	Recycle bool
	Pairs   RitzPairs

	// Memory is the most bytes kept for reorthogonalisation, which ceases when
	// they are used up, or the machine runs short. The default is 1 GiB.
	Memory int64

	// MaxIterations defaults to 50n, since rounding can delay CG far beyond n.
	// With [Paper] and [Theorem], which divide their budget by this number, it
	// defaults to 3n.
	MaxIterations int

	// Observer, if not nil, is called after each product.
	Observer func(Iteration)
}

// Iteration describes one product and the step that followed.
type Iteration struct {
	// Index counts from 1.
	Index int

	// Value is q after the step.
	Value float64

	// Alpha is the length of the step, and Beta is rᵀPr for the residual after
	// it, or before it if the step ended on the boundary.
	Alpha, Beta float64

	// Requested is the ω that the product was allowed, and Product is the
	// operator's report on it.
	Requested float64
	Product   operators.Report
}

// Validate returns an error for a setting that is out of range. Solve calls it.
func (s Settings) Validate() error {
	for _, field := range []struct {
		name  string
		value float64
	}{
		{"Shift", s.Shift}, {"SmallestEigenvalue", s.SmallestEigenvalue}, {"GradientError", s.GradientError},
		{"Cost", s.Cost}, {"CostTolerance", s.CostTolerance},
		{"Memory", float64(s.Memory)}, {"MaxIterations", float64(s.MaxIterations)},
	} {
		if field.value < 0 || !numeric.Finite(field.value) {
			return fmt.Errorf("the setting %s must be finite and not negative, but is %v", field.name, field.value)
		}
	}
	if !(s.Epsilon >= 0 && s.Epsilon < 1) {
		return fmt.Errorf("the setting Epsilon must lie between 0 and 1, but is %v", s.Epsilon)
	}
	if !(s.Radius >= 0) {
		return fmt.Errorf("the setting Radius must be positive, but is %v", s.Radius)
	}
	return errors.Join(s.Accuracy.validate(), s.Stop.validate())
}

// completed checks s against a problem of order n, and fills in the defaults.
func (s Settings) completed(n int) (Settings, error) {
	if s.Preconditioner != nil {
		if rows, cols := s.Preconditioner.Dims(); rows != n || cols != n {
			return s, fmt.Errorf("%w: the preconditioner is %d×%d, but b has %d values", operators.ErrSize, rows, cols, n)
		}
	}
	if (s.Recycle || len(s.Pairs.Weights) > 0) && (s.Preconditioner == nil || s.Shift == 0) {
		return s, errors.New("recycling Ritz pairs needs a Preconditioner and a Shift")
	}
	if !s.Pairs.fit(n) {
		return s, fmt.Errorf("%w: the Ritz pairs are not those of a problem with %d values", operators.ErrSize, n)
	}
	s.Epsilon = cmp.Or(s.Epsilon, 1e-5)
	s.Radius = cmp.Or(s.Radius, math.Inf(1))
	s.Memory = cmp.Or(s.Memory, numeric.DefaultMemory)
	limit := 50 * n
	if kind := s.Accuracy.kind; kind == paperKind || kind == theoremKind {
		limit = 3 * n
	}
	s.MaxIterations = cmp.Or(s.MaxIterations, max(limit, 100))
	return s, s.Validate()
}
