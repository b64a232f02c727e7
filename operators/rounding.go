package operators

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// These are the fractions of ω that rounded copies may use. They are small because
// rounding errors are summed by the triangle inequality, whereas truncation errors are
// seen to cancel (see [Normal.Tally]).
const (
	covarianceShare = 1.0 / 8
	jacobianShare   = 1.0 / 8 // half for the forward product, and half for the transposed one
)

// AllowRounding lets products use copies in single or half precision of large stored
// covariances and Jacobians, where the accuracy requested allows it and the copy is worth
// building. The rounding error is included in the ω reported, and does not turn a proved
// ω into an estimate.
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
			a.rounded = &roundedJacobians{copies: make([]*copies, len(a.terms)), rootLargestB: math.Inf(1)}
			if b, ok := background.(Structured); ok && a.model == nil {
				a.rounded.rootLargestB = math.Sqrt(largestEigenvalue(b))
			}
		}
		a.rounded.copies[i] = c
		a.rounded.count++
	}
}

// largestEigenvalue bounds the largest eigenvalue of a semidefinite b by its trace, or by
// the largest entry of its floor plus the trace of b − diag(floor) if that is less.
func largestEigenvalue(b Structured) float64 {
	diagonal, floor := b.Diagonal()
	above := 0.0
	for i, d := range diagonal {
		above += d - floor[i]
	}
	return (1 + 1e-6) * min(floats.Sum(diagonal), floats.Max(floor)+above)
}

// roundedJacobians chooses among the rounded copies J + E of the Jacobians, and bounds
// the error that they cause. With y the inner solve's result, they add to the error of a
// product
//
//	JᵀW⁻¹Ep, whose A⁻¹-norm is at most ‖E‖‖p‖/√λmin(W), and
//	Eᵀy,     whose norm in (A + B⁻¹)⁻¹ ≤ B is at most ‖E‖‖y‖√λmax(B).
//
// Its methods may be called on nil, which always chooses double precision.
type roundedJacobians struct {
	copies       []*copies // for each term; nil if it has none
	count        int       // the number of terms that have copies
	rootLargestB float64   // an upper bound on √λmax(B)

	normRatio float64 // ‖p‖_A/‖p‖ in the last product, which predicts it for the next

	// These describe the current product.
	length            float64 // ‖p‖, in the input space of the Jᵢ
	norm              float64 // a lower bound on ‖p‖_A
	allowance         float64 // the error allowed to one term in one direction
	forward, backward float64 // bounds on the errors from J + E and from its transpose
}

// begin starts a product in which rounding may take its share of omega.
func (r *roundedJacobians) begin(p []float64, omega float64) {
	if r != nil {
		r.length, r.forward, r.backward = math.Sqrt(kernels.Dot(p, p)), 0, 0
		r.allow(omega, r.normRatio*r.length)
	}
}

func (r *roundedJacobians) allow(omega, norm float64) {
	r.allowance = omega * jacobianShare / 2 * norm / float64(r.count)
}

// choose returns the Jacobian of term i or a rounded copy of it, and a bound on the error
// that the copy causes, which is sensitivity·‖E‖.
func (r *roundedJacobians) choose(i int, t Term, sensitivity float64) (Linear, float64) {
	c := r.copies[i]
	c.addWork(1)
	if sensitivity > 1e-140 && r.length > 1e-140 { // smaller norms may have underflowed when squared
		if op, e := c.within(r.allowance / sensitivity); op != nil {
			return op, e * sensitivity
		}
	}
	return t.Jacobian, 0
}

// forProduct returns the Jacobian of term i to apply to p.
func (r *roundedJacobians) forProduct(i int, t Term) Linear {
	if r == nil || r.copies[i] == nil {
		return t.Jacobian
	}
	op, errorBound := r.choose(i, t, r.length/math.Sqrt(t.Weight.smallest()))
	r.forward = math.Hypot(r.forward, errorBound)
	return op
}

// beginTranspose is called after the inner solves, which showed that ‖W⁻¹(J + E)p‖_W ≥
// norm. Their tolerance allowed for rounding only if the forward product used a copy, so
// only then may the transposed one.
func (r *roundedJacobians) beginTranspose(omega, norm float64) {
	if r == nil {
		return
	}
	if r.norm = max(0, norm-r.forward); r.length > 0 {
		r.normRatio = r.norm / r.length
	}
	if r.allow(omega, r.norm); r.forward == 0 {
		r.allowance = 0
	}
}

// forTranspose returns the Jacobian of term i to apply transposed to y. Its error bound
// also covers |pᵀEᵀy|/‖p‖_A, which is the error in the curvature.
func (r *roundedJacobians) forTranspose(i int, t Term, y []float64) Linear {
	if r == nil || r.copies[i] == nil {
		return t.Jacobian
	}
	sensitivity := 0.0
	if length := math.Sqrt(kernels.Dot(y, y)); length > 1e-140 {
		sensitivity = length * max(r.rootLargestB, 1/r.normRatio)
	}
	op, errorBound := r.choose(i, t, sensitivity)
	r.backward += errorBound
	return op
}

// errorBound bounds the error that the copies caused in the last product.
func (r *roundedJacobians) errorBound() float64 {
	if r == nil {
		return 0
	}
	return r.forward + r.backward
}

// omega returns the ω of the product, given that of the inner solves. Theirs is relative
// to a norm of up to ‖p‖_A + forward.
func (r *roundedJacobians) omega(inner float64) float64 {
	if r.errorBound() == 0 {
		return inner
	}
	return inner + (inner*r.forward+r.errorBound())/r.norm
}

// innerAccuracy returns the accuracy that the inner solves must reach for the product to
// be as accurate as acc asks.
func (r *roundedJacobians) innerAccuracy(acc Accuracy) Accuracy {
	if r == nil || r.forward == 0 {
		return acc
	}
	inner := acc
	inner.Given = func(norm float64) float64 {
		return acc.allowed(max(0, norm-r.forward)) * (1 - jacobianShare)
	}
	return inner
}
