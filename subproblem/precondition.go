package subproblem

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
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
	if s.beta = dot(s.r, s.z); !numeric.Finite(s.beta) {
		return fmt.Errorf("the squared norm of the residual is %v: rescale the problem", s.beta)
	}
	if s.k == 0 && s.Cost == 0 && s.beta >= 0 && s.beta < 1e-290 && floats.Norm(s.z, math.Inf(1)) > 0 {
		return errors.New("the squared norm of b underflows: rescale the problem")
	}
	if !s.preconditioned() {
		s.plainBeta = s.beta
		return nil
	}
	err := s.examineBeta(ctx)
	s.applyPairs()
	return err
}

// examineBeta finds out whether β is anything but rounding, which is all that is
// left of it once r lies in the null space of a singular P.
func (s *solver) examineBeta(ctx context.Context) error {
	squared := dot(s.r, s.r)
	if squared > 0 {
		s.gain = max(s.gain, math.Sqrt(dot(s.z, s.z)/squared))
	}
	if s.lost = false; s.k > 0 && s.beta > 1e-10*s.gain*squared {
		return nil
	}
	// P(3r)/3 differs from Pr by rounding alone. c is free between products.
	if s.spare == nil {
		s.spare = s.work.vector()
	}
	if _, err := s.Preconditioner.Apply(ctx, s.c, floats.ScaleTo(s.spare, 3, s.r), operators.Accuracy{}); err != nil {
		return err
	}
	noise := 0.0
	for i, r := range s.r {
		noise += math.Abs(r*(s.c[i]/3-s.z[i])) + numeric.Epsilon*math.Abs(r*s.z[i])
	}
	if s.beta < -max(1e-6*s.gain*squared, 100*noise) {
		return fmt.Errorf("%w is %w: it has a negative eigenvalue", ErrPreconditioner, operators.ErrNotPositiveDefinite)
	}
	if s.beta <= 8*noise {
		s.lost, s.beta = true, math.Abs(s.beta)+noise
	}
	return nil
}

// norm returns ‖x‖ in the norm of the trust region.
func (s *solver) norm() float64 { return math.Sqrt(max(0, s.xx)) }
