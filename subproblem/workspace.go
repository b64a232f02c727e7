package subproblem

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/operators"
)

// Workspace keeps the storage of one solve for the next, which then allocates
// little but its result. That includes the vectors for reorthogonalisation, up to
// Settings.Memory. The zero value is ready for use, by one solve at a time.
type Workspace struct {
	solver   solver
	basis    basis
	adaptive adaptiveRule
	bound    ritzBound
	bounded  boundedStop

	n       int
	vectors [][]float64 // each of n values
	taken   int         // of them, by this solve
}

// Solve is the function [Solve], to the last bit. The result belongs to the caller.
func (w *Workspace) Solve(ctx context.Context, a operators.Operator, b []float64, settings Settings) (Result, error) {
	s, err := w.newSolver(a, b, settings)
	if err != nil {
		return Result{}, err
	}
	defer s.reset(w) // lets go of the operators
	status, err := s.iterate(ctx)
	return s.result(status), err
}

// begin frees all the vectors, for a problem of order n.
func (w *Workspace) begin(n int) {
	if w.taken = 0; n != w.n {
		*w = Workspace{n: n}
	}
	w.solver.reset(w)
}

// vector returns one that may hold anything.
func (w *Workspace) vector() []float64 {
	if w.taken == len(w.vectors) {
		w.vectors = append(w.vectors, make([]float64, w.n))
	}
	w.taken++
	return w.vectors[w.taken-1]
}

func (w *Workspace) zeros() []float64 {
	v := w.vector()
	clear(v)
	return v
}

func (w *Workspace) clone(x []float64) []float64 { return append(w.vector()[:0], x...) }

// reset empties s, but for the storage of its Ritz values.
func (s *solver) reset(w *Workspace) {
	*s = solver{work: w, ritz: s.ritz}
	s.ritz.Reset()
}

// reset empties u. It keeps its storage, and the memory that it was granted.
func (u *basis) reset() *basis {
	u.r, u.z, u.h, u.beta, u.alpha, u.err, u.bytes = u.r[:0], u.z[:0], u.h[:0], u.beta[:0], u.alpha[:0], u.err[:0], 0
	return u
}

// addColumn extends h by a zero for each stored residual, and returns those.
func (u *basis) addColumn() []float64 {
	j, k := len(u.h), len(u.r)
	u.h = slices.Grow(u.h, 1)[:j+1] // uncovers the column of an earlier solve
	u.h[j] = slices.Grow(u.h[j][:0], k)[:k]
	clear(u.h[j])
	return u.h[j]
}
