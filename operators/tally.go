package operators

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Tally returns a function that follows a combination Σ αⱼcⱼ of products. Called
// with αⱼ after each product, it returns a bound on ‖Σ αⱼ(cⱼ − Apⱼ)‖_{A⁻¹}, or
// +Inf if it has none.
//
// Adding up the bounds of single products supposes that their errors all point
// the same way. But the error of each inner solve is W⁻¹ times a residual that
// is known, so the residuals can be added first, and they mostly cancel.
func (a *Normal) Tally() func(alpha float64) float64 {
	a.allocate()
	sums := make([]residualSum, len(a.terms))
	var unknown float64 // the errors that leave no trace in a residual
	return func(alpha float64) float64 {
		if a.inexactJacobians {
			unknown = math.Inf(1)
		}
		var squared, floor float64
		for i, b := range a.solve.blocks {
			floor += b.floor * b.floor
			squared += sums[i].add(alpha, b)
		}
		unknown += math.Abs(alpha) * (math.Sqrt(floor) + a.rounded.charge())
		return math.Sqrt(squared) + unknown
	}
}

// residualSum is a combination r of the residuals of one term.
type residualSum struct {
	r []float64
	z []float64 // M⁻¹r, if M is a factor with a bound of its own: those never change
}

// add takes in the residual of s, and returns a bound on ‖r‖² in the norm of W⁻¹.
func (t *residualSum) add(alpha float64, s *innerSolve) float64 {
	inv := s.inv
	if inv.direct != nil {
		return 0
	}
	if t.r == nil {
		if t.r = make([]float64, inv.n); s.m.spectrum != &inv.spectrum && s.m.mu > 0 {
			t.z = make([]float64, inv.n)
		}
	}
	kernels.Axpy(alpha, s.r, t.r)
	switch {
	case t.z != nil:
		kernels.Axpy(alpha, s.z, t.z)
		return math.Abs(kernels.Dot(t.r, t.z)) / s.m.mu
	case inv.scale != nil:
		return kernels.Squares(inv.scale, t.r) / inv.mu
	}
	return kernels.Dot(t.r, t.r) / inv.mu
}
