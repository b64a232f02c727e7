package stored

import (
	"cmp"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Settings adjusts [Solve]. The zero value solves to ε = 1e-5 in the lowest
// sufficient precision, with reorthogonalisation and no preconditioner.
type Settings struct {
	// Epsilon is ε in the tolerance q(x) − q* ≤ ε|q*|, where q(x) = ½xᵀAx − bᵀx.
	Epsilon float64

	// Double keeps every product in double precision.
	Double bool

	// Paper makes the first pass the paper's Algorithm 2, with its rule for the
	// precision of each product and a delay of 10. Its result is checked, and
	// improved if need be, like any other.
	Paper bool

	// Jacobi preconditions by the diagonal.
	Jacobi bool

	// NoReorthogonalize and Memory are as in [subproblem.Settings].
	NoReorthogonalize bool
	Memory            int64

	// MaxIterations limits the passes together, and the probe by itself. The
	// default is 100n, and at least 1000.
	MaxIterations int

	// SmallestEigenvalue is a lower bound on the eigenvalues of A. It is trusted unless
	// the solve refutes it, and makes the probe unnecessary.
	SmallestEigenvalue float64

	// LargestEigenvalue is a rough value, which Paper would otherwise estimate. It is not
	// used with Jacobi.
	LargestEigenvalue float64

	// Observer, if not nil, is called after each iteration.
	Observer func(Progress)
}

// Progress describes one iteration.
type Progress struct {
	// Pass counts from 1, and is 0 during the probe.
	Pass int

	// Iteration counts from 1, through the probe and then through all the passes.
	Iteration int

	// Precision is that of the product.
	Precision operators.Precision
}

// completed checks s, and fills in the defaults for a matrix of order n.
func (s Settings) completed(n int) (Settings, error) {
	if s.LargestEigenvalue < 0 || !numeric.Finite(s.LargestEigenvalue) {
		return s, fmt.Errorf("the setting LargestEigenvalue must be finite and not negative, but is %v", s.LargestEigenvalue)
	}
	s.Epsilon = cmp.Or(s.Epsilon, 1e-5)
	s.MaxIterations = cmp.Or(s.MaxIterations, max(100*n, 1000))
	return s, subproblem.Settings{
		Epsilon: s.Epsilon, Memory: s.Memory, MaxIterations: s.MaxIterations, SmallestEigenvalue: s.SmallestEigenvalue,
	}.Validate()
}
