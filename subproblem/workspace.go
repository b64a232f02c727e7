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
	taken   int         // how many of them this solve is using
}

// Solve gives the same result as the function [Solve], bit for bit. The result belongs to the caller.
func (w *Workspace) Solve(ctx context.Context, a operators.Operator, b []float64, settings Settings) (Result, error) {
	s, err := w.newSolver(a, b, settings)
	if err != nil {
		return Result{}, err
	}
	defer s.reset(w) // so that the workspace does not keep the operators alive
	status, err := s.iterate(ctx)
	return s.result(status), err
}

// begin makes all the vectors available again, for a problem of order n.
func (w *Workspace) begin(n int) {
	if w.taken = 0; n != w.n {
		*w = Workspace{n: n}
	}
	w.solver.reset(w)
}

// vector returns an unused vector, whose contents are arbitrary.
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

// reset empties s, and keeps the storage of its Lanczos matrix.
func (s *solver) reset(w *Workspace) {
	*s = solver{work: w, now: progress{ritz: s.now.ritz}}
	s.now.ritz.Reset()
}

// reset empties u. It keeps its storage, and its record of the available memory.
func (u *basis) reset(active bool) *basis {
	u.active = active
	u.r, u.z, u.h, u.beta, u.alpha, u.err, u.bytes = u.r[:0], u.z[:0], u.h[:0], u.beta[:0], u.alpha[:0], u.err[:0], 0
	return u
}

// addColumn appends to h a column with a zero for each stored residual, and returns it.
func (u *basis) addColumn() []float64 {
	j, k := len(u.h), len(u.r)
	u.h = slices.Grow(u.h, 1)[:j+1] // reuses the column of an earlier solve, if there is one
	u.h[j] = slices.Grow(u.h[j][:0], k)[:k]
	clear(u.h[j])
	return u.h[j]
}
