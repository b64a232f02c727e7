package operators

import (
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// learner deflates a W whose entries are not known, with what its solves have shown.
type learner struct {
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

// newLearner returns nil if there is no room to learn in. A long W gets fewer
// directions, as they must cost little beside a product of unknown price.
func newLearner(inv *Inverse) *learner {
	room := min(max((1<<19)/inv.n, 32), 96, inv.n/2, deflationMemory/(4*8)/inv.n)
	if room < 16 || !memory.Spare(float64(4*8*room*inv.n)) {
		return nil
	}
	return &learner{directions: precondition.NewDirections(room, inv.scale, inv.units), plain: inv.m}
}

// observe takes note of a product that an inner solve has made.
func (inv *Inverse) observe(p, wp []float64, curvature float64, report Report) {
	inv.copies.spend(1)
	if l := inv.learner; l != nil && report.Omega == 0 {
		l.directions.Add(p, wp, curvature)
	}
}

// learn is called between solves. A round is judged by the solves after it: deflation
// that has not halved the largest eigenvalue is given up, and one that has ceased
// to lower it is left as it is.
func (inv *Inverse) learn() {
	l := inv.learner
	if l == nil || !l.directions.Full() || inv.m.reached == 0 {
		return
	}
	reached := inv.m.reached
	switch {
	case l.rounds > 0 && reached > l.plain.reached/2:
		inv.m, inv.learner = l.plain, nil
		return
	case l.rounds == deflationRounds, l.rounds > 0 && reached > 0.9*l.before, reached < 4*inv.mu:
		inv.learner = nil
		return
	}
	deflation := l.directions.Deflate()
	if deflation == nil {
		inv.learner = nil
		return
	}
	l.rounds, l.before = l.rounds+1, reached
	inv.m = &preconditioner{apply: deflation.Apply, spectrum: &inv.spectrum}
}
