package subproblem

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/operators"
)

// Norms is an oracle for the norms that the paper's Algorithm 1 needs, and that
// only a factorisation can give. A includes the shift. The methods must neither
// change nor keep their argument.
type Norms interface {
	// Norm returns ‖p‖_A.
	Norm(p []float64) float64

	// DualNorm returns ‖r‖_{A⁻¹}.
	DualNorm(r []float64) float64
}

var errNoNorms = errors.New("the rules Theorem and Exact need Norms, but were given nil")

// theoremRule is the bound of Theorem 2.3, evaluated with the true norms.
type theoremRule struct {
	budget
	norms Norms
	dual  float64 // ‖b‖_{A⁻¹}
}

func (r *theoremRule) request(_ context.Context, now *progress, p primalDual) (operators.Accuracy, error) {
	return r.allow(now, r.dual*r.dual/2, r.norms.Norm(p.v)), nil
}
