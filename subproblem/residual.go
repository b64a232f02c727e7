package subproblem

import "math"

// residualBound bounds ‖r‖_{A⁻¹}, which is not at hand, from β = rᵀPr.
type residualBound interface {
	// bound is called once before each product. It may return +Inf for any
	// value above wanted.
	bound(wanted float64) float64

	// smallest returns the smallest eigenvalue of PA, as far as it is known.
	smallest() float64

	estimated() bool
}

func newResidualBound(s *solver) residualBound {
	if mu := s.Shift + s.SmallestEigenvalue; mu > 0 {
		return provedBound{s: s, mu: mu}
	}
	s.work.bound = ritzBound{s: s}
	return &s.work.bound
}

// provedBound is ‖r‖²_{A⁻¹} ≤ β/μ. Unlike sharper quadrature bounds it assumes
// nothing of how r came about, so it holds with inexact products. While they are
// exact, [radau] sharpens it.
type provedBound struct {
	s  *solver
	mu float64
}

func (p provedBound) bound(float64) float64 {
	return math.Sqrt(min(p.s.plainBeta/p.mu, p.s.radau.squared(p.s.beta)))
}

func (p provedBound) smallest() float64 { return p.mu }
func (p provedBound) estimated() bool   { return false }

// ritzBound serves when no μ is known. It puts the smallest Ritz value θ in
//
//	‖rₖ‖²_{A⁻¹} ≤ 1 / (μ Σⱼ 1/βⱼ),
//
// a bound that is never below that of Gauss and Radau but is insensitive to μ.
// The margin on θ grows with the rate at which θ is still falling, and nothing is
// trusted until the residual has fallen enough to uncover eigenvalues that b barely
// excites. One that b excites less still is missed: no run from b alone can see it.
//
// Reference: Meurant and Tichý, Approximating the extreme Ritz values and upper
// bounds for the A-norm of the error in CG, Numer. Algorithms 82 (2019).
type ritzBound struct {
	s          *solver
	first, sum float64 // β₀ and Σ1/βⱼ
}

func (e *ritzBound) bound(wanted float64) float64 {
	s := e.s
	if s.beta == 0 {
		return 0
	}
	if e.sum += 1 / s.beta; s.k == 0 {
		e.first = s.beta
		return math.Inf(1)
	}
	if s.vanished() {
		return math.Sqrt(s.beta / s.ritz.Smallest())
	}
	squared := 1 / e.sum
	if squared > e.depth()*e.first || 2*squared > wanted*wanted*s.ritz.AtMost() {
		return math.Inf(1)
	}
	theta := s.ritz.Smallest()
	margin := 2.0
	switch delay := max(2, s.k/10); {
	case s.k <= delay || s.ritz.Above(10*theta, s.k-delay): // it may be on its way to any depth
		return math.Inf(1)
	case s.ritz.Above(1.2*theta, s.k-delay):
		margin = 1000
	case theta < 1e-4*s.ritz.Largest(): // so far down, θ falls in steep stairs
		margin = 50
	case s.ritz.Above(2*theta, s.k/2):
		margin = 8
	}
	return math.Sqrt(margin * squared / theta)
}

// depth is the factor by which β must fall. A preconditioner tends to cluster most
// eigenvalues and leave a few far below, as in diffusion through layers. They hide
// for longer, but the cluster makes the further digits cheap.
func (e *ritzBound) depth() float64 {
	if e.s.preconditioned() {
		return 1e-10
	}
	return 1e-6
}

func (e *ritzBound) smallest() float64 { return e.s.ritz.AtMost() }
func (e *ritzBound) estimated() bool   { return e.first > 0 }
