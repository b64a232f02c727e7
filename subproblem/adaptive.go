package subproblem

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// maxOmega keeps each product close enough to the truth for CG to converge at
// its usual rate, however much budget is left.
const maxOmega = 0.3

// costSplit is the gap's part of the error that CostTolerance allows. The paper
// gives the gap half, as is done here for ε. Giving it more makes every product
// cheaper, for a few more iterations at the end, where products cost least.
const costSplit = 0.85

// adaptiveRule spends the budget of Theorem 2.3 on the residual gap,
//
//	Σ αⱼ‖Eⱼpⱼ‖_{A⁻¹} ≤ (√ε/2)·‖b‖_{A⁻¹},
//
// giving each product a share of what is left. As α = β/‖p‖²_A, the ω that a share
// buys grows with ‖p‖_A, which an inner solve learns as it runs.
type adaptiveRule struct {
	s     *solver
	given func(float64) float64 // r.omega, bound once

	decreases []float64 // lower bounds on |q*|, one for each iterate
	betas     []float64 // the least β so far, likewise

	floor   float64 // the budget that CostTolerance allows
	shares  float64
	shifted float64 // the shift's part in ‖p‖²_A
	allowed float64
}

func newAdaptiveRule(s *solver) *adaptiveRule {
	r := &s.work.adaptive
	*r = adaptiveRule{s: s, decreases: r.decreases[:0], betas: r.betas[:0]}
	r.given = r.omega
	return r
}

func (r *adaptiveRule) request(context.Context) (operators.Accuracy, error) {
	s := r.s
	r.decreases, r.betas = append(r.decreases, s.value().decrease()), append(r.betas, s.beta)
	r.betas[s.k] = min(s.beta, r.betas[max(0, s.k-1)])
	r.floor = costSplit * math.Sqrt(2*s.CostTolerance*r.finalCost())
	r.shares = min(r.productsToCome(), float64(s.MaxIterations-s.k))
	// Where errors have been cancelling, so will much of the next share. It is
	// still small enough to fit if none of it does.
	r.shares = max(r.shares/math.Pow(s.gap.cancellation(), 1.5), min(r.shares, 3))
	if s.Shift > 0 {
		r.shifted = s.Shift * max(0, dot(s.p, s.pBar))
	}

	// For an operator that cannot learn ‖p‖²_A = β/α, guess on the safe side
	// from the Ritz values. It is charged for what it really spends.
	guess := max(0, s.beta*s.ritz.AtMost()/2-r.shifted)
	return operators.Accuracy{Omega: r.omega(math.Sqrt(guess)), Given: r.given}, nil
}

// finalCost guesses low at the cost that will remain, since budget spent early
// against a higher figure cannot be had back. It supposes that the fall over the
// latter half of the iterations will be repeated three times.
func (r *adaptiveRule) finalCost() float64 {
	s := r.s
	cost, earlier := s.Cost-r.decreases[s.k], s.Cost-r.decreases[s.k/2]
	if cost <= 0 {
		return 0
	}
	fall := cost / max(earlier, cost)
	if s.k == 0 {
		fall = 0
	}
	return cost * max(fall*fall*fall, 0.01)
}

// productsToCome is the number of shares. The work in a product goes with log ω,
// so equal shares are best. Guessing too many wastes a little of the budget;
// guessing too few starves the later products, though it is never unsafe.
func (r *adaptiveRule) productsToCome() float64 {
	s := r.s
	most := float64(max(25, s.k))
	mu, recent := s.Shift+s.SmallestEigenvalue, 1+s.k/4
	if mu == 0 || s.k < 10 {
		return most
	}
	rate := math.Log(r.betas[s.k-recent]/r.betas[s.k]) / float64(recent)
	wanted := (1 - costSplit) * (1 - costSplit) * 2 * s.target(r.decreases[s.k])
	if toCome := math.Log(r.betas[s.k]/mu/wanted) / rate; toCome < most {
		return max(toCome, 5)
	}
	return most
}

// omega returns the ω allowed when ‖p‖_A, before the shift, is at least norm.
func (r *adaptiveRule) omega(norm float64) float64 {
	s := r.s
	whole := math.Sqrt(r.shifted + norm*norm)

	// t = ω/(1 − ω), as in the theorem. This step alone gains β²/(2‖p‖²_A), so
	// ‖b‖_{A⁻¹} ≥ β/‖p‖_A, and the first product needs no norm at all.
	t := math.Sqrt(s.Epsilon) / 2 / r.shares
	if whole > 0 {
		gain := s.beta / whole
		budget := max(math.Sqrt(s.Epsilon*(2*r.decreases[s.k]+gain*gain))/2, r.floor)
		// Once the budget is gone, a trickle keeps the step worth having.
		left := max(budget-s.gap.bound-s.GradientError, budget/100)
		t = left / r.shares / gain
	}
	r.allowed = t / (1 + t)
	if norm > 0 { // the shift is exact, so its part of the norm is a bonus
		r.allowed *= whole / norm
	}
	r.allowed = min(r.allowed, maxOmega)
	return r.allowed
}

func (r *adaptiveRule) record(float64) float64 { return r.allowed }
