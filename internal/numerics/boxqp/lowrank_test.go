package boxqp

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// wide is a set of accurate observations, each of all the variables.
type wide struct {
	h        *mat.Dense
	products int
}

func newWide(rng dt.Rand, m, n int, accuracy float64) *wide {
	h := mat.DenseCopyOf(rng.Matrix(m, n))
	h.Scale(1/accuracy/math.Sqrt(float64(n)), h)
	return &wide{h: h}
}

func (w *wide) hessian(_ context.Context, dst, s []float64, _ float64) (float64, error) {
	w.products++
	clear(dst)
	for i := range w.h.RawMatrix().Rows {
		floats.AddScaled(dst, floats.Dot(w.h.RawRowView(i), s), w.h.RawRowView(i))
	}
	return 0, nil
}

// problem asks for a random state, which may not fall below zero by more than depth.
func (w *wide) problem(rng dt.Rand, depth float64) Problem {
	_, n := w.h.Dims()
	p := Problem{
		B: make([]float64, n), X: make([]float64, n),
		Box:  bounds.Box{Lower: slices.Repeat([]float64{-depth}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n)},
		Goal: func(value float64) (gap, drift float64) { return -1e-8 * value, -1e-9 * value },
	}
	dt.Must(w.hessian(context.Background(), p.B, rng.Vector(n), 0))
	return p
}

func TestAnEnsembleThatMeetsManyBounds(t *testing.T) {
	const n, count = maxDense + 100, 15
	for seed := range 5 {
		rng := dt.NewRand(seed)
		var members [][]float64
		for range count {
			members = append(members, rng.Vector(n))
		}
		b, w := dt.Must(covariance.Ensemble(members, nil)), newWide(rng, 40, n, 1e-3)
		p := w.problem(rng, 0.05)
		q := NewQuadratic(dt.Must(NewCovariance(t.Context(), b)), w.hessian, 0)
		s := dt.Must(q.Minimize(t.Context(), p))
		implied := make([]float64, n)
		dt.Must(b.Apply(t.Context(), implied, s.Dual, operators.Accuracy{}))
		if !s.Met || s.Value >= 0 || floats.Min(s.To) != -0.05 || !floats.EqualApprox(implied, s.To, 1e-10) || w.products > 2*count {
			t.Errorf("seed %d: a value of %v with a gap of %g, after %d products", seed, s.Value, s.Gap, w.products)
		}

		// On a face, the held variables stay still, as between equal bounds.
		held := make([]bool, n)
		held[0], held[7] = true, true
		step := dt.Must(dt.Must(q.Hold(t.Context(), held)).Solve(t.Context(), p.B, 1e-8))
		p.Box = bounds.Box{Lower: slices.Repeat([]float64{-1e9}, n), Upper: slices.Repeat([]float64{1e9}, n)}
		p.Box.Lower[0], p.Box.Upper[0], p.Box.Lower[7], p.Box.Upper[7] = 0, 0, 0, 0
		if want := dt.Must(q.Minimize(t.Context(), p)).To; !floats.EqualApprox(step, want, 1e-9) || math.Abs(step[7]) > 1e-12 {
			t.Errorf("seed %d: the step on a face is off by %g", seed, floats.Distance(step, want, 2))
		}
	}
}

func TestWideObservationsAreFactorised(t *testing.T) {
	testenv.Slow(t)
	const m, n = longestCycle + 20, maxDense + 1
	rng := dt.NewRand(4)
	w := newWide(rng, m, n, 1e-2)
	for i := range m {
		floats.Scale(math.Pow(10, -2*rng.Float64()), w.h.RawRowView(i))
	}
	p := w.problem(rng, 0.3)
	s := dt.Must(NewQuadratic(dt.Must(NewCovariance(t.Context(), operators.Identity(n))), w.hessian, 0).Minimize(t.Context(), p))
	t.Log(w.products)
	if !s.Met || w.products > 5*m {
		t.Errorf("a value of %v with a gap of %g, after %d products", s.Value, s.Gap, w.products)
	}
}

func TestThePartOfAStepThatIsWithinTheBoundsIsKept(t *testing.T) {
	c := dt.Must(NewCovariance(t.Context(), operators.Identity(2)))
	products := 0
	q := NewQuadratic(c, func(_ context.Context, dst, _ []float64, _ float64) (float64, error) {
		products++
		clear(dst)
		return 0, nil
	}, 0)
	r := &search{Quadratic: q, b: []float64{-4, 2}, lower: []float64{-1, -1}, upper: []float64{9, 9}, last: make([]float64, 2)}
	m := move{u: []float64{-4, 2}, s: []float64{-4, 2}, g: make([]float64, 2)}
	if dt.Must(r.offer(t.Context(), m, make([]side, 2))) || !slices.Equal(r.part.s, []float64{-1, 0.5}) || q.Decrease() != 4.375 || products > 0 {
		t.Errorf("kept %v, which gains %v", r.part.s, q.Decrease())
	}
}

func TestManyEasySolvesOfASmallSystemGiveWayToAFactorisation(t *testing.T) {
	const n = cheapDense
	rng := dt.NewRand(5)
	w := newWide(rng, n/hardShare/2, n, 1e-3)
	q := NewQuadratic(dt.Must(NewCovariance(t.Context(), operators.Identity(n))), w.hessian, 0)
	for range 4 {
		if s := dt.Must(q.Minimize(t.Context(), w.problem(rng, 0.3))); !s.Met {
			t.Errorf("a value of %v with a gap of %g", s.Value, s.Gap)
		}
	}
	if w.products > 3*n {
		t.Errorf("it took %d products", w.products)
	}
}
