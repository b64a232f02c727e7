package operators

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/private"
)

// Auto factorises a band of up to widestBand entries a side, if it has at most bandFill times the
// entries that are stored. A solve then costs about as much as two iterations of CG.
const widestBand, bandFill = 64, 4

// band returns a stored sparse W and its bandwidth, if the settings call for a banded factor.
func (inv *Inverse) band() (w *kernels.Matrix, width int) {
	stored, ok := inv.w.(storedMatrix)
	if s := private.Of(inv).Settings; !ok || inv.independent || inv.variances == nil || inv.n <= alwaysCholesky || s.Method == CG || s.Method == Auto && s.NoPreconditioner {
		return nil, 0
	}
	if w = stored.stored().matrix; !w.Sparse() {
		return nil, 0
	}
	limit := min(widestBand, bandFill*w.Entries()/inv.n)
	if private.Of(inv).Settings.Method == Cholesky {
		limit = inv.n / 8 // beyond which the blocked dense factorisation is faster
	}
	if width = linalg.Bandwidth(w, limit); width > limit {
		return nil, 0
	}
	return w, width
}

// factorizeBand prepares direct solves. As for a dense factor, the spectrum is that of the
// correlation matrix, and serves only to bound rounding.
func (inv *Inverse) factorizeBand(w *kernels.Matrix, width int, floor []float64) error {
	if err := memory.Check(fmt.Sprintf("a banded Cholesky factor of order %d", inv.n), 8*float64(inv.n)*float64(width+1)); err != nil {
		return fmt.Errorf("%w: use CG", err)
	}
	f := linalg.NewBand(w, width, inv.variances)
	if f == nil {
		return errCholesky
	}
	inv.units, inv.scale, inv.direct = inv.variances, numeric.Reciprocals(inv.variances), f.Solve
	_, radii := w.Discs(numeric.Map(inv.scale, math.Sqrt))
	inv.largest, inv.mu = 1+floats.Max(radii), floats.Min(floats.MulTo(radii, floor, inv.scale))
	if inv.mu*wellConditioned < inv.largest {
		inv.mu = 0.5 / inv.inverseNorm(&preconditioner{apply: func(z, r []float64) float64 {
			f.Solve(z, r)
			return kernels.Dot(z, r)
		}})
	}
	if !(inv.mu > 4*numeric.Epsilon*inv.largest) {
		return errSingular
	}
	return nil
}
