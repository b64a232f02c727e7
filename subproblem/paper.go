package subproblem

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// paperRule is steps 2 and 8 to 11 of Algorithm 2, for the preconditioned matrix.
type paperRule struct {
	s        *solver
	spectrum Spectrum
	left     float64 // Φ, the fraction of the budget not yet spent
	whole    float64 // the ω/(1 − ω) that would spend all of it on this product
	omega    float64
}

func (r *paperRule) request(ctx context.Context) (operators.Accuracy, error) {
	s := r.s
	q := floats.Dot(s.b, s.x) / 2
	if s.k == 0 {
		if err := r.spectrum.complete(ctx, s); err != nil {
			return operators.Accuracy{}, err
		}
		q = s.beta / (2 * r.spectrum.Largest) // from ‖b‖_{A⁻¹} ≈ ‖b‖/√λmax
	}
	// ‖p‖²_A ≈ (Tr(A)/n)·‖p‖²
	norm := math.Sqrt(r.spectrum.Trace / float64(len(s.b)) * max(0, floats.Dot(s.p, s.pBar)))
	r.whole = math.Sqrt(s.target(math.Abs(q))/2) * norm / s.beta

	t := r.whole * max(r.left, 0) / float64(s.MaxIterations-s.k) // 1/φ = Φ/(products left)
	if r.omega = t / (1 + t); !(r.omega >= 0) {                  // the estimates found no positive curvature
		r.omega = 0
	}
	return operators.Accuracy{Omega: r.omega}, nil
}

func (r *paperRule) record(reached float64) float64 {
	if reached > 0 {
		r.left -= reached / max(1-reached, 0) / r.whole // 1/φ̂
	}
	return r.omega
}
