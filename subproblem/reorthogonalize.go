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
// that builds the next direction is no longer that of x. But the steps satisfy
//
//	αⱼcⱼ = rⱼ − rⱼ₊₁ − Σᵢ hᵢⱼ rᵢ   (i ≤ j)
//
// exactly, so there are weights tⱼ ≈ 1 for which b − Σ tⱼαⱼcⱼ = tₖ₋₁rₖ. The
// point Σ tⱼαⱼpⱼ, which is the iterate of the full orthogonalisation method (FOM),
// has that residual with a gap larger by Σ|tⱼ − 1|αⱼ‖Eⱼpⱼ‖ at most. It is the
// point returned, unless one of the paper's tests ends the iteration.
type basis struct {
	active bool // false if reorthogonalisation was not asked for, or has ended

	r, z  [][]float64 // the residuals, and the preconditioned ones if there is a P
	beta  []float64
	alpha []float64
	err   []float64   // upper bounds on αⱼ‖Eⱼpⱼ‖_{A⁻¹}
	h     [][]float64 // h[j][i] is hᵢⱼ

	t, sums []float64 // the tⱼ, and scratch space for finding them
	along   []float64 // the coefficients of one Gram–Schmidt pass

	bytes, granted int64 // the memory in use, and the memory known to be available
}

// preconditioned returns the zⱼ, which without a preconditioner are the rⱼ.
func (u *basis) preconditioned() [][]float64 {
	if len(u.z) == 0 {
		return u.r
	}
	return u.z
}

// fits reports whether the machine has room for the bytes in use. It asks for more than
// that, since asking takes longer than an iteration of a small problem.
func (u *basis) fits() bool {
	if u.bytes <= u.granted {
		return true
	}
	more := u.bytes - u.granted + min(u.bytes, 32<<20)
	u.granted += more
	return memory.SpareFor("reorthogonalisation", float64(more))
}

// extendBasis stores the current residual. If there is no memory for it, or the basis
// already spans the whole space, it ends reorthogonalisation instead.
func (s *solver) extendBasis() {
	u, n := s.basis, len(s.b)
	if !u.active {
		return
	}
	if u.bytes += 8 * int64(n+len(s.res.z)+len(u.r)); u.bytes > s.settings.Memory || len(u.r) == n || !u.fits() {
		s.moveToFOMIterate()
		return
	}
	u.r, u.beta = append(u.r, s.work.clone(s.res.r)), append(u.beta, s.now.beta)
	if s.preconditioned() {
		u.z = append(u.z, s.work.clone(s.res.z))
	}
}

// nextResidual makes r orthogonal to every stored residual, in the inner product
// of P, and preconditions it. The step that led to r had length alpha.
func (s *solver) nextResidual(ctx context.Context, alpha float64, c product) error {
	u := s.basis
	if !u.active {
		return s.precondition(ctx)
	}
	h := u.addColumn()
	u.alpha, u.err = append(u.alpha, alpha), append(u.err, alpha*c.err)
	// A pass that removes most of r leaves rounding errors that are not orthogonal to the
	// basis, so it is repeated once.
	for range 2 {
		removed := u.orthogonalize(s.res.r, h)
		if err := s.precondition(ctx); err != nil || s.now.beta > removed {
			return err
		}
	}
	return nil
}

// orthogonalize is a pass of classical Gram–Schmidt, which unlike the modified kind
// can be blocked. It adds the coefficients to h, and returns the squared norm of
// what it removed.
func (u *basis) orthogonalize(r, h []float64) (removed float64) {
	u.along = slices.Grow(u.along[:0], max(len(h), 8))[:len(h)]
	dots(u.along, u.preconditioned(), r)
	for i, beta := range u.beta {
		u.along[i] /= beta
		h[i] += u.along[i]
		removed += u.along[i] * u.along[i] * beta
	}
	subtract(u.along, u.r, r)
	return removed
}

// fomWeights finds the tⱼ. It returns the factor that turns rₖ into the residual of the
// FOM iterate, and the increase in the residual gap at that point.
func (u *basis) fomWeights() (factor, increase float64) {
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
			increase += math.Abs(tj-1) * u.err[j]
		}
	}
	return 1 / t, increase
}

// moveToFOMIterate moves x to the point whose residual is a multiple of r, and ends
// reorthogonalisation. The iteration can go on from there as plain CG.
func (s *solver) moveToFOMIterate() {
	u, now := s.basis, &s.now
	if !u.active {
		return
	}
	u.active, s.res.unprojected = false, nil
	defer s.updateInnerProducts()
	s.harvestPairs()
	factor, increase := u.fomWeights()
	if !numeric.Finite(factor) || factor == 0 { // the FOM iterate does not exist, so no bound holds from here on
		now.gap.widen(math.Inf(1))
		return
	}
	// Since pⱼ = zⱼ + (βⱼ/βⱼ₋₁)pⱼ₋₁, the change Σ(tⱼ − 1)αⱼpⱼ is Σ dⱼzⱼ. The change in P⁻¹x
	// is Σ dⱼrⱼ, except that any Ritz pairs must first be applied to that sum.
	d, z, sum := 0.0, u.preconditioned(), s.x.bar
	if s.recycling() {
		sum = make([]float64, len(s.b))
	}
	for j, t := range slices.Backward(u.t) {
		d += (t - 1) * u.alpha[j]
		axpy(d, z[j], s.x.v)
		if s.preconditioned() {
			axpy(d, u.r[j], sum)
		}
		if j > 0 {
			d *= u.beta[j] / u.beta[j-1]
		}
	}
	if s.recycling() {
		s.applyPairsDual(s.c, sum)
		axpy(1, s.c, s.x.bar)
	}
	s.p.scale(factor)
	floats.Scale(factor, s.res.r)
	floats.Scale(factor, s.res.z)
	now.beta, now.baseBeta = factor*factor*now.beta, factor*factor*now.baseBeta
	now.gap.widen(increase)
}
