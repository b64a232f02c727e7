package operators

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// The shares of ω that rounding may take. They are small because its errors are
// added up without the cancellation that truncation's enjoy.
const (
	weightShare   = 1.0 / 8
	jacobianShare = 1.0 / 8 // half each way
)

// AllowRounding lets products use copies in single or half precision of large
// stored covariances and Jacobians, where the accuracy asked has room for that and
// the copy is worth building. The rounding is counted in the ω reported, which
// stays proved if it was.
//
// background is nil, or the covariance B of a sum A + B⁻¹ that the products are
// for. The error that ω bounds is then ‖c − Ap‖ in the norm of (A + B⁻¹)⁻¹, and
// |pᵀ(c − Ap)| ≤ ω‖p‖²_A as before. That is what lets a transposed Jacobian be
// rounded too, since A alone may be singular.
func (a *Normal) AllowRounding(background Operator) {
	a.mayRound = true
	for i, t := range a.terms {
		c := newCopies(t.Jacobian, func(e Rounding) float64 { return e.Norm })
		if c == nil || t.Weight.smallest() == 0 {
			continue
		}
		if a.rounded == nil {
			a.rounded = &roundedJacobians{copies: make([]*copies, len(a.terms)), spread: math.Inf(1)}
			if b, ok := background.(Structured); ok && a.model == nil {
				a.rounded.spread = math.Sqrt(largestEigenvalue(b))
			}
		}
		a.rounded.copies[i] = c
		a.rounded.count++
	}
}

// largestEigenvalue bounds that of a semidefinite b by a trace: its own, or that
// of what lies above its floor.
func largestEigenvalue(b Structured) float64 {
	diagonal, floor := b.Diagonal()
	above := 0.0
	for i, d := range diagonal {
		above += d - floor[i]
	}
	return (1 + 1e-6) * min(floats.Sum(diagonal), floats.Max(floor)+above)
}

// roundedJacobians chooses among the copies J + E of the Jacobians, and charges for
// them. With y the inner solve's result, they add to the error of a product
//
//	JᵀW⁻¹Ep, whose A⁻¹-norm is at most ‖E‖‖p‖/√λmin(W), and
//	Eᵀy,     whose norm in (A + B⁻¹)⁻¹ ≤ B is at most ‖E‖‖y‖√λmax(B).
//
// Its methods may be called on nil, which always chooses double precision.
type roundedJacobians struct {
	copies []*copies // for each term; nil if it has none
	count  int       // of those that are not nil
	spread float64   // ≥ √λmax(B)

	gain float64 // ‖p‖_A/‖p‖ in the last product, as a guess at the next

	// Of the product under way:
	length            float64 // ‖p‖, in the space that the terms read
	norm              float64 // ≤ ‖p‖_A
	allowance         float64 // for the charge of one term, one way
	forward, backward float64 // the charges
}

// begin starts a product in which rounding may take its share of omega.
func (r *roundedJacobians) begin(p []float64, omega float64) {
	if r != nil {
		r.length, r.forward, r.backward = math.Sqrt(kernels.Dot(p, p)), 0, 0
		r.allow(omega, r.gain*r.length)
	}
}

func (r *roundedJacobians) allow(omega, norm float64) {
	r.allowance = omega * jacobianShare / 2 * norm / float64(r.count)
}

// choose returns the Jacobian to apply, and the charge if each unit of ‖E‖ costs price.
func (r *roundedJacobians) choose(i int, t Term, price float64) (Linear, float64) {
	c := r.copies[i]
	c.spend(1)
	if price > 1e-140 && r.length > 1e-140 { // below, the norms may have underflowed
		if op, e := c.within(r.allowance / price); op != nil {
			return op, e * price
		}
	}
	return t.Jacobian, 0
}

// forProduct returns the Jacobian of term i to apply to p.
func (r *roundedJacobians) forProduct(i int, t Term) Linear {
	if r == nil || r.copies[i] == nil {
		return t.Jacobian
	}
	op, charge := r.choose(i, t, r.length/math.Sqrt(t.Weight.smallest()))
	r.forward = math.Hypot(r.forward, charge)
	return op
}

// turn follows the inner solves, which showed that ‖W⁻¹(J + E)p‖_W ≥ norm. They
// left room for the way back only if the way there was rounded.
func (r *roundedJacobians) turn(omega, norm float64) {
	if r == nil {
		return
	}
	if r.norm = max(0, norm-r.forward); r.length > 0 {
		r.gain = r.norm / r.length
	}
	if r.allow(omega, r.norm); r.forward == 0 {
		r.allowance = 0
	}
}

// forTranspose returns the Jacobian of term i to apply transposed to y. The price
// also covers |pᵀEᵀy|/‖p‖_A, which is the error in the curvature.
func (r *roundedJacobians) forTranspose(i int, t Term, y []float64) Linear {
	if r == nil || r.copies[i] == nil {
		return t.Jacobian
	}
	price := 0.0
	if length := math.Sqrt(kernels.Dot(y, y)); length > 1e-140 {
		price = length * max(r.spread, 1/r.gain)
	}
	op, charge := r.choose(i, t, price)
	r.backward += charge
	return op
}

// charge bounds the error that the copies left in the last product.
func (r *roundedJacobians) charge() float64 {
	if r == nil {
		return 0
	}
	return r.forward + r.backward
}

// omega adds the charges to the ω of the inner solves, whose norm was up to
// ‖p‖_A + forward.
func (r *roundedJacobians) omega(inner float64) float64 {
	if r.charge() == 0 {
		return inner
	}
	return inner + (inner*r.forward+r.charge())/r.norm
}

// leaving returns the accuracy that the inner solves must reach for the product to
// be as accurate as acc asks.
func (r *roundedJacobians) leaving(acc Accuracy) Accuracy {
	if r == nil || r.forward == 0 {
		return acc
	}
	inner := acc
	inner.Given = func(norm float64) float64 {
		return acc.allowed(max(0, norm-r.forward)) * (1 - jacobianShare)
	}
	return inner
}
