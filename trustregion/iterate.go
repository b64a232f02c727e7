package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// iterate is the current point, what is known of the cost around it, and the trial
// point that may replace it.
type iterate struct {
	*objective
	tolerance float64

	current, trial *point
	quadratic      *quadratic // at the current point; nil until it is needed

	best      *bestPoint // nil unless noise has led away from a better point
	remaining float64    // bounds the decrease still obtainable; +Inf if that is not known
	drift     float64    // the error in the cost because x ≠ xb + Bw
}

// With a robust loss the run aims at 1/robustMargin of the tolerance. The quadratic overstates
// the curvature of a row that is about to become an outlier, and so understates what remains.
const robustMargin = 1000

func newIterate(f *objective, tolerance float64) (at *iterate, err error) {
	at = &iterate{objective: f, tolerance: tolerance}
	if f.robust {
		at.tolerance /= robustMargin
	}
	if at.current, err = newPoint(f.problem, f.n); err == nil {
		at.trial, err = newPoint(f.problem, f.n)
	}
	return at, err
}

// cost encloses the current cost, with all that is known of its rounding.
func (at *iterate) cost() enclosure {
	return at.withResolution(at.current.cost(at.measuredNoise()), 1)
}

// withResolution adds the effect of rounding x itself, to an enclosure that is made
// up of the given number of costs.
func (at *iterate) withResolution(e enclosure, costs float64) enclosure {
	if q := at.quadratic; q != nil && q.resolution > 0 {
		e.floor += q.resolution
		e.noise += costs * 2 * math.Sqrt(q.cost) * math.Sqrt(q.resolution)
	}
	return e
}

// negligible returns the decrease that is not worth having.
func (at *iterate) negligible(cost enclosure) float64 {
	if at.secant != nil && at.tolerance <= RoundingLevel {
		return costlyTolerance*cost.low + cost.floor
	}
	return at.tolerance*cost.low + cost.floor
}

// linearize builds the quadratic at the current point, unless it is there already.
func (at *iterate) linearize(ctx context.Context) (err error) {
	if at.quadratic == nil {
		at.quadratic, err = newQuadratic(ctx, at.objective, at.current, at.cost().high)
	}
	return err
}

// dropQuadratic lets the operators free their linearisations.
func (at *iterate) dropQuadratic() {
	if at.quadratic != nil {
		at.quadratic.release()
		at.quadratic = nil
	}
}

// accept moves to the trial point of a step.
func (at *iterate) accept(s step, v verdict) {
	// The noise may be another at the end of a long step. Differences measure it anew anyway.
	if !at.quadratic.differenced && !at.smallStep(s) && s.predicted() > aboveNoise*v.rounding() {
		at.differences.Noise = nil
	}
	at.trackBest(v)
	at.ageSecant(s, v)
	at.advance()
}

// advance makes the trial point the current one.
func (at *iterate) advance() {
	at.current, at.trial = at.trial, at.current
	at.remaining, at.drift = math.Inf(1), 0
	at.dropQuadratic()
}

// roughAccuracy is the ω of the inner solves at a new point, which gives the cost to 1%.
const roughAccuracy = 0.1

// restartAt makes a point the current one without judging it. After an error the
// current point is as it was.
func (at *iterate) restartAt(ctx context.Context, x, dual []float64) error {
	return at.restartWith(ctx, x, dual, relative(roughAccuracy))
}

// restartWith is like restartAt, with the given accuracy for the inner solves.
func (at *iterate) restartWith(ctx context.Context, x, dual []float64, acc operators.Accuracy) error {
	copy(at.trial.x, x)
	copy(at.trial.dual, dual)
	if err := at.evaluate(ctx, at.trial); err != nil {
		return err
	}
	copy(at.trial.cautions, at.current.cautions)
	if err := at.weighNear(ctx, at.trial, at.current.multipliers); err != nil {
		return err
	}
	if err := at.refine(ctx, at.trial, acc); err != nil {
		return err
	}
	at.advance()
	return nil
}
