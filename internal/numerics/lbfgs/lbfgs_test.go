package lbfgs_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/lbfgs"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// The dense update is H ← (I − syᵀ/sᵀy)·H·(I − ysᵀ/sᵀy) + ssᵀ/sᵀy.
func TestTheUpdateIsThatOfBFGS(t *testing.T) {
	const n, kept, gamma = 7, 3, 0.3
	rng, p := dt.NewRand(1), floats.Span(make([]float64, n), 1, 5)
	learner := lbfgs.NewUpdate(nil, 1, nil, kept)
	for range kept + 2 {
		s, y := rng.Vector(n), rng.Vector(n)
		floats.AddScaled(y, 3, s)
		learner.Learn(lbfgs.Pair{Step: s, Dual: floats.DivTo(make([]float64, n), s, p), Change: y, Curvature: floats.Dot(s, y)})
	}
	if learner.Learn(lbfgs.Pair{Curvature: -1}); len(learner.Pairs) != kept {
		t.Fatalf("%d pairs are kept", len(learner.Pairs))
	}
	h := mat.DenseCopyOf(mat.NewDiagDense(n, floats.ScaleTo(make([]float64, n), gamma, p)))
	for _, pair := range learner.Pairs {
		s, y := mat.NewVecDense(n, pair.Step), mat.NewVecDense(n, pair.Change)
		var v mat.Dense
		v.Outer(-1/pair.Curvature, s, y)
		for i := range n {
			v.Set(i, i, v.At(i, i)+1)
		}
		h.Product(&v, mat.DenseCopyOf(h), v.T())
		h.RankOne(h, 1/pair.Curvature, s, s)
	}

	update, r, dual := lbfgs.NewUpdate(nil, gamma, learner.Pairs, kept), rng.Vector(n), make([]float64, n)
	update.Before(dual, r)
	z := floats.MulTo(make([]float64, n), p, dual)
	update.After(z, dual)
	if floats.Mul(dual, p); !floats.EqualApprox(dual, z, 1e-12) {
		t.Errorf("P times the dual is %v, not %v", dual, z)
	}
	if floats.Scale(gamma, z); !floats.EqualApprox(z, dt.Mul(h, r), 1e-12) {
		t.Errorf("got %v, want %v", z, dt.Mul(h, r))
	}
}
