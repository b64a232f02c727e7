package reproduce

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// history is one panel of the paper's figures 1 to 3. Errors are relative.
type history struct {
	title                     string
	excess, recurred, gap     []float64 // q − q*, and the residual and its gap in the A⁻¹-norm
	omegaAllowed, omegaActual []float64
}

// examples returns the panels for the small diagonal matrix, and for nos1 if it is there.
func examples(ctx context.Context, matrices []*Matrix) ([][]history, error) {
	small, err := synthetic(ctx, 4, 100)
	if err != nil {
		return nil, err
	}
	small.name = "diag(logspace(−4, 0, 100))"
	var all [][]history
	for _, m := range append([]*Matrix{small}, matrices...) {
		if m != small && m.name != "nos1" {
			continue
		}
		var panels []history
		for _, v := range []struct {
			title string
			how   method
			paid  model
		}{
			{"double-precision CG", cg, anyModel}, {"theoretical inexact CG", icg, exact}, {"practical inexact CG", icg, continuous},
			{"practical, reorthogonalised", icgr, continuous}, {"three precisions", icg, discrete},
		} {
			h, err := m.follow(ctx, v.how, v.paid)
			if err != nil {
				return nil, err
			}
			h.title = m.name + ": " + v.title
			panels = append(panels, h)
		}
		all = append(all, panels)
	}
	return all, nil
}

// recorder keeps the last product, from which the iterates can be rebuilt.
type recorder struct {
	operators.Operator
	p, c []float64
}

func (r *recorder) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := r.Operator.Apply(ctx, dst, x, acc)
	r.p, r.c = append(r.p[:0], x...), append(r.c[:0], dst...)
	return report, err
}

// follow runs a method as for the figures: on b = A·1, with the exact test and ε at
// machine precision.
func (m *Matrix) follow(ctx context.Context, how method, paid model) (h history, err error) {
	op, settings, err := m.setUp(how, paid)
	if err != nil {
		return h, err
	}
	b := slices.Clone(m.times(m.ones()))
	last, x, dual := &recorder{Operator: op}, make([]float64, len(b)), m.DualNorm(b)
	recurred := m.residual(x, b)
	settings.Epsilon, settings.Stop, settings.MaxIterations = numeric.Epsilon, subproblem.Exact(m), 20*len(b)
	settings.Observer = func(it subproblem.Iteration) {
		floats.AddScaled(x, it.Alpha, last.p)
		floats.AddScaled(recurred, it.Alpha, last.c)
		residual := m.residual(x, b)
		h.excess, h.recurred = append(h.excess, m.relative(residual, b)), append(h.recurred, m.DualNorm(recurred)/dual)
		floats.Sub(residual, recurred)
		h.gap = append(h.gap, m.DualNorm(residual)/dual)
		if how.inexact() {
			h.omegaAllowed = append(h.omegaAllowed, it.Requested)
		}
		if paid == discrete {
			h.omegaActual = append(h.omegaActual, math.Max(it.Product.Omega, numeric.Epsilon))
		}
	}
	_, err = subproblem.Solve(ctx, last, b, settings)
	return h, err
}
