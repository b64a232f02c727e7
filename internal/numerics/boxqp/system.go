package boxqp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Systems are solved directly up to the order alwaysDense, at which a factorisation takes
// about a millisecond. Up to the order maxDense, the direct method takes over once GMRES has failed on
// a system. Up to cheapDense it also does so once GMRES has taken as many products as forming G does.
const alwaysDense, cheapDense, maxDense = 200, 400, 2000

// A held variable is an observation of its bound with a small variance, which keeps the
// systems regular where C makes held variables dependent. Residuals are computed without it,
// so it slows the iterations a little and does not change their limit. It must stay above the errors
// of the factorisation, or of the preconditioner.
const directVariance, iterativeVariance = 1e-13, 1e-9

// direct reports whether systems are solved by factorising them.
func (q *Quadratic) direct() bool { return q.g != nil || q.n <= alwaysDense }

// heldVariance returns the variance of a held variable.
func (q *Quadratic) heldVariance() float64 {
	if q.direct() {
		return directVariance
	}
	return iterativeVariance
}

// system is I + (G + Θ)C for a diagonal Θ ≥ 0, ready to be solved.
type system struct {
	*Quadratic
	theta []float64
	held  []side    // may be nil
	rows  []float64 // the weight of each row in the norm of a residual

	approximate approximation
	limit       int // on the iterations of a solve; 0 for the default

	lu     blas64.General
	pivots []int // nil unless it is solved directly
}

// heldRowWeight makes an error in a held variable count so many times more than the same
// error in a free one. It is about one over the standard deviation of a variable of a smooth
// field, given its neighbours.
const heldRowWeight = 100

// newSystem keeps theta. Residuals are measured in about the norm of (C⁻¹ + G + Θ)⁻¹, except in the
// held variables, whose residuals would outweigh all others. held may be nil.
func (q *Quadratic) newSystem(ctx context.Context, theta []float64, held []side) (sys *system, err error) {
	sys = &system{Quadratic: q, theta: theta, held: held, rows: make([]float64, q.n)}
	if q.direct() {
		return sys, sys.factorize(ctx)
	}
	return sys, sys.precondition(ctx)
}

func (sys *system) precondition(ctx context.Context) (err error) {
	q, theta, held := sys.Quadratic, sys.theta, sys.held
	if err := q.lump(ctx); err != nil {
		return err
	}
	t := floats.AddScaledTo(make([]float64, q.n), theta, q.weight, q.lumped)
	for j := range t {
		if sys.rows[j] = 1 / math.Sqrt(1+t[j]); held != nil && held[j] != free {
			sys.rows[j] = min(sys.rows[j], heldRowWeight*math.Sqrt(1+q.weight*q.lumped[j])/t[j])
		}
	}
	if sys.approximate, err = q.c.approximation(ctx); err != nil {
		return err
	}
	if q.observed != nil {
		sys.approximate = &woodbury{observed: q.observed, base: sys.approximate, weight: q.weight}
	}
	return sys.approximate.Factorize(ctx, t)
}

const (
	// lumpingAccuracy is ample for a preconditioner.
	lumpingAccuracy = 1e-3

	// lumpingError is the largest relative error in a product at which the lumped G is still used.
	lumpingError = 0.5
)

// lump sums the rows of G, as is done for the mass matrix of finite elements. For
// observations that are interpolated from a grid, that shares each among its nodes. For others,
// such as those through a model, the sums may mean nothing. So they are tried on a vector as
// smooth as C makes it, and are replaced by zeros if they fail.
func (q *Quadratic) lump(ctx context.Context) error {
	if q.lumped != nil {
		return nil
	}
	sums, smooth, image := make([]float64, q.n), make([]float64, q.n), make([]float64, q.n)
	if _, err := q.unweighted(ctx, sums, slices.Repeat([]float64{1}, q.n), lumpingAccuracy); err != nil {
		return err
	}
	if err := q.c.multiply(ctx, smooth, numeric.Normals(q.n, 25, 26)); err != nil {
		return err
	}
	if _, err := q.unweighted(ctx, image, smooth, lumpingAccuracy); err != nil {
		return err
	}
	q.lumped = numeric.Map(sums, func(sum float64) float64 { return max(sum, 0) })
	if floats.Mul(smooth, q.lumped); floats.Distance(smooth, image, 2) > lumpingError*floats.Norm(image, 2) {
		clear(q.lumped)
	}
	return nil
}

func (q *Quadratic) formDense(ctx context.Context) error {
	if q.g != nil {
		return nil
	}
	if err := q.c.formDense(ctx); err != nil {
		return err
	}
	g, err := matrixOf(ctx, q.n, func(ctx context.Context, dst, s []float64) error {
		_, err := q.unweighted(ctx, dst, s, 0)
		return err
	})
	if err == nil {
		q.g, q.gc, q.krylov = g, new(mat.Dense), gmres{}
		q.gc.Mul(g, q.c.dense)
	}
	return err
}

// factorize scales the rows first, so that the choice of pivots does not depend on Θ.
func (sys *system) factorize(ctx context.Context) error {
	if err := sys.formDense(ctx); err != nil {
		return err
	}
	k := mat.NewDense(sys.n, sys.n, nil)
	for j, theta := range sys.theta {
		row := floats.ScaleTo(k.RawRowView(j), sys.weight, sys.gc.RawRowView(j))
		kernels.Axpy(theta, sys.c.dense.RawRowView(j), row)
		row[j]++
		sys.rows[j] = 1 / largest(row)
		floats.Scale(sys.rows[j], row)
	}
	sys.lu, sys.pivots = k.RawMatrix(), make([]int, sys.n)
	if !lapack64.Getrf(sys.lu, sys.pivots) {
		return errBreakdown
	}
	return nil
}

const (
	// productMargin is the factor by which products with G are more accurate than the solve
	// that they serve.
	productMargin = 1e4

	// GMRES restarts after as many iterations as the memory allows, between these.
	shortestCycle, longestCycle = 20, 300

	// defaultIterations ends a solve that its preconditioner does not suit.
	defaultIterations = 10 * longestCycle

	// A system of order n is hard if it takes n/hardShare iterations, which cost about as much
	// as forming G.
	hardShare = 4
)

// solve improves d, until the residual is at most the fraction tolerance of r.
func (sys *system) solve(ctx context.Context, d move, r []float64, tolerance float64) error {
	change := sys.newMove()
	for j := range r {
		change.u[j] = sys.rows[j] * (r[j] - d.u[j] - d.g[j] - sys.theta[j]*d.s[j])
	}
	if sys.pivots != nil {
		lapack64.Getrs(blas.NoTrans, sys.lu, blas64.General{Rows: sys.n, Cols: 1, Stride: 1, Data: change.u}, sys.pivots)
	} else {
		target := tolerance * floats.Norm(floats.MulTo(change.s, r, sys.rows), 2)
		limit, mayFactorize := cmp.Or(sys.limit, defaultIterations), sys.limit == 0 && sys.n <= maxDense
		if mayFactorize {
			limit = sys.n / hardShare
		}
		mayObserve := sys.limit == 0 && !mayFactorize && !sys.observedSought && largest(sys.lumped) == 0
		if mayObserve {
			limit = longestCycle
		}
		solved, err := sys.iterate(change.u, target, limit, func(m move) error { return sys.complete(ctx, m, tolerance/productMargin) })
		if err != nil {
			return err
		}
		if !solved && mayObserve {
			if err := sys.seekObserved(ctx); err != nil {
				return err
			}
			return sys.solve(ctx, d, r, tolerance)
		}
		if mayFactorize && (!solved || sys.n <= cheapDense && sys.products > sys.n) {
			if err := sys.factorize(ctx); err != nil {
				return err
			}
			return sys.solve(ctx, d, r, tolerance)
		}
	}
	err := sys.complete(ctx, change, 0)
	d.add(1, change)
	return err
}

// iterate overwrites a weighted residual with the dual that removes it, by GMRES with the
// preconditioner on the right. complete computes s and g from u.
func (sys *system) iterate(v []float64, target float64, limit int, complete func(move) error) (solved bool, err error) {
	m, unweighted := sys.newMove(), make([]float64, sys.n)
	cycle := min(max(int(sys.memory/8/int64(sys.n)), shortestCycle), longestCycle)
	solved, err = sys.krylov.solve(v, target, cycle, limit, func(dst, x []float64) error {
		sys.approximate.Solve(m.u, floats.DivTo(unweighted, x, sys.rows))
		err := complete(m)
		for j, row := range sys.rows {
			dst[j] = row * (m.u[j] + m.g[j] + sys.theta[j]*m.s[j])
		}
		return err
	})
	sys.approximate.Solve(v, floats.DivTo(unweighted, v, sys.rows))
	return solved, err
}
