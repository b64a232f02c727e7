package innovation

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Pattern has a set for each observation: the nearest of those before it, and last itself.
type Pattern [][]int32

// Pattern takes the observations in a seeded random order, in which the early ones have
// distant neighbours and so carry the large scales.
func (l *Local) Pattern(ctx context.Context, neighbours int) (Pattern, error) {
	points := l.positions()
	ranks := numeric.UpTo[int32](len(points))
	rand.New(rand.NewPCG(3, 4)).Shuffle(len(ranks), func(i, j int) { ranks[i], ranks[j] = ranks[j], ranks[i] })
	t, p := newTree(points, ranks), make(Pattern, len(points))
	return p, inParallel(ctx, len(p), rowGrain, func(_ *patch, i int) {
		earlier, _ := t.nearest(points[i], neighbours, ranks[i])
		p[i] = append(earlier, int32(i))
	})
}

// Thin returns one set in so many. Their predictions are a sample of the whole likelihood.
func (p Pattern) Thin(every int) (some Pattern) {
	for i := 0; i < len(p); i += every {
		some = append(some, p[i])
	}
	return some
}

// Factor is Vecchia's approximation S⁻¹ ≈ GᵀG, a sparse inverse Cholesky factor. Each row of G
// gives the standardised error of predicting an observation from its neighbours.
type Factor struct {
	pattern Pattern
	rows    [][]float64
}

// Factor takes about (neighbours × the length of a stencil)²/2 entries of B for each
// set of the pattern, on all cores. With only some of the sets, it serves only to predict.
func (l *Local) Factor(ctx context.Context, p Pattern) (*Factor, error) {
	f := &Factor{pattern: p, rows: make([][]float64, len(p))}
	err := inParallel(ctx, len(p), rowGrain, func(w *patch, i int) {
		f.rows[i] = make([]float64, len(p[i]))
		w.regress(f.rows[i], l, p[i])
	})
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(f.rows, func(g []float64) bool { return !(g[len(g)-1] > 0) }) {
		return nil, errIndefinite
	}
	return f, nil
}

// Preconditioner returns the factor on so many neighbours, or nil if the system has no cheap
// entries or they are too near to singular.
func (s *System) Preconditioner(ctx context.Context, neighbours int) *Factor {
	l := s.roughly()
	if l == nil {
		return nil
	}
	p, err := l.Pattern(ctx, neighbours)
	if err != nil {
		return nil
	}
	f, _ := l.Factor(ctx, p) // a solve does without, and notices for itself that ctx has ended
	return f
}

func combine(g []float64, set []int32, x []float64) (sum float64) {
	for k, i := range set {
		sum += g[k] * x[i]
	}
	return sum
}

// Apply overwrites z with GᵀG·r, and returns rᵀz.
func (f *Factor) Apply(z, r []float64) (rz float64) {
	clear(z)
	for i, g := range f.rows {
		whitened := combine(g, f.pattern[i], r)
		for k, other := range f.pattern[i] {
			z[other] += g[k] * whitened
		}
		rz += whitened * whitened
	}
	return rz
}

// Predict predicts the last innovation of each set from the others.
func (f *Factor) Predict(d []float64) Predictions {
	p := Predictions{make([]float64, len(f.rows)), make([]float64, len(f.rows))}
	for i, g := range f.rows {
		p.set(i, g, f.pattern[i], d)
	}
	return p
}

// set makes prediction i from the coefficients that [patch.regress] gives.
func (p Predictions) set(i int, g []float64, set []int32, d []float64) {
	p.Sigmas[i] = 1 / g[len(g)-1]
	p.Errors[i] = combine(g, set, d) * p.Sigmas[i]
}
