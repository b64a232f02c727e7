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
	mu        float64 // a lower bound on them, or 0
	given     float64 // mu as it was stated or proved by a floor, or 0
	estimated bool    // mu is an estimate
	largest   float64 // an estimate of the largest
}

// preconditioner is an M⁻¹ for the inner solves. If its spectrum has no lower bound mu,
// their errors are bounded by the norm of the residual and the mu of the scaled W.
type preconditioner struct {
	apply func(z, r []float64) float64 // z = M⁻¹r, and returns rᵀz; nil for M = I
	*spectrum

	work        float64 // the work of an iteration, relative to one with diagonal scaling
	largestSeen float64 // the largest eigenvalue of M⁻¹W, as estimated by the solves that used this M
}

// scaling returns the diagonal (Jacobi) preconditioner D⁻¹.
func (inv *Inverse) scaling() *preconditioner {
	m := &preconditioner{spectrum: &inv.spectrum, work: 1}
	if inv.scale != nil {
		m.apply = func(z, r []float64) float64 { return kernels.Scale(z, inv.scale, r) }
	}
	return m
}

// These decide whether a factorised preconditioner is tried, and of which kind:
// incomplete Cholesky for a sparse W with short rows, and otherwise the factorised sparse
// approximate inverse (FSAI).
const (
	factorFrom     = 200 // the least order of W
	factorAbove    = 8.0 // the least bound on the condition number
	incompleteUpTo = 30  // the most entries per row, on average over both triangles, for incomplete Cholesky
	fsaiNeighbours = 30  // the most off-diagonal entries in a row of the FSAI factor
)

// trialResidual is the relative residual at which a trial of a preconditioner ends.
const trialResidual = 1e-4

// factorSource is a stored W from which a factorised preconditioner can be built.
type factorSource struct {
	matrix  *kernels.Matrix
	weight  []float64 // one over the standard deviations
	balance []float64 // the scaling in which dropped entries are compensated: weight, or nil for none
}

// surveyEntries applies Gershgorin's theorem to the correlation matrix. It raises the
// lower bound floor on the eigenvalues of the scaled W if that matrix is diagonally
// dominant, and returns an upper bound on them. The source is nil if W is too small for a
// factorised preconditioner or is not stored.
func (inv *Inverse) surveyEntries(floor float64) (c *factorSource, raised, largest float64) {
	w, ok := inv.w.(storedMatrix)
	if !ok || inv.n < factorFrom || inv.variances == nil {
		return nil, floor, 0
	}
	c = &factorSource{matrix: w.stored().matrix, weight: make([]float64, inv.n)}
	for i, variance := range inv.variances {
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

// dominant reports whether a stored W is diagonally dominant, if only weakly.
func (inv *Inverse) dominant() bool {
	centres, radii := inv.w.(storedMatrix).stored().matrix.Discs(nil)
	for i, centre := range centres {
		if radii[i] > centre*(1+1e-12) {
			return false
		}
	}
	return true
}

// Work is counted in entries of a dense matrix. These are the costs of one sparse entry, and of an
// iteration's vector operations for one row.
const sparseEntryWork, vectorWork = 6, 12

// productWork returns the work of a product with W.
func (c *factorSource) productWork() float64 {
	if c.matrix.Sparse() {
		return sparseEntryWork * float64(c.matrix.WholeEntries())
	}
	return float64(c.matrix.Entries())
}

// preconditioner wraps a factor, given a lower bound on the eigenvalues of M⁻¹W, or 0.
func (c *factorSource) preconditioner(f precondition.Factor, mu float64) *preconditioner {
	work := 1 + sparseEntryWork*float64(f.Entries())/(c.productWork()+vectorWork*float64(len(c.weight)))
	return &preconditioner{apply: f.Apply, spectrum: &spectrum{mu: mu}, work: work}
}

// shortRows reports whether W suits incomplete Cholesky.
func (c *factorSource) shortRows() bool {
	return c.matrix.Sparse() && c.matrix.WholeEntries() <= incompleteUpTo*len(c.weight)
}

// fits reports whether there is memory for a factor.
func (c *factorSource) fits() bool {
	const bytesPerEntry = 32 // a factor and its transpose, and the workspace for building them
	entries := min(c.matrix.WholeEntries(), max(incompleteUpTo, fsaiNeighbours)*len(c.weight))
	return memory.SpareFor("a preconditioner of the inner solves", bytesPerEntry*float64(entries))
}

// factor returns an incomplete Cholesky or FSAI preconditioner, or nil if the factorisation breaks down.
// largest is an upper bound on the eigenvalues of the scaled W.
func (inv *Inverse) factor(ctx context.Context, c *factorSource, largest float64) *preconditioner {
	if c.shortRows() {
		for _, how := range []precondition.Compensation{precondition.Below, precondition.Uncompensated, precondition.Above} {
			if f := precondition.NewIncomplete(ctx, c.matrix, c.weight, c.balance, how); f != nil {
				return c.preconditioner(f, inv.incompleteBound(f, how, largest))
			}
		}
		return nil
	}
	f := precondition.NewFSAI(ctx, c.matrix, c.weight, fsaiNeighbours)
	if f == nil {
		return nil
	}
	k := float64(f.Entries()) / 2 / float64(inv.n)
	inv.copies.addWork(float64(inv.n) * (k*k*k + 30*k*k) / c.productWork())
	return c.preconditioner(f, 0)
}

// When the reciprocal condition number is below nearlySingular, rounding errors in a factor
// could exceed the margin in its eigenvalue bound.
const nearlySingular = 1e-11

// incompleteBound returns a proved lower bound on the eigenvalues of M⁻¹W, for an
// incomplete Cholesky M. It returns 0 if there is none that is likely to give a sharper
// error bound than the norm of the residual does.
func (inv *Inverse) incompleteBound(f *precondition.Incomplete, how precondition.Compensation, largest float64) float64 {
	const useful = 0.1
	if inv.mu > 0 && inv.mu < nearlySingular*largest {
		return 0
	}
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

// chooseFactor compares a factorised preconditioner with diagonal scaling. It advances a
// trial solve with each in turn, for equal work, and keeps the one that converges first;
// the factorised one takes the first 8 steps. It reports whether that one was kept.
func (inv *Inverse) chooseFactor(ctx context.Context, c *factorSource, plain *trial, largest float64) (bool, error) {
	if inv.mu == 0 { // with no bound on the condition number, a few steps show whether scaling suffices
		if done, err := plain.run(ctx, 1e-3, 10); done || err != nil {
			return false, err
		}
	}
	if !c.fits() {
		return false, nil
	}
	if adopted, err := inv.tryBlocks(ctx, c, largest); adopted || err != nil {
		return adopted, err
	}
	m := inv.factor(ctx, c, largest)
	if m == nil {
		return false, ctx.Err()
	}
	residual := trialResidual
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
		inv.copies = nil // the bound on their rounding error would rest on the estimate of mu below
	}
	if inv.mu, inv.muIsRough = m.mu/inv.inverseNorm(m)/2, true; inv.mu < 8*numeric.Epsilon*inv.largest {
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
