package subproblem

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// paperRule is step 2 of Algorithm 2, for the preconditioned matrix. It replaces the
// norms in Theorem 2.3 by estimates from the largest eigenvalue and the trace.
type paperRule struct {
	budget
	spectrum  Spectrum
	estimator spectrumEstimator
}

func (r *paperRule) request(ctx context.Context, now *progress, p primalDual) (operators.Accuracy, error) {
	best := math.Abs(now.xb) / 2
	if now.k == 0 {
		if err := r.estimator.complete(ctx, &r.spectrum); err != nil {
			return operators.Accuracy{}, err
		}
		best = now.beta / (2 * r.spectrum.Largest) // from ‖b‖_{A⁻¹} ≈ ‖b‖/√λmax
	}
	// ‖p‖²_A ≈ (Tr(A)/n)·‖p‖²
	return r.allow(now, best, math.Sqrt(r.spectrum.Trace/float64(len(p.v))*max(0, p.squaredNorm()))), nil
}
