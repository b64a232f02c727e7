package boxqp

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// maxObserved is the highest rank of a G that is factorised.
const maxObserved = 1000

// observed is G = UUᵀ, for accurate observations that are too few and too wide to be lumped.
// Each would cost GMRES an iteration in every solve.
type observed struct{ u, cu [][]float64 }

// seekObserved tries to factorise G, and to bring it into the preconditioner.
func (sys *system) seekObserved(ctx context.Context) error {
	q := sys.Quadratic
	q.observedSought = true
	f, err := lowRankFactor(q.n, maxObserved, func(dst, s []float64) error {
		_, err := q.unweighted(ctx, dst, s, 0)
		return err
	})
	if f == nil {
		return err
	}
	o := &observed{u: f.Columns}
	for _, column := range o.u {
		image := make([]float64, q.n)
		if err := q.c.multiply(ctx, image, column); err != nil {
			return err
		}
		o.cu = append(o.cu, image)
	}
	q.observed = o
	return sys.precondition(ctx)
}

// woodbury turns an approximation P to the inverse of I + TC into one to that of
// I + (T + weight·UUᵀ)C, which is P − PU(I/weight + UᵀCPU)⁻¹UᵀCP.
type woodbury struct {
	*observed
	base   approximation
	weight float64

	pu    [][]float64
	inner mat.LU
}

func (w *woodbury) Factorize(ctx context.Context, t []float64) error {
	if err := w.base.Factorize(ctx, t); err != nil {
		return err
	}
	rank := len(w.u)
	transposed := mat.NewDense(rank, rank, nil)
	w.pu = make([][]float64, rank)
	for k, column := range w.u {
		w.pu[k] = make([]float64, len(t))
		w.base.Solve(w.pu[k], column)
		kernels.Dots(transposed.RawRowView(k), w.cu, w.pu[k])
		transposed.RawRowView(k)[k] += 1 / w.weight
	}
	w.inner.Factorize(transposed)
	return ctx.Err()
}

func (w *woodbury) Solve(z, r []float64) {
	w.base.Solve(z, r)
	h := make([]float64, len(w.u))
	kernels.Dots(h, w.cu, z)
	v := mat.NewVecDense(len(h), h)
	_ = w.inner.SolveVecTo(v, true, v) // its only error warns of ill-conditioning
	kernels.Subtract(h, w.pu, z)
}
