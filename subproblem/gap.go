package subproblem

import (
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// residualGap bounds the residual gap: the distance between the recurred and the true
// residual, which by Lemma 2.2 is ‖Σ αⱼEⱼpⱼ‖_{A⁻¹}.
type residualGap struct {
	bound    float64 // the best bound known
	triangle float64 // the bound Σ αⱼ‖Eⱼpⱼ‖_{A⁻¹} of the triangle inequality

	// summed, if not nil, bounds the norm of the sum directly, and so sees the errors
	// cancel: see [operators.Normal.Tally]. It covers only the errors of the products, so
	// the amounts passed to widen are kept in widened and added to it.
	summed  func(alpha float64) float64
	widened float64
}

func newResidualGap(a operators.Operator) residualGap {
	// The concrete type is required. An operator that embeds a Normal inherits Tally,
	// but that would miss the errors that the outer operator adds.
	if normal, ok := a.(*operators.Normal); ok {
		return residualGap{summed: normal.Tally()}
	}
	return residualGap{}
}

// add accounts for a step αp, whose product had at most the given error.
func (g *residualGap) add(alpha, productError float64) {
	if alpha == 0 {
		return
	}
	g.triangle += alpha * productError
	g.bound += alpha * productError
	if g.summed != nil {
		g.bound = min(g.bound, g.summed(alpha)+g.widened)
	}
}

// widen accounts for an error that does not come from a CG step, such as that of the
// move to the FOM iterate.
func (g *residualGap) widen(amount float64) {
	g.triangle, g.bound, g.widened = g.triangle+amount, g.bound+amount, g.widened+amount
}

// cancellation returns the factor, at least 1, by which the best bound is below that of
// the triangle inequality.
func (g *residualGap) cancellation() float64 {
	if ratio := g.triangle / g.bound; ratio > 1 && numeric.Finite(ratio) {
		return ratio
	}
	return 1
}
