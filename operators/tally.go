package operators

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Tally returns a function that follows a combination Σ αⱼcⱼ of products. Called
// with αⱼ after each product, it returns a bound on ‖Σ αⱼ(cⱼ − Apⱼ)‖_{A⁻¹}, or
// +Inf if it has none.
//
// Adding up the bounds of single products supposes that their errors all point
// the same way. But the error of each inner solve is W⁻¹ times a residual that
// is known, so the residuals can be added first, and they mostly cancel.
func (a *Normal) Tally() func(alpha float64) float64 {
	sums := make([][]float64, len(a.terms))
	for i, b := range a.solve.blocks {
		sums[i] = make([]float64, len(b.r))
	}
	var unknown float64 // the errors that leave no trace in a residual
	return func(alpha float64) float64 {
		if a.inexactJacobians {
			unknown = math.Inf(1)
		}
		var squared, floor float64
		for i, b := range a.solve.blocks {
			floor += b.floor() * b.floor()
			floats.AddScaled(sums[i], alpha, b.r)
			squared += b.inv.dualSquared(sums[i]) / b.inv.mu
		}
		unknown += math.Abs(alpha) * (math.Sqrt(floor) + a.rounded.charge())
		return math.Sqrt(squared) + unknown
	}
}

// dualSquared returns the squared norm of a residual in the scaled variables.
func (inv *Inverse) dualSquared(r []float64) float64 {
	if inv.scale == nil {
		return floats.Dot(r, r)
	}
	sum := 0.0
	for i, v := range r {
		sum += v * v * inv.scale[i]
	}
	return sum
}
