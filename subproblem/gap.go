package subproblem

import (
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// residualGap bounds the distance between the recurred and the true residual,
// which by Lemma 2.2 is ‖Σ αⱼEⱼpⱼ‖_{A⁻¹}.
type residualGap struct {
	bound float64
	sum   float64 // the bound by the triangle inequality alone

	tally func(alpha float64) float64 // see [operators.Normal.Tally]; may be nil
	extra float64                     // what the tally knows nothing of
}

func newResidualGap(a operators.Operator) residualGap {
	// The exact type, because the tally of one that embeds it would not know of
	// the errors that the wrapper adds.
	if normal, ok := a.(*operators.Normal); ok {
		return residualGap{tally: normal.Tally()}
	}
	return residualGap{}
}

// add charges a step of length alpha along the last product, whose error is given.
func (g *residualGap) add(alpha, productError float64) {
	if alpha == 0 {
		return
	}
	g.sum += alpha * productError
	g.bound += alpha * productError
	if g.tally != nil {
		g.bound = min(g.bound, g.tally(alpha)+g.extra)
	}
}

// widen charges an error that is not that of a step.
func (g *residualGap) widen(amount float64) {
	g.sum, g.bound, g.extra = g.sum+amount, g.bound+amount, g.extra+amount
}

// cancellation is the factor, at least 1, by which errors have cancelled so far.
func (g *residualGap) cancellation() float64 {
	if ratio := g.sum / g.bound; ratio > 1 && numeric.Finite(ratio) {
		return ratio
	}
	return 1
}
