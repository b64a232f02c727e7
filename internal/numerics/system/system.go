// Package system is the two ends of a state that stays on its ranks. [Rank] is what each rank
// does with the user's code, and [Path] is what the host keeps.
//
// The ranks hold a base point x, and the v for which x = xb + Bv. With J the Jacobian of the m
// simulated observations at x, every step that the solver can take leads to a point
//
//	xb + Bw,   w = Jᵀz + cv.
//
// So the host names a point or a direction by its m + 1 coefficients (z, c).
//
// Reference: Gratton, Gürol and Toint, Preconditioning and globalizing conjugate gradients in
// dual space for quadratically penalized nonlinear-least squares problems, Comput. Optim. Appl. 54 (2013).
package system

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/operators"
)

// Version is that of the operations below, and of what they send.
const Version = 1

// Operation is something that all the ranks do together. The numbers are the plugin protocol's.
type Operation int

const (
	// Multiply takes coefficients, and gives JBw and then vᵀBw.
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
)

// String returns the name used in messages.
func (op Operation) String() string {
	if op < Multiply || op > Write {
		return "an unknown operation"
	}
	return [...]string{"a product", "a trial point", "a move", "a test", "write"}[op-Multiply]
}

// Lengths returns those of the vectors that the operation takes and gives, with m observations.
func (op Operation) Lengths(m int) (takes, gives int) {
	switch op {
	case Multiply:
		return m + 1, m + 1
	case Try:
		return m + 1, m + 2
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

// Served lets a system be served by plugins.ServeMap, so that the public package needs no name for it.
type Served struct {
	Ranks
	notMap
}

var errNotMap = errors.New("a system is no model or operator")

// notMap has the methods of an [operators.Map], and does nothing.
type notMap struct{}

func (notMap) Dims() (outputs, inputs int) { return 1, 1 }

func (notMap) Evaluate(context.Context, []float64, []float64) error { return errNotMap }

func (notMap) Linearize(context.Context, []float64) (operators.Linear, error) { return nil, errNotMap }
