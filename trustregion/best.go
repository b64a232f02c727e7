package trustregion

import (
	"context"
	"slices"
)

// bestPoint is the point of least cost so far. Steps whose effect is lost in noise are
// accepted on the quadratic's prediction, so the cost can rise by as much as that noise.
type bestPoint struct {
	X, Dual []float64
	Lead    float64 // by how much its cost is below the current one
}

// visibleRise is the fraction of the cost by which a rise shows in the reported digits. Below it
// the later point is the better, since the gradient places a minimum more finely than the cost does.
const visibleRise = 1e-10

// leadAfter returns by how much the best point will be below the current one once a step has had
// its verdict, or 0 if that would not show.
func (at *iterate) leadAfter(v verdict) (lead float64) {
	if at.best != nil {
		lead = at.best.Lead
	}
	if v.outcome != Accepted {
		return lead
	}
	if lead -= v.decrease.high; lead > visibleRise*at.quadratic.cost {
		return lead
	}
	return 0
}

// trackBest follows an accepted step, before the iterate moves.
func (at *iterate) trackBest(v verdict) {
	best, lead := at.best, at.leadAfter(v)
	if at.best = nil; best == nil {
		best = &bestPoint{}
	}
	if lead > 0 {
		at.best = &bestPoint{best.X, best.Dual, lead}
		if best.X == nil {
			at.best.X, at.best.Dual = slices.Clone(at.current.x), slices.Clone(at.current.dual)
		}
	}
}

// returnToBest ends a run at its best point. The bound on the decrease still obtainable is kept, since
// the cost there is lower.
func (at *iterate) returnToBest(ctx context.Context) error {
	if at.best == nil {
		return nil
	}
	remaining, drift := at.remaining, at.drift
	if err := at.restartAt(ctx, at.best.X, at.best.Dual); err != nil {
		return err
	}
	at.remaining, at.drift = remaining, drift
	return nil
}
