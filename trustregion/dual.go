package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// x and its dual w are updated by separate recurrences. When B is nearly singular, w can
// become large in its null space, and rounding then lets the two drift apart.

const (
	// otherRounding scales w before a product with B, so that the product's rounding
	// differs from that of the one that may have set x. It is no power of two.
	otherRounding = 3

	// roundingOfX is the relative difference from xb + Bw that storing x explains.
	roundingOfX = 4 * epsilon

	// A drift is left alone if it is worth under 1/driftShare of a negligible decrease.
	driftShare = 10

	// maxRealignments is how often x is reset before its drift is put down to rounding in B.
	maxRealignments = 2
)

// confirmDual charges the drift e = x − (xb + Bw) to the bounds on the cost and on the
// remaining decrease. If that matters, x is reset to xb + Bw and the run goes on.
func (a *analysis) confirmDual(ctx context.Context) (sequel, error) {
	at, pt, b := a.at, a.at.current, a.background
	implied, err := b.implied(ctx, pt.dual, otherRounding)
	if err != nil {
		return sequel{}, err
	}
	drift, drifted := make([]float64, at.n), false
	at.drift = 0
	for j, x := range pt.x {
		if e := x - implied[j]; math.Abs(e) > roundingOfX*(math.Abs(x)+math.Abs(b.State[j])) {
			drift[j], drifted = e, true
			at.drift += math.Abs(e * pt.dual[j])
		}
	}
	if !drifted {
		return end(Converged), nil
	}
	if err := at.linearize(ctx); err != nil {
		return sequel{}, err
	}
	energy, err := at.quadratic.energy(ctx, drift)
	if err != nil {
		return sequel{}, err
	}
	before, negligible := at.remaining, at.negligible(at.cost())
	at.drift += energy
	at.remaining = math.Pow(math.Sqrt(before)+math.Sqrt(energy), 2)

	if before > negligible { // it was accepted as being at rounding level
		negligible = 2 * before
	}
	if at.tolerance <= RoundingLevel {
		negligible = max(negligible, lostInNoise*at.cost().noise)
	}
	switch met := at.remaining <= negligible; {
	case met && (at.drift <= negligible/driftShare || a.realigned > 0):
		return end(Converged), nil
	case a.realigned == maxRealignments:
		return end(AccuracyLimit), nil
	}
	a.realigned++
	return a.realign(ctx)
}

// realign resets x to xb + Bw. The variables that are on their bounds stay there, by a
// change in w.
func (a *analysis) realign(ctx context.Context) (sequel, error) {
	at, pt := a.at, a.at.current
	x, err := a.background.implied(ctx, pt.dual, 1)
	if err != nil {
		return sequel{}, err
	}
	dual := slices.Clone(pt.dual)
	err = a.stepper.box.project(ctx, at.box.Face(pt.x), x, dual, at.negligible(at.cost())/driftShare/stepDriftShare)
	if errors.Is(err, bounds.ErrOutOfReach) { // the drift is rounding in B, outside its range
		copy(x, pt.x)
	} else if err != nil {
		return sequel{}, err
	}
	return sequel{}, at.restartAt(ctx, x, dual)
}

// dualShrinkage is the factor by which a fresh dual must be smaller to be worth a restart.
const dualShrinkage = 100

// rebuildDual is the last resort before AccuracyLimit. A long step can leave w so
// large in the null space of B that its rounding hides the gradient. A w that is
// found afresh from x has no such part.
func (a *analysis) rebuildDual(ctx context.Context) (sequel, error) {
	at, pt := a.at, a.at.current
	if a.variances != nil || at.box.Bounded() || a.rebuilt {
		return end(AccuracyLimit), nil
	}
	sigma, err := a.stepper.box.sigma(ctx)
	if err != nil {
		return sequel{}, err
	}
	size := func(w []float64) float64 { return floats.Norm(floats.MulTo(make([]float64, at.n), w, sigma), 2) }
	if size(at.quadratic.b) < size(pt.dual)/2 {
		return end(AccuracyLimit), nil
	}
	a.rebuilt = true
	x := slices.Clone(pt.x)
	dual, err := a.background.enterRange(ctx, x, sigma)
	if err != nil || size(dual) > size(pt.dual)/dualShrinkage {
		return end(AccuracyLimit), err
	}
	return sequel{}, at.restartAt(ctx, x, dual)
}
