package operators

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// innerBounds are those of an inner solve after its last step.
type innerBounds struct {
	truncation float64 // the part of ‖y − y*‖_W that further iterations remove
	floor      float64 // and the part that none does
	slack      float64 // the error that rounding and inexact products leave in energy

	yNorm    float64 // at least ‖y‖, in the scaled variables
	measured bool    // and no more
}

// shrunk returns what is left of a lower bound on a spectrum when W becomes W + E.
func (s *innerSolve) shrunk(mu float64) float64 {
	if s.copyError == 0 {
		return mu
	}
	return mu * max(1-s.copyError/s.inv.mu, 0.5)
}

// mu is at most the smallest eigenvalue of M⁻¹(W + E), or 0.
func (s *innerSolve) mu() float64 { return s.shrunk(s.m.mu) }

func (s *innerSolve) advanceRadau(alpha float64) error {
	known := s.m.spectrum
	if known.mu <= 0 { // it is being estimated, or is not needed
		return nil
	}
	var ok bool
	if s.g, ok = linalg.RadauStep(s.g, s.mu(), alpha, s.ratio); ok {
		return nil
	}
	smallest := s.ritz.Smallest()
	// Inexact products and rounding move Ritz values too, so only a clear
	// shortfall refutes a bound that was given. Until then it is watched closely.
	if known.given > 0 && s.drift == 0 {
		if smallest+s.copyError < 0.98*known.given-64*numeric.Epsilon*known.largest {
			return fmt.Errorf("%w: the covariance has a smaller one; lower it, or leave it to be estimated", ErrEigenvalueBound)
		}
	} else {
		smallest /= 2
	}
	known.mu, known.estimated = min(known.mu, smallest), true
	s.g, _ = s.ritz.Radau(s.mu(), s.ritz.Len())
	return nil
}

// updateBounds spares a pass over y while ‖y‖² ≤ ‖y‖²_W/μ is good enough.
func (s *innerSolve) updateBounds() {
	inv := s.inv
	switch {
	case inv.direct != nil:
		s.truncation = 0
	case s.m.mu == 0:
		s.truncation = math.Sqrt(squaredNorm(s.r, inv.scale, s.rr) / inv.mu)
	case s.drift > 0: // Gauss–Radau assumes exact products
		s.truncation = math.Sqrt(s.beta / s.m.mu)
	case s.copyError > 0: // W + E ≤ (1 + ‖E‖/μ)·W
		s.truncation = math.Sqrt(s.g * s.beta * (1 + s.copyError/inv.mu))
	default:
		s.truncation = math.Sqrt(s.g * s.beta)
	}
	s.measured = inv.independent || s.energy == 0
	if s.setNorm(math.Sqrt(s.energy / s.shrunk(inv.mu))); s.floor > s.truncation/64 {
		s.measure()
	}
}

func (s *innerSolve) measure() {
	if s.measured {
		return
	}
	if s.measured = true; s.inv.units == nil {
		s.setNorm(math.Sqrt(kernels.Dot(s.y, s.y)))
	} else {
		s.setNorm(math.Sqrt(kernels.Squares(s.inv.units, s.y)))
	}
}

func (s *innerSolve) setNorm(yNorm float64) {
	// The gap between r and v − Wy: the usual size of rounding's part with a
	// margin, and a bound on that of E.
	gap := (4*numeric.Epsilon*math.Sqrt(float64(1+s.ritz.Len()))*s.inv.largest + s.copyError) * yNorm
	s.yNorm, s.floor, s.slack = yNorm, gap/math.Sqrt(s.inv.mu)+s.drift, gap*yNorm+2*s.drift*math.Sqrt(s.energy)
}

// squaredNorm returns Σ weight·x², or the given Σ x² if weight is nil.
func squaredNorm(x, weight []float64, plain float64) float64 {
	if weight == nil {
		return plain
	}
	return kernels.Squares(weight, x)
}
