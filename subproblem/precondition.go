package subproblem

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// ErrPreconditioner is wrapped by the error for a P that is not positive
// semidefinite, which is also an [operators.ErrNotPositiveDefinite].
var ErrPreconditioner = errors.New("the preconditioner")

func (s *solver) preconditioned() bool { return s.Preconditioner != nil }

// precondition sets z = Pr and β = rᵀz.
func (s *solver) precondition(ctx context.Context) error {
	if s.preconditioned() {
		report, err := s.Preconditioner.Apply(ctx, s.z, s.r, operators.Accuracy{})
		if err != nil {
			return err
		}
		// An inexact P changes the shift P⁻¹ by an amount that is not accounted for.
		s.estimated = s.estimated || report.Omega > 0
	}
	if s.beta = floats.Dot(s.r, s.z); !finite(s.beta) {
		return fmt.Errorf("the squared norm of the residual is %v: rescale the problem", s.beta)
	}
	if s.k == 0 && s.beta < 1e-290 && floats.Norm(s.z, math.Inf(1)) > 0 && s.beta >= 0 {
		return errors.New("the squared norm of b underflows: rescale the problem")
	}
	if !s.preconditioned() {
		return nil
	}
	squared := floats.Dot(s.r, s.r)
	if squared > 0 {
		s.gain = max(s.gain, math.Sqrt(floats.Dot(s.z, s.z)/squared))
	}
	// In the null space of a singular P, rounding gives β either sign.
	if s.beta < -1e-6*s.gain*squared {
		return fmt.Errorf("%w is %w: it has a negative eigenvalue", ErrPreconditioner, operators.ErrNotPositiveDefinite)
	}
	s.beta = math.Abs(s.beta)
	return nil
}

// norm returns ‖x‖ in the norm of the trust region.
func (s *solver) norm() float64 { return math.Sqrt(max(0, floats.Dot(s.x, s.xBar))) }
