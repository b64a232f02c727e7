package subproblem

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// maxOmega keeps each product close enough to the truth for CG to converge at
// its usual rate, however much budget is left.
const maxOmega = 0.3

// adaptiveRule spends the budget of Theorem 2.3 on the residual gap,
//
//	Σ αⱼ‖Eⱼpⱼ‖_{A⁻¹} ≤ (√ε/2)·‖b‖_{A⁻¹},
//
// giving each product a share of what is left. As α = β/‖p‖²_A, the ω that a share
// buys grows with ‖p‖_A, which an inner solve learns as it runs.
type adaptiveRule struct {
	s     *solver
	given func(float64) float64 // r.omega, bound once

	decrease float64 // so far, at least
	floor    float64 // the part of the target that is relative to the cost
	shifted  float64 // the shift's part in ‖p‖²_A
	allowed  float64
}

func newAdaptiveRule(s *solver) *adaptiveRule {
	r := &adaptiveRule{s: s}
	r.given = r.omega
	return r
}

func (r *adaptiveRule) request(context.Context) (operators.Accuracy, error) {
	s := r.s
	r.decrease = s.value().decrease()
	r.floor = s.CostTolerance * r.finalCost()
	r.shifted = s.Shift * max(0, floats.Dot(s.p, s.pBar))

	// For an operator that cannot learn ‖p‖²_A = β/α, guess on the safe side
	// from the Ritz values. It is charged for what it really spends.
	guess := max(0, s.beta*s.ritz.AtMost()/2-r.shifted)
	return operators.Accuracy{Omega: r.omega(math.Sqrt(guess)), Given: r.given}, nil
}

// finalCost guesses low at the cost that will remain, since budget spent early
// against a higher figure cannot be had back.
func (r *adaptiveRule) finalCost() float64 {
	s := r.s
	cost, toCome := max(0, s.Cost-r.decrease), math.Inf(1)
	if mu := s.Shift + s.SmallestEigenvalue; mu > 0 {
		if g, ok := s.ritz.Radau(0.99*mu, s.ritz.Len()); ok {
			toCome = g * s.beta / 2
		}
	}
	return max(cost-toCome, cost/100)
}

// omega returns the ω allowed when ‖p‖_A, before the shift, is at least norm.
func (r *adaptiveRule) omega(norm float64) float64 {
	s := r.s
	whole := math.Sqrt(r.shifted + norm*norm)
	shares := float64(min(max(20, s.k), s.MaxIterations-s.k))

	// t = ω/(1 − ω), as in the theorem. This step alone gains β²/(2‖p‖²_A), so
	// ‖b‖_{A⁻¹} ≥ β/‖p‖_A, and the first product needs no norm at all.
	t := math.Sqrt(s.Epsilon) / 2 / shares
	if whole > 0 {
		gain := s.beta / whole
		budget := math.Sqrt(max(s.Epsilon*(2*r.decrease+gain*gain), 2*r.floor)) / 2
		// Once the budget is gone, a trickle keeps the step worth having.
		left := max(budget-s.gap-s.GradientError, budget/20)
		t = left / shares / gain
	}
	r.allowed = t / (1 + t)
	if norm > 0 { // the shift is exact, so its part of the norm is a bonus
		r.allowed *= whole / norm
	}
	r.allowed = min(r.allowed, maxOmega)
	return r.allowed
}

func (r *adaptiveRule) record(float64) float64 { return r.allowed }
