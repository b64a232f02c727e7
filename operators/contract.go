package operators

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

// Errors that say that the input is at fault. Test for them with [errors.Is].
var (
	ErrSize                = errors.New("size mismatch")
	ErrNotSymmetric        = errors.New("not symmetric")
	ErrNotPositiveDefinite = linalg.ErrNotPositiveDefinite
	ErrEigenvalueBound     = errors.New("the stated smallest eigenvalue is too large")
)

// ErrNotFinite is wrapped by the error for a product or a derivative that is NaN
// or infinite.
var ErrNotFinite = errors.New("NaN or infinity")

// Operator is a matrix known by its products.
type Operator interface {
	// Dims returns the lengths of dst and x in Apply.
	Dims() (rows, cols int)

	// Apply overwrites dst with A·x, computed at least as accurately as acc
	// asks, if it can be. It leaves x unchanged and keeps neither slice. The
	// slices do not overlap.
	Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error)
}

// Linear is an Operator that can also be applied transposed, as a Jacobian must.
type Linear interface {
	Operator

	// ApplyTranspose overwrites dst with Aᵀ·y, on the terms of Apply.
	ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error)
}

// Map is a differentiable function. A Map that is also a [Linear] is taken to be
// that matrix, which lets a solver finish in one step.
type Map interface {
	// Dims returns the lengths of dst and x in Evaluate.
	Dims() (outputs, inputs int)

	// Evaluate overwrites dst with the value at x. Where the function is not
	// defined it writes NaN and returns no error, so that the solver can try
	// another point.
	Evaluate(ctx context.Context, dst, x []float64) error

	// Linearize returns the Jacobian at x, and does not keep the slice. The
	// Jacobian is valid until ctx is done, whatever else the Map is asked in
	// between; after that, the Map may free what it holds for it.
	Linearize(ctx context.Context, x []float64) (Linear, error)
}

// Structured is a symmetric Operator whose diagonal is known. An [Inverse] uses
// that to precondition its inner solves and to prove their error bounds.
type Structured interface {
	Operator

	// Diagonal returns the diagonal of A, and a floor: a vector such that A − diag(floor)
	// is positive semidefinite, and which therefore bounds the eigenvalues from below. The
	// nugget's variance is one, and so are the left ends of Gershgorin's discs. The caller
	// must not change either slice.
	Diagonal() (diagonal, floor []float64)
}

// Accuracy says how inexact a product may be. The zero value asks for the best
// that the operator can do.
//
// For a positive definite A, a product c has accuracy ω when
//
//	‖c − Ax‖_{A⁻¹} ≤ ω‖x‖_A .
//
// For a Jacobian it means ‖c − Jx‖ ≤ ω‖Jx‖.
type Accuracy struct {
	// Omega is the ω allowed. Most operators need to read nothing else.
	Omega float64

	// Given, if not nil, returns the ω allowed when ‖x‖_A is at least norm. An operator
	// that finds a lower bound on ‖x‖_A as it works may obey it instead of Omega.
	Given func(norm float64) float64

	// Residual, if positive, makes an inner solve stop at this relative
	// residual, whatever ω that gives.
	Residual float64
}

// allowed returns the ω allowed once ‖x‖_A is known to be at least norm.
func (a Accuracy) allowed(norm float64) float64 {
	if a.Given != nil {
		return a.Given(norm)
	}
	return a.Omega
}

// Report is an operator's account of one product.
type Report struct {
	// Omega bounds the ω reached. It exceeds the request when the operator
	// could do no better, and is zero for a plain double-precision product.
	Omega float64

	// Estimated is set when Omega rests on an estimate rather than a proof.
	Estimated bool

	Cost Cost
}

// Cost counts work.
type Cost struct {
	// Products counts products with stored matrices and plugins.
	Products int

	// Inner counts those of them that inner solves made with a covariance.
	Inner int

	// Single and Half count those of Products whose matrix was stored in that
	// [Precision]. The rest were in double precision.
	Single, Half int
}

// Add returns the sum of two costs.
func (c Cost) Add(d Cost) Cost {
	return Cost{
		Products: c.Products + d.Products, Inner: c.Inner + d.Inner,
		Single: c.Single + d.Single, Half: c.Half + d.Half,
	}
}

// Then returns the report of two products in sequence, where the second is applied to the
// result of the first.
func (r Report) Then(next Report) Report {
	return Report{
		Omega:     r.Omega + next.Omega + r.Omega*next.Omega,
		Estimated: r.Estimated || next.Estimated,
		Cost:      r.Cost.Add(next.Cost),
	}
}

// alongside returns the report of two independent products, whose ω is the larger of the
// two.
func (r Report) alongside(other Report) Report {
	both := r.Then(other)
	both.Omega = max(r.Omega, other.Omega)
	return both
}
