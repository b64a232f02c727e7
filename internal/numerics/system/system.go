// Package system is the two ends of a state that stays on its ranks. [Rank] is what each rank
// does with the user's code, and [Path] is what the host keeps.
//
// The ranks hold a base point x, and the v for which x = xb + Bv. With J the Jacobian of the m
// simulated observations at x, every step that the solver can take leads to a point
//
//	xb + Bw,   w = Jᵀz + cv.
//
// So the host names a point by its m + 1 coefficients (z, c).
//
// Near a minimum the gradient is a small difference of Jᵀz and v. The ranks therefore form it once,
// as g, and in a product the coefficient c multiplies g instead of v.
//
// Reference: Gratton, Gürol and Toint, Preconditioning and globalizing conjugate gradients in
// dual space for quadratically penalized nonlinear-least squares problems, Comput. Optim. Appl. 54 (2013).
package system

import "context"

// Version is that of the operations below, and of what they send.
const Version = 1

// Operation is something that all the ranks do together. The numbers are the plugin protocol's.
type Operation int

const (
	// Multiply takes coefficients, and gives JBw and then gᵀBw, for w = Jᵀz + cg.
	Multiply Operation = iota + 5

	// Try takes coefficients, and gives the simulated observations at xb + Bw, then wᵀBw, and
	// then Σ|w|(|xb + Bw| + |xb|), which measures rounding. The first order is a Try of zeros.
	Try

	// Move makes the point of the Try just before it the base.
	Move

	// Draw replaces v by a random vector u, for tests. With a second one t, it gives
	// uᵀBu, tᵀBt, uᵀBt and tᵀBu.
	Draw

	// Write has the user's code save the base point.
	Write

	// Augment takes coefficients, and makes their w the g of the products until the next Move.
	Augment
)

// String returns the name used in messages.
func (op Operation) String() string {
	if op < Multiply || op > Augment {
		return "an unknown operation"
	}
	return [...]string{"a product", "a trial point", "a move", "a test", "write", "a gradient"}[op-Multiply]
}

// Lengths returns those of the vectors that the operation takes and gives, with m observations.
func (op Operation) Lengths(m int) (takes, gives int) {
	switch op {
	case Multiply:
		return m + 1, m + 1
	case Try:
		return m + 1, m + 2
	case Augment:
		return m + 1, 0
	case Draw:
		return 0, 4
	}
	return 0, 0
}

// Order is an operation, with what every rank must know of it.
type Order struct {
	Operation Operation
	Folder    string // for Write
}

// Description is what a system says of itself.
type Description struct {
	Size   int  // of the whole state
	Ranks  int  // that share it
	Writes bool // it can save an analysis
}

// Ranks is all the ranks of a system, seen from outside.
type Ranks interface {
	Describe() Description

	// Do carries out an order. The vectors have the lengths that [Operation.Lengths] gives.
	Do(ctx context.Context, order Order, dst, src []float64) error
}
