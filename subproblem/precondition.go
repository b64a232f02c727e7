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

func (s *solver) preconditioned() bool { return s.settings.Preconditioner != nil }

// precondition sets z = Pr and β = rᵀz, where any Ritz pairs or L-BFGS update modify P.
func (s *solver) precondition(ctx context.Context) error {
	now, r, z := &s.now, s.toPrecondition(), s.res.preconditioned().v
	if s.preconditioned() {
		report, err := s.settings.Preconditioner.Apply(ctx, z, r, operators.Accuracy{})
		if err != nil {
			return err
		}
		// An inexact product with P perturbs the shift term P⁻¹, and no bound covers that.
		now.estimated = now.estimated || report.Omega > 0
	}
	if now.beta = dot(r, z); !numeric.Finite(now.beta) {
		return fmt.Errorf("the squared norm of the residual is %v: rescale the problem", now.beta)
	}
	if now.k == 0 && now.cost == 0 && now.beta >= 0 && now.beta < 1e-290 && floats.Norm(z, math.Inf(1)) > 0 {
		return errors.New("the squared norm of b underflows: rescale the problem")
	}
	var err error
	if s.preconditioned() {
		err = s.checkBeta(ctx, r)
	}
	if now.baseBeta = now.beta; s.recycling() {
		s.applyPairs()
	} else if s.update != nil {
		s.applyUpdate()
	}
	return err
}

// recomputeBeta follows a change to z.
func (s *solver) recomputeBeta() {
	if now := &s.now; !now.betaIsNoise {
		now.beta = dot(s.res.r, s.res.z)
		now.betaIsNoise = !(now.beta > 0)
	}
}

// checkBeta tests whether β = rᵀPr stands above its own rounding error, which it does
// not once r lies in the null space of a singular P. If not, β is replaced by a bound on
// that error. A β that is clearly negative shows that P is indefinite.
func (s *solver) checkBeta(ctx context.Context, r []float64) error {
	now, z := &s.now, s.res.z
	squared := dot(r, r)
	if squared > 0 {
		s.preconditionerNorm = max(s.preconditionerNorm, math.Sqrt(dot(z, z)/squared))
	}
	if now.betaIsNoise = false; (now.k > 0 || s.update != nil) && now.beta > 1e-10*s.preconditionerNorm*squared {
		return nil
	}
	// P(3r)/3 differs from Pr by rounding alone, so the difference measures that rounding.
	if s.tripled == nil {
		s.tripled = s.work.vector()
	}
	if _, err := s.settings.Preconditioner.Apply(ctx, s.c, floats.ScaleTo(s.tripled, 3, r), operators.Accuracy{}); err != nil {
		return err
	}
	noise := 0.0
	for i, ri := range r {
		noise += math.Abs(ri*(s.c[i]/3-z[i])) + numeric.Epsilon*math.Abs(ri*z[i])
	}
	if now.beta < -max(1e-6*s.preconditionerNorm*squared, 100*noise) {
		return fmt.Errorf("%w is %w: it has a negative eigenvalue", ErrPreconditioner, operators.ErrNotPositiveDefinite)
	}
	if now.beta <= 8*noise {
		now.betaIsNoise, now.beta = true, math.Abs(now.beta)+noise
	}
	return nil
}
