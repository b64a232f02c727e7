package trustregion

import (
	"context"

	"github.com/trustvar/trustvar/operators"
)

// Stopping CG early trades its products for evaluations and gradients, which are always made at
// full accuracy. That is a loss if the model has coarse products, since those are the cheaper.

// A product is coarse if its ω is above coarseOmega, but within what was asked. A model in single
// precision stays below that limit: it is inexact too, but saves no work when less is asked of it.
const coarseOmega = 1e-5

// watchedModel is the Jacobian of a model. It notes when that makes a coarse product.
type watchedModel struct {
	operators.Linear
	coarse *bool
}

// watch returns nil for nil.
func watch(model operators.Linear, coarse *bool) operators.Linear {
	if model == nil {
		return nil
	}
	return watchedModel{model, coarse}
}

func (m watchedModel) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := m.Linear.Apply(ctx, dst, x, acc)
	*m.coarse = *m.coarse || report.Omega > coarseOmega && report.Omega <= acc.Omega
	return report, err
}

// adaptToCoarseModel has every later subproblem solved in full, once the model has made a coarse product.
func (st *stepper) adaptToCoarseModel() {
	if st.at.coarseModel {
		st.cg.truncate, st.quasiNewton = false, nil
	}
}
