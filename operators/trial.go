package operators

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// trial is a solve with a random right-hand side, which tests W or a preconditioner.
type trial struct {
	*innerSolve
	start float64 // the squared norm of the first scaled residual
}

// probeResidual is the relative residual of a trial that serves as a test of
// definiteness. CG cannot reduce the residual along an eigenvector whose eigenvalue is
// not positive. So convergence shows that W is definite, and the smallest Ritz value is
// then close to the smallest eigenvalue.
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

// run continues the trial until the scaled residual has fallen by the given factor, or
// until it has made the given number of steps in all. It reports whether it converged.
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
		inv.unreported = inv.unreported.Add(cost)
		if err != nil {
			return false, err
		}
	}
	return true, nil
}
