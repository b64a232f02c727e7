package subproblem

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// basis keeps the residuals orthogonal, and accounts for what that removes.
//
// With inexact products the part removed is not negligible, and the residual
// that steers the iteration is no longer that of x. But the steps satisfy
//
//	αⱼcⱼ = rⱼ − rⱼ₊₁ − Σᵢ hᵢⱼ rᵢ   (i ≤ j)
//
// exactly, so there are weights tⱼ ≈ 1 for which b − Σ tⱼαⱼcⱼ = tₖ₋₁rₖ. The
// point Σ tⱼαⱼpⱼ, which is the iterate of the full orthogonalisation method, has
// that residual with a gap larger by Σ|tⱼ − 1|αⱼ‖Eⱼpⱼ‖ at most. It is the
// point returned, unless one of the paper's tests ends the iteration.
type basis struct {
	r, z    [][]float64
	beta    []float64
	alpha   []float64
	err     []float64   // αⱼ‖Eⱼpⱼ‖_{A⁻¹} at most
	h       [][]float64 // h[j][i]
	t, sums []float64
	along   []float64 // the coefficients of one pass

	bytes, granted int64 // those in use, and those that the machine was seen to have
}

// fits reports whether the machine has room for the bytes in use. It asks ahead,
// since asking takes longer than an iteration of a small problem.
func (u *basis) fits() bool {
	if u.bytes <= u.granted {
		return true
	}
	more := u.bytes - u.granted + min(u.bytes, 32<<20)
	u.granted += more
	return memory.Spare(float64(more))
}

// remember stores the current residual, or ends reorthogonalisation when there
// is no room for it.
func (s *solver) remember() {
	u := s.basis
	if u == nil {
		return
	}
	vectors := 1
	if s.preconditioned() {
		vectors = 2
	}
	if u.bytes += 8 * int64(vectors*len(s.r)+len(u.r)); u.bytes > s.Memory || len(u.r) == len(s.r) || !u.fits() {
		s.settle()
		return
	}
	r := s.work.clone(s.r)
	z := r
	if s.preconditioned() {
		z = s.work.clone(s.z)
	}
	u.r, u.z, u.beta = append(u.r, r), append(u.z, z), append(u.beta, s.beta)
}

// nextResidual makes r orthogonal to every stored residual, in the inner product
// of P, and preconditions it. The step that led to r had length alpha.
func (s *solver) nextResidual(ctx context.Context, alpha float64, p product) error {
	u := s.basis
	if u == nil {
		return s.precondition(ctx)
	}
	h := u.addColumn()
	u.alpha, u.err = append(u.alpha, alpha), append(u.err, alpha*p.err)
	// A pass that removes most of r leaves its own rounding errors: repeat it.
	for range 2 {
		removed := u.orthogonalize(s.r, h)
		if err := s.precondition(ctx); err != nil || s.beta > removed {
			return err
		}
	}
	return nil
}

// orthogonalize is a pass of classical Gram–Schmidt, which unlike the modified kind
// can go in blocks. It adds the coefficients to h, and returns the squared norm of
// what it removed.
func (u *basis) orthogonalize(r, h []float64) (removed float64) {
	u.along = slices.Grow(u.along[:0], max(len(h), 8))[:len(h)]
	dots(u.along, u.z, r)
	for i, beta := range u.beta {
		u.along[i] /= beta
		h[i] += u.along[i]
		removed += u.along[i] * u.along[i] * beta
	}
	subtract(u.along, u.r, r)
	return removed
}

// weigh finds the tⱼ, and returns the factor on rₖ and the gap's increase.
func (u *basis) weigh() (factor, moved float64) {
	k := len(u.h)
	u.t, u.sums = slices.Grow(u.t[:0], k)[:k], slices.Grow(u.sums[:0], k)[:k]
	clear(u.sums)
	// The coefficient of rⱼ must vanish: tⱼ₋₁ = tⱼ − Σₗ hⱼₗ tₗ, and t₋₁ = 1.
	t := 1.0
	for j := k - 1; j >= 0; j-- {
		u.t[j] = t
		axpy(t, u.h[j], u.sums[:j+1])
		t -= u.sums[j]
	}
	floats.Scale(1/t, u.t)
	for j, tj := range u.t {
		if tj != 1 {
			moved += math.Abs(tj-1) * u.err[j]
		}
	}
	return 1 / t, moved
}

// settle moves x to the point whose residual is a multiple of r, and drops the
// basis. The iteration can go on from there as plain CG.
func (s *solver) settle() {
	u := s.basis
	if u == nil {
		return
	}
	defer s.measure()
	s.learn(u)
	factor, moved := u.weigh()
	if !numeric.Finite(factor) || factor == 0 { // no such point: nothing more can be shown
		s.gap.widen(math.Inf(1))
		s.basis, s.plain = nil, s.r
		return
	}
	// Since pⱼ = zⱼ + (βⱼ/βⱼ₋₁)pⱼ₋₁, the change Σ(tⱼ − 1)αⱼpⱼ is Σ dⱼzⱼ.
	d, sum := 0.0, s.xBar
	if s.recycling() { // the duals of the zⱼ are then not the rⱼ
		sum = make([]float64, len(s.r))
	}
	for j, t := range slices.Backward(u.t) {
		d += (t - 1) * u.alpha[j]
		axpy(d, u.z[j], s.x)
		if s.preconditioned() {
			axpy(d, u.r[j], sum)
		}
		if j > 0 {
			d *= u.beta[j] / u.beta[j-1]
		}
	}
	if s.recycling() {
		s.dualOf(s.c, sum)
		axpy(1, s.c, s.xBar)
	}
	floats.Scale(factor, s.r)
	floats.Scale(factor, s.p)
	if s.preconditioned() {
		floats.Scale(factor, s.z)
		floats.Scale(factor, s.pBar)
	}
	s.beta, s.plainBeta = factor*factor*s.beta, factor*factor*s.plainBeta
	s.gap.widen(moved)
	s.basis, s.plain = nil, s.r
}
