package operators

import (
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// deflator builds a deflation preconditioner for a W whose entries are not known. It
// collects the search directions of the inner solves, and each round extracts from them
// Ritz vectors for the largest eigenvalues.
type deflator struct {
	directions *precondition.Directions
	plain      *preconditioner
	rounds     int
	before     float64 // the largest eigenvalue before the last round
}

const (
	// deflationMemory is the most bytes that deflation keeps for one covariance.
	deflationMemory = 512 << 20

	deflationRounds = 4
)

// newDeflator returns nil if too few directions could be stored. A large W gets fewer of
// them, since applying them must cost little beside a product with W, whose cost is
// unknown.
func newDeflator(inv *Inverse) *deflator {
	capacity := min(max((1<<19)/inv.n, 32), 96, inv.n/2, deflationMemory/(4*8)/inv.n)
	if capacity < 16 || !memory.SpareFor("deflation of the inner solves", float64(4*8*capacity*inv.n)) {
		return nil
	}
	return &deflator{directions: precondition.NewDirections(capacity, inv.scale, inv.units), plain: inv.m}
}

// recordProduct counts a product that an inner solve has made, and keeps its direction
// for deflation if the product was exact.
func (inv *Inverse) recordProduct(p, wp []float64, curvature float64, report Report) {
	inv.copies.addWork(1)
	if l := inv.deflator; l != nil && report.Omega == 0 {
		l.directions.Add(p, wp, curvature)
	}
}

// updateDeflation is called between solves, and starts a new round once enough directions
// are stored. The solves since the last round show its effect. Deflation is abandoned if
// it has not halved the largest eigenvalue, and is kept without further rounds if it has
// ceased to lower it.
func (inv *Inverse) updateDeflation() {
	l := inv.deflator
	if l == nil || !l.directions.Full() || inv.m.largestSeen == 0 {
		return
	}
	largestSeen := inv.m.largestSeen
	switch {
	case l.rounds > 0 && largestSeen > l.plain.largestSeen/2:
		inv.m, inv.deflator = l.plain, nil
		return
	case l.rounds == deflationRounds, l.rounds > 0 && largestSeen > 0.9*l.before, largestSeen < 4*inv.mu:
		inv.deflator = nil
		return
	}
	deflation := l.directions.Deflate()
	if deflation == nil {
		inv.deflator = nil
		return
	}
	l.rounds, l.before = l.rounds+1, largestSeen
	inv.m = &preconditioner{apply: deflation.Apply, spectrum: &inv.spectrum}
}
