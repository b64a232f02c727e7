package boxqp

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Hessian overwrites dst with Gs, to the accuracy omega if it can, and returns the accuracy
// reached. Those are as in [operators.Accuracy].
type Hessian func(ctx context.Context, dst, s []float64, omega float64) (reached float64, err error)

// Quadratic is B and G, with what has been learnt about G. Inside it, all vectors are in
// standard deviations, and G is scaled to match.
type Quadratic struct {
	c       *Covariance
	hessian Hessian
	memory  int64
	n       int
	work    []float64

	// weight multiplies G and b. Damping by λ is the weight 1/(1 + λ).
	weight float64

	lumped []float64  // a diagonal that acts like G on smooth vectors
	g, gc  *mat.Dense // G and GC, once systems are solved directly
	krylov gmres

	reduced        []float64 // LᵀGL, if C has a factor L of low rank
	observed       *observed // nil unless G has been factorised
	observedSought bool

	products int     // with G
	decrease float64 // see Decrease
}

// NewQuadratic takes a nil hessian as G = 0. memory is the most bytes of Krylov vectors, or
// 0 for the default.
func NewQuadratic(c *Covariance, hessian Hessian, memory int64) *Quadratic {
	if hessian == nil {
		hessian = func(_ context.Context, dst, _ []float64, _ float64) (float64, error) {
			clear(dst)
			return 0, nil
		}
	}
	n := len(c.sigma)
	return &Quadratic{c: c, hessian: hessian, memory: cmp.Or(memory, numeric.DefaultMemory), n: n, work: make([]float64, n), weight: 1}
}

// Decrease returns what the best step of the minimisation in progress gains.
func (q *Quadratic) Decrease() float64 { return q.decrease }

// errBreakdown says that an iteration has overflowed, or met a matrix that is singular in
// double precision. It ends that iteration alone.
var errBreakdown = errors.New("the iteration broke down")

// huge is a number of standard deviations that only a breakdown reaches.
const huge = 1e100

func sound(v []float64) bool { return kernels.Dot(v, v) < huge*huge }

// unweighted overwrites dst with Gs, without the weight.
func (q *Quadratic) unweighted(ctx context.Context, dst, s []float64, omega float64) (float64, error) {
	q.products++
	reached, err := q.hessian(ctx, dst, floats.MulTo(q.work, s, q.c.sigma), omega)
	floats.Mul(dst, q.c.sigma)
	return reached, err
}

// multiply overwrites dst with Gs.
func (q *Quadratic) multiply(ctx context.Context, dst, s []float64, omega float64) (float64, error) {
	reached, err := q.unweighted(ctx, dst, s, omega)
	floats.Scale(q.weight, dst)
	return reached, err
}

// move is a dual u with s = Cu and g = Gs.
type move struct {
	u, s, g  []float64
	forces   []float64 // the multipliers, or nil if they are what balances the gradient
	rounding float64   // in s, beyond that of Cu
}

func (q *Quadratic) newMove() move {
	return move{u: make([]float64, q.n), s: make([]float64, q.n), g: make([]float64, q.n)}
}

// complete computes s and g from u.
func (q *Quadratic) complete(ctx context.Context, m move, omega float64) error {
	if !sound(m.u) {
		return errBreakdown
	}
	if err := q.c.multiply(ctx, m.s, m.u); err != nil {
		return err
	}
	if q.g == nil {
		_, err := q.multiply(ctx, m.g, m.s, omega)
		return err
	}
	for j := range m.g {
		m.g[j] = q.weight * kernels.Dot(q.g.RawRowView(j), m.s)
	}
	return nil
}

func (m move) add(alpha float64, d move) {
	kernels.Axpy(alpha, d.u, m.u)
	kernels.Axpy(alpha, d.s, m.s)
	kernels.Axpy(alpha, d.g, m.g)
}

func (m move) clone() move {
	return move{u: slices.Clone(m.u), s: slices.Clone(m.s), g: slices.Clone(m.g)}
}

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }
