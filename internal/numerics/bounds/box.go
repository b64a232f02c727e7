// Package bounds is the geometry of bounds on variables: projecting onto them, and
// holding some variables still, in the norm √(sᵀP⁻¹s) of a trust region.
//
// P is only ever applied, so each move comes with its dual, P⁻¹ times the move.
package bounds

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/operators"
)

// Box is the set Lower ≤ x ≤ Upper. Either end may be infinite. The zero value
// has no bounds.
type Box struct{ Lower, Upper []float64 }

// Bounded reports whether there are any bounds.
func (b Box) Bounded() bool { return b.Lower != nil }

// Clip moves each variable to its nearest allowed value.
func (b Box) Clip(x []float64) {
	for j, lower := range b.Lower {
		x[j] = min(max(x[j], lower), b.Upper[j])
	}
}

// Room returns how far variable j may fall and rise from x.
func (b Box) Room(j int, x float64) (down, up float64) {
	if !b.Bounded() {
		return math.Inf(1), math.Inf(1)
	}
	return x - b.Lower[j], b.Upper[j] - x
}

// Touches reports whether variable j is on a bound at x.
func (b Box) Touches(j int, x float64) bool {
	down, up := b.Room(j, x)
	return down <= 0 || up <= 0
}

// Reach returns the largest t that keeps x + t·d inside, and a variable that
// stops it, or +Inf and -1.
func (b Box) Reach(x, d []float64) (t float64, stopper int) {
	t, stopper = math.Inf(1), -1
	for j := range b.Lower {
		if limit := (b.Ahead(j, d[j]) - x[j]) / d[j]; d[j] != 0 && limit < t {
			t, stopper = limit, j
		}
	}
	return t, stopper
}

// Ahead returns the bound that variable j meets when it moves in a direction.
func (b Box) Ahead(j int, direction float64) float64 {
	if direction < 0 {
		return b.Lower[j]
	}
	return b.Upper[j]
}

// Face returns the part of b in which the variables that x has on a bound stay on it.
func (b Box) Face(x []float64) Box {
	face := Box{slices.Clone(b.Lower), slices.Clone(b.Upper)}
	for j := range b.Lower {
		if b.Touches(j, x[j]) {
			face.Lower[j], face.Upper[j] = x[j], x[j]
		}
	}
	return face
}

// Cone returns the directions that stay inside from x.
func (b Box) Cone(x []float64) Box {
	cone := Box{make([]float64, len(x)), make([]float64, len(x))}
	for j := range x {
		if x[j] > b.Lower[j] {
			cone.Lower[j] = math.Inf(-1)
		}
		if x[j] < b.Upper[j] {
			cone.Upper[j] = math.Inf(1)
		}
	}
	return cone
}

// Metric is the P of a fit, which [Diagonal] makes. As an Operator it is P given
// that the variables last passed to Hold do not move.
type Metric interface {
	operators.Operator

	// Hold fixes the variables marked, and frees the others: all, if held is nil.
	Hold(ctx context.Context, held []bool) error

	// Reduce removes from r the Lagrange multipliers of the held variables. If s was this operator's
	// product with r, then r is now P⁻¹s.
	Reduce(ctx context.Context, r []float64) error

	// Project moves x to the nearest point of b, and returns the dual of the
	// move, which is zero but for variables that end on a bound. It undoes Hold.
	Project(ctx context.Context, b Box, x []float64) ([]float64, error)
}
