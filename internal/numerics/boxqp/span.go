package boxqp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// If C = LLᵀ has low rank, as an ensemble's has, far more bounds are met than there are
// directions to move in, and the systems of the other methods are nearly singular. But s = Lv
// has few unknowns. With RᵀR = I + LᵀGL and w = Rv, the step is the projection of R⁻ᵀLᵀb onto
// a polyhedron, which a dual active-set method finds exactly.
//
// Reference: Goldfarb and Idnani, A numerically stable dual method for solving strictly convex
// quadratic programs, Math. Programming 27 (1983).

const (
	maxSpan = 300

	// The method is given up after so many changes of the active set for each unknown. It usually needs a
	// few.
	changesPerUnknown = 50

	// A normal depends on others if under this fraction of it is outside their span.
	dependentNormal = 1e-11

	// Rounding may move s by this fraction of the step without bounds, from which it is reached.
	spanRounding = 1000 * numeric.Epsilon
)

// span returns L, or nil if C is small, offers its entries or has a high rank.
func (c *Covariance) span(ctx context.Context) (*factor, error) {
	if c.spanSought || len(c.sigma) <= alwaysDense {
		return c.root, nil
	}
	approximate, err := c.approximation(ctx)
	if _, byProducts := approximate.(*precondition.LowRank); byProducts {
		c.root, err = lowRankFactor(len(c.sigma), maxSpan, func(dst, x []float64) error { return c.multiply(ctx, dst, x) })
	}
	c.spanSought = err == nil
	return c.root, err
}

// reducedFactor returns R.
func (q *Quadratic) reducedFactor(ctx context.Context, l *factor) (blas64.Triangular, bool, error) {
	rank := len(l.Columns)
	if q.reduced == nil {
		reduced, image := make([]float64, rank*rank), make([]float64, q.n)
		for k, column := range l.Columns {
			if _, err := q.unweighted(ctx, image, column, 0); err != nil {
				return blas64.Triangular{}, false, err
			}
			kernels.Dots(reduced[k*rank+k:(k+1)*rank], l.Columns[k:], image)
		}
		q.reduced = reduced
	}
	h := floats.ScaleTo(make([]float64, rank*rank), q.weight, q.reduced)
	for k := range rank {
		h[k*rank+k]++
	}
	root, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: rank, Stride: rank, Data: h})
	return root, ok, nil
}

// projection is the state of the dual active-set method.
type projection struct {
	*search
	l    *factor
	root blas64.Triangular
	w    []float64

	active []activeBound
	basis  [][]float64 // orthonormal, for the normals of the active bounds in turn
}

type activeBound struct {
	j           int
	side        side
	force       float64
	normal      []float64 // in w, pointing inwards
	coordinates []float64 // of the normal, in the basis up to its own vector
}

// newProjection holds no bounds yet. It returns nil unless C has low rank.
func (r *search) newProjection(ctx context.Context) (*projection, error) {
	l, err := r.c.span(ctx)
	if l == nil {
		return nil, err
	}
	root, ok, err := r.reducedFactor(ctx, l)
	if !ok {
		return nil, err
	}
	return &projection{search: r, l: l, root: root, w: make([]float64, root.N)}, nil
}

// start sets w to the minimiser for b without bounds.
func (p *projection) start(b []float64) {
	kernels.Dots(p.w, p.l.Columns, b)
	p.divide(blas.Trans, p.w)
}

// step overwrites s with that of w, and returns v.
func (p *projection) step(s []float64) []float64 {
	v := p.divide(blas.NoTrans, slices.Clone(p.w))
	clear(s)
	kernels.Subtract(floats.ScaleTo(make([]float64, len(v)), -1, v), p.l.Columns, s)
	return v
}

// holdStill makes the basis span the normals of the variables marked.
func (p *projection) holdStill(held []bool) {
	for j := range held {
		if held[j] {
			normal := p.divide(blas.Trans, p.l.Row(j))
			if _, rest := p.split(normal); independent(rest, normal) {
				p.hold(activeBound{j: j, normal: normal})
			}
		}
	}
}

func independent(rest, normal []float64) bool {
	return floats.Norm(rest, 2) > dependentNormal*floats.Norm(normal, 2)
}

// withinSpan offers the exact step, if C has low rank.
func (r *search) withinSpan(ctx context.Context) error {
	p, err := r.newProjection(ctx)
	if p == nil {
		return err
	}
	p.start(r.b)
	m := r.newMove()
	length := floats.Norm(p.step(m.s), 2)
	for range changesPerUnknown * len(p.w) {
		if err := ctx.Err(); err != nil {
			return err
		}
		v := p.step(m.s)
		for _, a := range p.active {
			m.s[a.j] = r.bound(a.j, a.side)
		}
		j, by := r.mostViolated(m.s)
		if m.rounding = spanRounding * max(length, floats.Norm(v, 2)); by <= m.rounding/2 || !p.enforce(j, m.s[j]) {
			p.l.preimage(m.u, v)
			return p.finish(ctx, m)
		}
	}
	return nil
}

// divide overwrites x with R⁻¹x or R⁻ᵀx.
func (p *projection) divide(t blas.Transpose, x []float64) []float64 {
	blas64.Trsv(t, p.root, blas64.Vector{N: len(x), Inc: 1, Data: x})
	return x
}

// split returns the coordinates of a normal in the basis, and the part of it that is outside.
func (p *projection) split(normal []float64) (coordinates, rest []float64) {
	coordinates, rest = make([]float64, len(p.basis)), slices.Clone(normal)
	for range 2 {
		for k, b := range p.basis {
			c := kernels.Dot(b, rest)
			kernels.Axpy(-c, b, rest)
			coordinates[k] += c
		}
	}
	return coordinates, rest
}

func (p *projection) hold(a activeBound) {
	coordinates, rest := p.split(a.normal)
	length := floats.Norm(rest, 2)
	a.coordinates = slices.Concat(coordinates, []float64{length})
	p.active, p.basis = append(p.active, a), append(p.basis, floats.ScaleTo(rest, 1/length, rest))
}

// enforce raises the Lagrange multiplier of variable j, which is at s, until the variable is on its
// bound. It frees each variable whose multiplier falls to zero on the way, and reports whether the
// bound was reached.
func (p *projection) enforce(j int, s float64) bool {
	a := activeBound{j: j, side: atLower, normal: p.divide(blas.Trans, p.l.Row(j))}
	if s > p.upper[j] {
		a.side = atUpper
		floats.Scale(-1, a.normal)
	}
	for violation := math.Abs(s - p.bound(j, a.side)); ; {
		relief, rest := p.split(a.normal)
		rate, t, freed := kernels.Dot(rest, rest), math.Inf(1), -1
		if independent(rest, a.normal) {
			t = violation / rate
		}
		for k, held := range slices.Backward(p.active) {
			relief[k] /= held.coordinates[k]
			floats.AddScaled(relief[:k], -relief[k], held.coordinates[:k])
			if relief[k] > 0 && held.force/relief[k] < t {
				t, freed = held.force/relief[k], k
			}
		}
		if !(t < huge) {
			return false
		}
		kernels.Axpy(t, rest, p.w)
		for k := range p.active {
			p.active[k].force = max(p.active[k].force-t*relief[k], 0)
		}
		if a.force, violation = a.force+t, max(violation-t*rate, 0); freed < 0 {
			p.hold(a)
			return true
		}
		later := slices.Clone(p.active[freed+1:])
		p.active, p.basis = p.active[:freed], p.basis[:freed]
		for _, held := range later {
			p.hold(held)
		}
	}
}

// finish offers m with its multipliers. The gradient does not show those, since it is balanced
// only within the span.
func (p *projection) finish(ctx context.Context, m move) error {
	m.forces = make([]float64, p.n)
	held := make([]side, p.n)
	for _, a := range p.active {
		held[a.j], m.forces[a.j] = a.side, float64(a.side)*a.force
	}
	if err := p.c.multiply(ctx, m.s, m.u); err != nil {
		return err
	}
	near, err := p.offer(ctx, m, held)
	if near || err != nil {
		return err
	}
	// A step that is lost in rounding still bounds what any other can gain.
	return p.price(ctx, new(candidate), m, make([]float64, p.n))
}
