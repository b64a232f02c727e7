package operators

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Tally returns a function that bounds the error in a linear combination Σ αⱼcⱼ of
// products cⱼ ≈ Apⱼ, which in CG is the residual gap. Called with αⱼ after each product,
// it returns a bound on ‖Σ αⱼ(cⱼ − Apⱼ)‖_{A⁻¹}, or +Inf if it has none.
//
// The triangle inequality is sharp only if the errors of all the products are parallel.
// But the error of each inner solve is W⁻¹ times a residual that is known, so the
// residuals can be summed before the norm is taken, and they mostly cancel.
func (a *Normal) Tally() func(alpha float64) float64 {
	a.allocate()
	sums := make([]residualSum, len(a.terms))
	var uncancelled float64 // errors that the inner residuals do not show, summed by the triangle inequality
	return func(alpha float64) float64 {
		if a.inexactJacobians {
			uncancelled = math.Inf(1)
		}
		var squared, attainable float64
		for i, b := range a.solve.blocks {
			attainable += b.attainable * b.attainable
			squared += sums[i].add(alpha, b)
		}
		uncancelled += math.Abs(alpha) * (math.Sqrt(attainable) + a.rounded.errorBound())
		return math.Sqrt(squared) + uncancelled
	}
}

// residualSum is the linear combination r of the inner residuals of one term.
type residualSum struct {
	r []float64
	z []float64 // M⁻¹r, if M is a factorisation with its own eigenvalue bound; such an M is the same in every solve
}

// add adds alpha times the residual of s to r, and returns a bound on ‖r‖² in the norm of
// W⁻¹.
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
