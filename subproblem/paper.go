package subproblem

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// paperRule is step 2 of Algorithm 2, for the preconditioned matrix.
type paperRule struct {
	budget
	spectrum Spectrum
}

func (r *paperRule) request(ctx context.Context) (operators.Accuracy, error) {
	s := r.s
	best := math.Abs(s.xb) / 2
	if s.k == 0 {
		if err := r.spectrum.complete(ctx, s); err != nil {
			return operators.Accuracy{}, err
		}
		best = s.beta / (2 * r.spectrum.Largest) // from ‖b‖_{A⁻¹} ≈ ‖b‖/√λmax
	}
	// ‖p‖²_A ≈ (Tr(A)/n)·‖p‖²
	return r.allow(best, math.Sqrt(r.spectrum.Trace/float64(len(s.b))*max(0, dot(s.p, s.pBar)))), nil
}
