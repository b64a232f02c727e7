package operators

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/lanczos"
)

// epsilon is the spacing of doubles at 1.
const epsilon = 0x1p-52

// innerSolve is one solve of W·y = v, which can be left and taken up again.
type innerSolve struct {
	inv *Inverse

	// The solve is CG on w = W + E, where ‖E‖ ≤ copyError in the scaled variables.
	// Then v − Wy = r + Ey.
	w         Operator
	copyError float64

	y           []float64
	r, z, p, wp []float64 // r = v − Wy, z = r scaled by the preconditioner, wp = Wp

	beta   float64 // rᵀz
	g      float64 // Gauss–Radau: ‖y − y*‖²_W ≤ g·β
	energy float64 // 2vᵀy − yᵀWy = Σαβ ≤ ‖y*‖²_W
	ritz   lanczos.Tridiagonal

	vNorm, yNorm float64 // ‖v‖, and ‖y‖ in the scaled variables
	drift        float64 // Σ α·ω̂·‖p‖_W, when products with W are themselves inexact
	estimated    bool    // W said so of one of those ω̂
}

func newInnerSolve(inv *Inverse) *innerSolve {
	vector := func() []float64 { return make([]float64, inv.n) }
	s := &innerSolve{inv: inv, y: vector()}
	if inv.direct != nil {
		return s
	}
	s.r, s.p, s.wp = vector(), vector(), vector()
	if s.z = s.r; inv.scale != nil {
		s.z = vector()
	}
	return s
}

// reset starts a solve from y = 0. A direct solve is finished at once. The
// solve may use a rounded copy of W that adds up to room to its ω.
func (s *innerSolve) reset(v []float64, room float64) {
	s.ritz.Reset()
	s.drift, s.estimated = 0, false
	if s.inv.direct != nil {
		copy(s.y, v)
		s.inv.direct(s.y)
		s.energy, s.yNorm = max(0, floats.Dot(v, s.y)), s.scaledNorm(s.y)
		return
	}
	s.w, s.copyError = s.inv.w, 0
	if rounded, e := s.inv.copies.within(room * s.inv.mu); rounded != nil {
		s.w, s.copyError = rounded, e
	}
	clear(s.y)
	copy(s.r, v)
	s.precondition()
	copy(s.p, s.z)
	s.g, s.energy, s.yNorm, s.vNorm = 1/s.mu(), 0, 0, math.Sqrt(floats.Dot(v, v))
}

// mu is at most the smallest eigenvalue of W + E.
func (s *innerSolve) mu() float64 { return max(s.inv.mu-s.copyError, s.inv.mu/2) }

func (s *innerSolve) precondition() {
	if s.inv.scale != nil {
		floats.MulTo(s.z, s.inv.scale, s.r)
	}
	s.beta = floats.Dot(s.r, s.z)
}

func (s *innerSolve) scaledNorm(x []float64) float64 {
	if s.inv.scale == nil {
		return math.Sqrt(floats.Dot(x, x))
	}
	sum := 0.0
	for i, scale := range s.inv.scale {
		sum += x[i] * x[i] / scale
	}
	return math.Sqrt(sum)
}

// step makes one CG iteration.
func (s *innerSolve) step(ctx context.Context) (Cost, error) {
	if err := ctx.Err(); err != nil {
		return Cost{}, err
	}
	report, err := s.w.Apply(ctx, s.wp, s.p, Accuracy{})
	s.inv.copies.spend(1)
	report.Cost.Inner++
	if err != nil {
		return report.Cost, err
	}
	curvature, beta := floats.Dot(s.p, s.wp), s.beta
	if !finite(curvature) {
		return report.Cost, errProductNotFinite
	}
	if pNorm := s.scaledNorm(s.p); curvature <= 4*epsilon*s.inv.largest*pNorm*pNorm {
		return report.Cost, s.indefinite(curvature / (pNorm * pNorm))
	}

	alpha := beta / curvature
	floats.AddScaled(s.y, alpha, s.p)
	floats.AddScaled(s.r, -alpha, s.wp)
	s.precondition()
	ratio := s.beta / beta
	floats.AddScaledTo(s.p, s.z, ratio, s.p)

	s.energy += alpha * beta
	s.yNorm = s.scaledNorm(s.y)
	s.drift += alpha * report.Omega * math.Sqrt(curvature/max(1-report.Omega, epsilon))
	s.estimated = s.estimated || report.Estimated
	s.ritz.Append(alpha, ratio)
	s.inv.largest = max(s.inv.largest, s.ritz.Largest())
	return report.Cost, s.advanceRadau(alpha, ratio)
}

func (s *innerSolve) indefinite(rayleigh float64) error {
	if rayleigh < -1e-12*s.inv.largest {
		return errNegativeEigenvalue
	}
	return fmt.Errorf("the covariance is %w: it is singular to working precision; %s", ErrNotPositiveDefinite, adviceSingular)
}

func (s *innerSolve) advanceRadau(alpha, ratio float64) error {
	inv := s.inv
	if inv.mu <= 0 { // this is the solve that estimates it
		return nil
	}
	var ok bool
	if s.g, ok = lanczos.RadauStep(s.g, s.mu(), alpha, ratio); ok {
		return nil
	}
	smallest := s.ritz.Smallest()
	// Inexact products and rounding move Ritz values too, so only a clear
	// shortfall refutes a bound that was given. Until then it is watched closely.
	if inv.given > 0 && s.drift == 0 {
		if smallest+s.copyError < 0.98*inv.given-64*epsilon*inv.largest {
			return fmt.Errorf("%w: the covariance has a smaller one; lower it, or leave it to be estimated", ErrEigenvalueBound)
		}
	} else {
		smallest /= 2
	}
	inv.mu, inv.estimated = min(inv.mu, smallest), true
	s.g, _ = s.ritz.Radau(s.mu(), s.ritz.Len())
	return nil
}

// truncation bounds the part of ‖y − y*‖_W that further iterations remove.
func (s *innerSolve) truncation() float64 {
	if s.inv.direct != nil {
		return 0
	}
	if s.drift > 0 { // Gauss–Radau assumes exact products
		return math.Sqrt(s.beta / s.inv.mu)
	}
	// W + E ≤ (1 + ‖E‖/μ)·W
	return math.Sqrt(s.g * s.beta * (1 + s.copyError/s.inv.mu))
}

// rounding is the gap between r and v − Wy: a bound on the part due to E, and the
// usual size of the rest, with a margin.
func (s *innerSolve) rounding() float64 {
	return (4*epsilon*math.Sqrt(float64(1+s.ritz.Len()))*s.inv.largest + s.copyError) * s.yNorm
}

// floor bounds the part of ‖y − y*‖_W that no iteration removes.
func (s *innerSolve) floor() float64 { return s.rounding()/math.Sqrt(s.inv.mu) + s.drift }

// slack bounds the error that rounding and inexact products leave in energy.
func (s *innerSolve) slack() float64 { return s.rounding()*s.yNorm + 2*s.drift*math.Sqrt(s.energy) }

// exhausted reports whether the solve has had far more than the n iterations
// that it would need without rounding.
func (s *innerSolve) exhausted() bool { return s.ritz.Len() >= min(1000+50*s.inv.n, 100_000) }

// finished reports whether more iterations would be wasted.
func (s *innerSolve) finished(residual float64) bool {
	return s.truncation() <= s.floor()/32 || s.exhausted() ||
		residual > 0 && math.Sqrt(floats.Dot(s.r, s.r)) <= residual*s.vNorm
}
