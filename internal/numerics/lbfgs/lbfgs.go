// Package lbfgs improves a preconditioner P ≈ A⁻¹ by the limited-memory BFGS update.
//
// Each pair (s, y), with y ≈ As, changes the preconditioner H as little as it can so that
// Hy = s. The pairs come from the directions of earlier runs of CG, and from the change in the
// gradient over earlier steps. A run of CG that is preconditioned by the last direction of
// another goes on where that one stopped, so little is lost by stopping early.
//
// Reference: Morales and Nocedal, Automatic preconditioning by limited memory quasi-Newton
// updating, SIAM J. Optim. 10 (2000).
package lbfgs

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// Pair is a step s, with P⁻¹s and with y ≈ As. Its vectors are never changed. Checkpoints store
// it by the names of its fields.
type Pair struct {
	Step, Dual, Change []float64
	Curvature          float64 // sᵀy, which is positive
}

// Append returns the last pairs of a list, at most size of them, after one has been added. The
// list itself is left as it is.
func Append(pairs []Pair, pair Pair, size int) []Pair {
	return slices.Concat(pairs[max(0, len(pairs)+1-size):], []Pair{pair})
}

// Update is γP, updated by some pairs to H, for one run of CG. As an Operator it is only P. CG
// forms H·r/γ from that by calling [Update.Before], applying P, and calling [Update.After].
// These are the two loops of the usual recursion, arranged so that each reads the pairs in blocks.
type Update struct {
	operators.Operator

	// Pairs is the list that was given, followed by what [Update.Learn] has added.
	Pairs []Pair
	size  int

	gamma                 float64
	steps, duals, changes [][]float64
	overlaps              [][]float64 // overlaps[i][j] is sⱼᵀyᵢ, for j ≤ i
	a, c                  []float64   // the coefficients of the first loop and of the second
}

// NewUpdate returns the update of γP by the pairs, oldest first. It keeps a list of at most size.
func NewUpdate(p operators.Operator, gamma float64, pairs []Pair, size int) *Update {
	m := len(pairs)
	u := &Update{Operator: p, Pairs: pairs, size: size, gamma: gamma, a: make([]float64, m), c: make([]float64, m)}
	for i, pair := range pairs {
		row := make([]float64, i+1)
		kernels.Dots(row[:i], u.steps, pair.Change)
		row[i], u.overlaps = pair.Curvature, append(u.overlaps, row)
		u.steps, u.duals, u.changes = append(u.steps, pair.Step), append(u.duals, pair.Dual), append(u.changes, pair.Change)
	}
	return u
}

// Before sets q to the vector that P is to multiply, for the residual r.
func (u *Update) Before(q, r []float64) {
	kernels.Dots(u.a, u.steps, r)
	for i, row := range slices.Backward(u.overlaps) {
		u.a[i] /= row[i]
		kernels.Axpy(-u.a[i], row[:i], u.a[:i])
	}
	copy(q, r)
	kernels.Subtract(u.a, u.changes, q)
}

// After turns z = Pq into H·r/γ, and q into P⁻¹ times that.
func (u *Update) After(z, q []float64) {
	kernels.Dots(u.c, u.changes, z)
	for i, row := range u.overlaps {
		u.c[i] = (u.c[i]-kernels.Dot(row[:i], u.c[:i]))/row[i] - u.a[i]/u.gamma
	}
	kernels.Subtract(u.c, u.steps, z)
	kernels.Subtract(u.c, u.duals, q)
}

// StepLength guesses the α of CG's next step, given that of its last, or 0 before the first. If H
// were A⁻¹, it would be γ. The two are averaged as curvatures, since too long a step loses more than
// too short a one.
func (u *Update) StepLength(last float64) float64 {
	switch {
	case last == 0:
		return u.gamma
	case len(u.steps) == 0:
		return last
	}
	return 2 / (1/last + 1/u.gamma)
}

// Learn adds a copy of a pair to Pairs, if its curvature is positive. H stays as it is.
func (u *Update) Learn(pair Pair) {
	if pair.Curvature > 0 {
		u.Pairs = Append(u.Pairs, Pair{slices.Clone(pair.Step), slices.Clone(pair.Dual), slices.Clone(pair.Change), pair.Curvature}, u.size)
	}
}
