package operators

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// trial is a solve with a random vector, which tests W or a preconditioner.
type trial struct {
	*innerSolve
	start float64
}

// probeResidual is that of a trial that stands for a test of definiteness. CG cannot
// damp an eigenvector whose eigenvalue is not positive, so success shows that W is
// definite, and the smallest Ritz value is then close to the smallest eigenvalue.
const probeResidual = 1e-9

func (inv *Inverse) newTrial(m *preconditioner) *trial {
	return &trial{innerSolve: &innerSolve{inv: inv, m: m}}
}

func (inv *Inverse) randomResidual() []float64 {
	v := randomVector(inv.n, 1)
	for i, s := range inv.scale {
		v[i] /= math.Sqrt(s)
	}
	return v
}

// run goes on until the scaled residual has fallen by the given factor, which it
// reports, or until the trial has had so many steps in all.
func (t *trial) run(ctx context.Context, residual float64, steps int) (bool, error) {
	inv := t.inv
	if t.y == nil {
		v := inv.randomResidual()
		t.allocate()
		t.begin(v, kernels.Dot(v, v), 0)
		t.start = squaredNorm(v, inv.scale, t.rr)
	}
	for squaredNorm(t.r, inv.scale, t.rr) > residual*residual*t.start {
		if t.exhausted() {
			return false, fmt.Errorf("the covariance is %w, or too ill-conditioned for CG: a trial solve took over %d iterations; %s",
				ErrNotPositiveDefinite, t.ritz.Len(), adviceSingular)
		}
		if t.ritz.Len() >= steps {
			return false, nil
		}
		cost, err := t.step(ctx)
		inv.unpaid = inv.unpaid.Add(cost)
		if err != nil {
			return false, err
		}
	}
	return true, nil
}
