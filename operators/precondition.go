package operators

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// spectrum is what is known of the eigenvalues of a preconditioned W.
type spectrum struct {
	mu        float64 // at most the smallest, or 0
	given     float64 // mu as it was stated or proved by a floor, or 0
	estimated bool    // mu is an estimate
	largest   float64 // about the largest
}

// preconditioner is an M⁻¹ for the inner solves. If its spectrum has no mu, their
// errors are bounded through the residual and the mu of the scaled W.
type preconditioner struct {
	apply func(z, r []float64) float64 // z = M⁻¹r, and returns rᵀz; nil for M = I
	*spectrum

	work    float64 // of an iteration, as a multiple of one that only scales
	reached float64 // the largest eigenvalue that its own solves have shown
}

// scaling returns the preconditioner D⁻¹.
func (inv *Inverse) scaling() *preconditioner {
	m := &preconditioner{spectrum: &inv.spectrum, work: 1}
	if inv.scale != nil {
		m.apply = func(z, r []float64) float64 { return kernels.Scale(z, inv.scale, r) }
	}
	return m
}

// When a factor is worth trying, and which.
const (
	factorFrom     = 200 // rows
	factorAbove    = 8.0 // the condition number
	incompleteUpTo = 30  // entries in a whole row
	mostNeighbours = 30
)

// candidate is a stored W that a factor may be made from.
type candidate struct {
	matrix  *kernels.Matrix
	weight  []float64 // one over the standard deviations
	balance []float64 // weight, unless it is W itself that has a dominant diagonal
}

// survey returns nil if W is too small for a factor or has no entries to give. It
// raises the floor if the correlations have a dominant diagonal, and returns a bound
// on the largest eigenvalue of the scaled W.
func (inv *Inverse) survey(floor float64) (c *candidate, raised, largest float64) {
	w, ok := inv.w.(storedMatrix)
	if !ok || inv.n < factorFrom {
		return nil, floor, 0
	}
	c = &candidate{matrix: w.stored().matrix, weight: make([]float64, inv.n)}
	for i := range c.weight {
		variance := c.matrix.At(i, i)
		if !(variance > 0) || inv.variances == nil {
			return nil, floor, 0
		}
		c.weight[i] = 1 / math.Sqrt(variance)
	}
	_, radii := c.matrix.Discs(c.weight)
	radius, unit := floats.Max(radii), 1.0
	if inv.scale == nil {
		unit = inv.variances[0]
	} else if radius <= 1+1e-12 || !inv.dominant() {
		c.balance = c.weight
	}
	if radius < 1-1e-9 {
		floor = max(floor, (1-radius)*unit)
	}
	return c, floor, (1 + radius) * unit
}

// dominant reports whether a stored W has a dominant diagonal, if only weakly.
func (inv *Inverse) dominant() bool {
	centres, radii := inv.w.(storedMatrix).stored().matrix.Discs(nil)
	for i, centre := range centres {
		if radii[i] > centre*(1+1e-12) {
			return false
		}
	}
	return true
}

// factor returns a preconditioner made from the entries of W, or nil.
func (inv *Inverse) factor(ctx context.Context, c *candidate) *preconditioner {
	m := &preconditioner{spectrum: &spectrum{}}
	// The time that things take, in entries of a dense matrix.
	const sparseEntry, vectors = 6, 12
	product, whole := float64(c.matrix.Entries()), c.matrix.Entries()
	if c.matrix.Triangle() {
		whole *= 2
	}
	if c.matrix.Sparse() {
		product = float64(sparseEntry * whole)
	}

	const bytesPerEntry = 32 // a factor and its transpose, and the room to make them in
	if !memory.Spare(bytesPerEntry * float64(min(whole, max(incompleteUpTo, mostNeighbours)*inv.n))) {
		return nil
	}

	var f precondition.Factor
	if c.matrix.Sparse() && whole <= incompleteUpTo*inv.n {
		for _, how := range []precondition.Compensation{precondition.Below, precondition.Uncompensated, precondition.Above} {
			if incomplete := precondition.NewIncomplete(ctx, c.matrix, c.weight, c.balance, how); incomplete != nil {
				f, m.mu = incomplete, inv.provedFloor(incomplete, how)
				break
			}
		}
	} else if neighbours := precondition.NewNeighbours(ctx, c.matrix, c.weight, mostNeighbours); neighbours != nil {
		f = neighbours
		k := float64(f.Entries()) / 2 / float64(inv.n)
		inv.copies.spend(float64(inv.n) * (k*k*k + 30*k*k) / product)
	}
	if f == nil {
		return nil
	}
	m.apply, m.work = f.Apply, 1+float64(sparseEntry*f.Entries())/(product+float64(vectors*inv.n))
	return m
}

// provedFloor returns a lower bound on the eigenvalues of M⁻¹W, or 0 if there is
// none that is likely to bound errors better than the residual does.
func (inv *Inverse) provedFloor(f *precondition.Incomplete, how precondition.Compensation) float64 {
	const useful = 0.1
	if how == precondition.Below {
		return margin
	}
	least := inv.mu
	if inv.scale == nil {
		least /= inv.variances[0]
	}
	if mu := f.Floor(least); how == precondition.Uncompensated && mu >= useful {
		return margin * mu
	}
	return 0
}

// tryFactor races a factor against the scaling alone, for equal work, and keeps
// whichever solves a random system first; the factor has a start of 8 steps.
// It reports whether the factor won.
func (inv *Inverse) tryFactor(ctx context.Context, c *candidate, plain *trial, largest float64) (bool, error) {
	if inv.mu == 0 { // a few steps show whether there is anything to gain
		if done, err := plain.run(ctx, 1e-3, 10); done || err != nil {
			return false, err
		}
	}
	m := inv.factor(ctx, c)
	if m == nil {
		return false, ctx.Err()
	}
	// Nearer to singular, the rounding in a factor could use up the margin of its bound.
	const nearlySingular = 1e-11
	if inv.mu > 0 && inv.mu < nearlySingular*largest {
		m.mu = 0
	}
	residual := 1e-4
	if inv.mu == 0 && m.mu == 0 {
		residual = probeResidual
	}
	factored := inv.newTrial(m)
	for steps := 8; ; steps += steps / 2 {
		done, err := factored.run(ctx, residual, steps)
		if err != nil {
			return false, err
		}
		if done {
			break
		}
		if done, err = plain.run(ctx, residual, int(float64(steps)*m.work)); done || err != nil {
			return false, err
		}
	}

	inv.m, inv.largest = m, max(inv.largest, largest)
	if inv.mu > 0 {
		return true, nil
	}
	if m.mu == 0 {
		m.mu, m.estimated = factored.ritz.Smallest()/2, true
	} else {
		inv.copies = nil // their charge would rest on a guess
	}
	if inv.mu, inv.guessed = m.mu/inv.inverseNorm(m)/2, true; inv.mu < 8*numeric.Epsilon*inv.largest {
		return false, errSingular
	}
	m.estimated = m.estimated || inv.mu < nearlySingular*inv.largest
	return true, nil
}

// inverseNorm estimates the norm of M⁻¹ in the scaled variables, by the power method.
func (inv *Inverse) inverseNorm(m *preconditioner) (norm float64) {
	r, z := inv.randomResidual(), make([]float64, inv.n)
	for range 6 {
		squares := squaredNorm(r, inv.scale, kernels.Dot(r, r))
		norm = m.apply(z, r) / squares
		if floats.ScaleTo(r, 1/norm, z); inv.units != nil {
			floats.Mul(r, inv.units)
		}
	}
	return norm
}
