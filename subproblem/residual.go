package subproblem

import "math"

// residualBound bounds ‖r‖_{A⁻¹}, which cannot be computed, in terms of β = rᵀPr.
type residualBound interface {
	// bound is called once before each product. It may return +Inf for any
	// value above wanted.
	bound(now *progress, wanted float64) float64

	eigenvalueSource
}

// provedBound is ‖r‖²_{A⁻¹} ≤ β/μ, for a known lower bound μ on the eigenvalues. Unlike
// the sharper quadrature bounds it holds for any r, and so with inexact products. While
// the products are exact, the Gauss–Radau bound [radau] is used where it is smaller.
type provedBound struct{}

func (provedBound) bound(now *progress, _ float64) float64 {
	return math.Sqrt(min(now.baseBeta/now.mu, now.radau.squared(now.beta)))
}

func (provedBound) smallest(now *progress) float64 { return now.mu }
func (provedBound) estimated() bool                { return false }

// ritzBound is an estimate for when no μ is known. It takes the smallest Ritz value θ,
// divided by a safety margin, as μ in
//
//	‖rₖ‖²_{A⁻¹} ≤ 1 / (μ Σⱼ 1/βⱼ),
//
// a bound that is never below the Gauss–Radau bound but is insensitive to μ. The margin
// grows with the rate at which θ is still falling. No estimate is given until the residual
// has fallen enough to reveal eigenvalues along whose eigenvectors b is small. If that
// component of b is smaller still, the eigenvalue is missed, as by any Krylov method from b.
//
// Reference: Meurant and Tichý, Approximating the extreme Ritz values and upper
// bounds for the A-norm of the error in CG, Numer. Algorithms 82 (2019).
type ritzBound struct {
	reduction  float64 // the factor by which β must fall before there is an estimate
	first, sum float64 // β₀ and Σ1/βⱼ
}

// newRitzBound asks for a greater reduction of a preconditioned residual. A preconditioner
// tends to cluster most eigenvalues and leave a few far below, as in diffusion through
// layered media. CG finds those late, but the cluster makes the further digits cheap.
func newRitzBound(preconditioned bool) ritzBound {
	if preconditioned {
		return ritzBound{reduction: 1e-10}
	}
	return ritzBound{reduction: 1e-6}
}

func (e *ritzBound) bound(now *progress, wanted float64) float64 {
	if now.beta == 0 {
		return 0
	}
	if e.sum += 1 / now.beta; now.k == 0 {
		e.first = now.beta
		return math.Inf(1)
	}
	k, ritz := now.k, &now.ritz
	if now.vanished() {
		return math.Sqrt(now.beta / ritz.Smallest())
	}
	squared := 1 / e.sum
	if squared > e.reduction*e.first || 2*squared > wanted*wanted*ritz.AtMost() {
		return math.Inf(1)
	}
	theta := ritz.Smallest()
	margin := 2.0
	switch delay := max(2, k/10); {
	case k <= delay || ritz.Above(10*theta, k-delay): // θ has just fallen tenfold, and may fall by any amount
		return math.Inf(1)
	case ritz.Above(1.2*theta, k-delay):
		margin = 1000
	case theta < 1e-4*ritz.Largest(): // when A is this ill-conditioned, θ stagnates and then drops sharply
		margin = 50
	case ritz.Above(2*theta, k/2):
		margin = 8
	}
	return math.Sqrt(margin * squared / theta)
}

func (e *ritzBound) smallest(now *progress) float64 { return now.ritz.AtMost() }
func (e *ritzBound) estimated() bool                { return e.first > 0 }
