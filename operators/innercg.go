package operators

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// innerSolve solves W·y = v by preconditioned CG, or directly. It can be stopped after
// any step, and resumed when more accuracy is needed.
type innerSolve struct {
	inv *Inverse
	m   *preconditioner // fixed for this solve, though the Inverse may adopt a better one

	ofNormal bool // it is one of the many solves of a Normal: see [upgrade]

	// CG runs on w = W + E, which is W or a rounded copy of it, with ‖E‖ ≤ roundingNorm in
	// the scaled variables. The true residual is then v − Wy = r + Ey.
	w            Operator
	roundingNorm float64

	y              []float64
	r, z, p, wp    []float64 // r = v − wy, z = M⁻¹r unless M = I, and wp = w·p
	directionReady bool      // p is already the next search direction, which is formed only on demand

	beta, ratio float64 // β = rᵀz, and its ratio to the previous β
	pp          float64 // pᵀMp, by recurrence
	rr, vv      float64 // rᵀr and vᵀv
	g           float64 // Gauss–Radau: ‖y − y*‖²_W ≤ g·β
	energy      float64 // 2vᵀy − yᵀwy = Σαβ ≤ ‖y*‖²_W
	ritz        linalg.Tridiagonal

	productError float64 // Σ α·ω·‖p‖_W, the residual gap from products with W that report an ω > 0
	estimated    bool    // one of those ω was an estimate

	innerBounds
}

func newInnerSolve(inv *Inverse) *innerSolve {
	s := &innerSolve{inv: inv, m: inv.m}
	s.normIsExact = true
	s.allocate()
	return s
}

func (s *innerSolve) allocate() {
	vector := func() []float64 { return make([]float64, s.inv.n) }
	if s.y = vector(); s.inv.direct == nil {
		s.r, s.p, s.wp = vector(), vector(), vector()
		if s.m.apply != nil || s.inv.deflator != nil {
			s.z = vector()
		}
	}
}

// reset starts a solve from y = 0, given vᵀv. A direct solve is finished at once. CG may
// use a rounded copy of W, if that adds at most roundingOmega to its ω.
func (s *innerSolve) reset(v []float64, vv, roundingOmega float64) {
	inv := s.inv
	if inv.direct != nil {
		inv.direct(s.y, v)
		s.energy = max(0, kernels.Dot(v, s.y))
		s.updateBounds()
		return
	}
	inv.updateDeflation()
	if s.m = inv.m; s.ofNormal && inv.upgrade.m != nil {
		s.m = inv.upgrade.m
	}
	s.begin(v, vv, roundingOmega)
}

func (s *innerSolve) begin(v []float64, vv, roundingOmega float64) {
	s.w, s.roundingNorm = s.inv.w, 0
	if rounded, e := s.inv.copies.within(roundingOmega * s.inv.mu); rounded != nil {
		s.w, s.roundingNorm = rounded, e
	}
	s.ritz.Reset()
	clear(s.y)
	copy(s.r, v)
	s.rr, s.vv = vv, vv
	s.precondition()
	s.g, s.energy, s.ratio, s.pp, s.directionReady = 1/s.mu(), 0, 0, 0, false
	s.productError, s.estimated, s.guessNorm = 0, false, 0
	s.updateBounds()
}

func (s *innerSolve) precondition() {
	if s.beta = s.rr; s.m.apply != nil {
		s.beta = s.m.apply(s.z, s.r)
	}
}

func (s *innerSolve) updateDirection() {
	if s.directionReady {
		return
	}
	z := s.z
	if s.m.apply == nil {
		z = s.r
	}
	if s.ritz.Len() == 0 {
		copy(s.p, z)
	} else {
		kernels.Direction(z, s.ratio, s.p)
	}
	s.pp, s.directionReady = s.beta+s.ratio*s.ratio*s.pp, true
}

// step makes one CG iteration.
func (s *innerSolve) step(ctx context.Context) (Cost, error) {
	if err := ctx.Err(); err != nil {
		return Cost{}, err
	}
	s.updateDirection()
	report, err := s.w.Apply(ctx, s.wp, s.p, Accuracy{})
	report.Cost.Inner++
	if err != nil {
		return report.Cost, err
	}
	curvature, beta := kernels.Dot(s.p, s.wp), s.beta
	if !numeric.Finite(curvature) {
		return report.Cost, errProductNotFinite
	}
	if curvature <= 4*numeric.Epsilon*s.m.largest*s.pp {
		return report.Cost, s.indefinite(curvature / s.pp)
	}
	s.inv.recordProduct(s.p, s.wp, curvature, report)

	alpha := beta / curvature
	s.rr = kernels.Step(alpha, s.p, s.wp, s.y, s.r)
	s.precondition()
	s.ratio, s.directionReady = s.beta/beta, false

	s.energy += alpha * beta
	s.productError += alpha * report.Omega * math.Sqrt(curvature/max(1-report.Omega, numeric.Epsilon))
	s.estimated = s.estimated || report.Estimated
	s.ritz.Append(alpha, s.ratio)
	s.m.largestSeen = max(s.m.largestSeen, s.ritz.Largest())
	s.m.largest = max(s.m.largest, s.m.largestSeen)
	err = s.advanceRadau(alpha)
	s.updateBounds()
	return report.Cost, err
}

var errSingular = fmt.Errorf("the covariance is %w: it is singular to working precision; %s", ErrNotPositiveDefinite, adviceSingular)

func (s *innerSolve) indefinite(rayleigh float64) error {
	if rayleigh < -1e-12*s.m.largest {
		return errNegativeEigenvalue
	}
	return errSingular
}

// exhausted reports whether the solve has had far more than the n iterations
// that it would need without rounding.
func (s *innerSolve) exhausted() bool { return s.ritz.Len() >= min(1000+50*s.inv.n, 100_000) }

// finished reports whether the solve should go no further: it has reached its attainable
// accuracy, its iteration limit, or the given relative residual if that is positive.
func (s *innerSolve) finished(residual float64) bool {
	return s.truncation <= s.attainable/32 || s.exhausted() || residual > 0 && math.Sqrt(s.rr) <= residual*math.Sqrt(s.vv)
}
