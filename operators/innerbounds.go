package operators

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// innerBounds bounds the error of an inner solve after its last step: ‖y − y*‖_W ≤
// truncation + attainable.
type innerBounds struct {
	truncation float64 // the part that further iterations remove
	attainable float64 // the attainable accuracy, which rounding and inexact products limit
	slack      float64 // the error that those two leave in innerSolve.energy

	yNorm       float64 // an upper bound on ‖y‖, in the scaled variables
	guessNorm   float64 // the norm of the starting guess, since the rounding error of its product stays in the residual
	normIsExact bool    // yNorm is ‖y‖ itself, and not only a bound
}

// perturbed turns a lower bound on the eigenvalues of W, preconditioned or not, into one
// for the rounded copy W + E.
func (s *innerSolve) perturbed(mu float64) float64 {
	if s.roundingNorm == 0 {
		return mu
	}
	return mu * max(1-s.roundingNorm/s.inv.mu, 0.5)
}

// mu returns a lower bound on the eigenvalues of M⁻¹(W + E), or 0 if there is none.
func (s *innerSolve) mu() float64 { return s.perturbed(s.m.mu) }

// advanceRadau advances the Gauss–Radau recurrence by one step. If a Ritz value has
// fallen below μ, it lowers μ, marks it as an estimate and runs the recurrence again.
func (s *innerSolve) advanceRadau(alpha float64) error {
	known := s.m.spectrum
	if known.mu <= 0 { // μ is still being estimated, or the error is bounded without it
		return nil
	}
	var ok bool
	if s.g, ok = linalg.RadauStep(s.g, s.mu(), alpha, s.ratio); ok {
		return nil
	}
	smallest := s.ritz.Smallest()
	// Inexact products and rounding also move the Ritz values, so a given bound counts as
	// refuted only when one is clearly below it. Short of that, μ is lowered just to the
	// Ritz value, so that any further fall is tested again.
	if known.given > 0 && s.productError == 0 {
		if smallest+s.roundingNorm < 0.98*known.given-64*numeric.Epsilon*known.largest {
			return fmt.Errorf("%w: the covariance has a smaller one; lower it, or leave it to be estimated", ErrEigenvalueBound)
		}
	} else {
		smallest /= 2
	}
	known.mu, known.estimated = min(known.mu, smallest), true
	s.g, _ = s.ritz.Radau(s.mu(), s.ritz.Len())
	return nil
}

// updateBounds recomputes the bounds after a step. It saves computing ‖y‖ by using ‖y‖² ≤
// ‖y‖²_W/μ, as long as the attainable accuracy is negligible beside the truncation error.
func (s *innerSolve) updateBounds() {
	inv := s.inv
	switch {
	case inv.direct != nil:
		s.truncation = 0
	case s.m.mu == 0:
		s.truncation = math.Sqrt(squaredNorm(s.r, inv.scale, s.rr) / inv.mu)
	case s.productError > 0: // Gauss–Radau assumes exact products
		s.truncation = math.Sqrt(s.beta / s.m.mu)
	case s.roundingNorm > 0: // W + E ≤ (1 + ‖E‖/μ)·W
		s.truncation = math.Sqrt(s.g * s.beta * (1 + s.roundingNorm/inv.mu))
	default:
		s.truncation = math.Sqrt(s.g * s.beta)
	}
	s.normIsExact = inv.independent || s.energy == 0
	if s.setNorm(math.Sqrt(s.energy / s.perturbed(inv.mu))); s.attainable > s.truncation/64 {
		s.computeNorm()
	}
}

func (s *innerSolve) computeNorm() {
	if s.normIsExact {
		return
	}
	if s.normIsExact = true; s.inv.units == nil {
		s.setNorm(math.Sqrt(kernels.Dot(s.y, s.y)))
	} else {
		s.setNorm(math.Sqrt(kernels.Squares(s.inv.units, s.y)))
	}
}

func (s *innerSolve) setNorm(yNorm float64) {
	// This is the residual gap ‖r − (v − Wy)‖. Its part from rounding is the usual size
	// with a safety margin, and its part from E is a bound.
	gap := (4*numeric.Epsilon*math.Sqrt(float64(1+s.ritz.Len()))*s.inv.largest + s.roundingNorm) * max(yNorm, s.guessNorm)
	s.yNorm, s.attainable, s.slack = yNorm, gap/math.Sqrt(s.inv.mu)+s.productError, gap*yNorm+2*s.productError*math.Sqrt(s.energy)
}

// squaredNorm returns Σ weight·x², or the given Σ x² if weight is nil.
func squaredNorm(x, weight []float64, plain float64) float64 {
	if weight == nil {
		return plain
	}
	return kernels.Squares(weight, x)
}
