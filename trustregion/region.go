package trustregion

import "math"

// region holds the trust region's radius and the forcing term, which set how long the next step may
// be and how accurately it is found. It also counts the steps that make no measurable progress.
type region struct {
	radius  float64
	history []Iteration

	forcing      float64 // ε for the next subproblem
	fixedForcing bool
	expected     float64 // a low guess at that subproblem's decrease

	// A step is blind if its predicted decrease is below the rounding error of the cost.
	blind      int     // blind steps that predicted no less than leastBlind
	leastBlind float64 // the least that any of the latest blind steps predicted
	noise      float64 // the rounding error in the last step's decrease
}

// The ratio of the actual to the predicted decrease is judged by the usual thresholds.
//
// Reference: Conn, Gould and Toint, Trust-Region Methods (2000), section 6.1.
const (
	acceptableRatio = 1e-4 // below it, the step is rejected
	poorRatio       = 0.25 // below it, the radius is halved
	goodRatio       = 0.75 // above it, the radius may double
)

const (
	// After a rejected step the radius is between these fractions of its length.
	leastBacktrack, mostBacktrack = 0.1, 0.5

	// invalidBacktrack is that fraction if the cost was not defined, which leaves nothing
	// to interpolate.
	invalidBacktrack = 0.25
)

// update follows a step that has been recorded.
func (r *region) update(s step, v verdict) {
	r.updateRadius(s, v)
	r.noise = v.decrease.noise
	if v.outcome == Accepted {
		r.updateForcing(s)
		r.countBlind(s, v)
	}
}

func (r *region) updateRadius(s step, v verdict) {
	switch {
	case v.outcome == Invalid:
		r.radius = s.Norm * invalidBacktrack
	case v.lossAtFault(s):
	case v.outcome == Rejected:
		// The minimum of the parabola through the two costs and the first slope.
		fraction := s.slope / (2 * (s.slope - v.decrease.low))
		if !(fraction > leastBacktrack) {
			fraction = leastBacktrack
		}
		r.radius = s.Norm * min(fraction, mostBacktrack)
	case v.ratio < poorRatio:
		r.radius = s.Norm / 2
	case v.ratio > goodRatio:
		r.radius = max(r.radius, 2*s.Norm)
	}
	r.radius = max(r.radius, math.SmallestNonzeroFloat64)
}

const (
	// The forcing sequence stays between these. At the lower, only the tolerance ends CG.
	loosestForcing, tightestForcing = 1e-2, 1e-24

	// forcingMargin is the factor by which a subproblem is solved better than the outer
	// iteration converges, so that it does not slow that down.
	forcingMargin = 10

	// firstShare is the guess that the first step gains 1/firstShare of the cost.
	firstShare = 100

	// Later steps are guessed to gain the forcing term times the last decrease, with the
	// factor kept between these. A guess that is too low only makes the gradient dearer.
	leastGuess, mostGuess = 1e-12, 0.01
)

func newRegion(epsilon float64, linear bool) *region {
	r := &region{radius: math.Inf(1), leastBlind: math.Inf(1), forcing: loosestForcing, fixedForcing: epsilon > 0 || linear}
	if epsilon > 0 {
		r.forcing = epsilon
	} else if linear {
		r.forcing = tightestForcing
	}
	return r
}

// updateForcing follows an accepted step. Gauss–Newton converges linearly, at a
// rate set by the nonlinearity, and there is no use in solving a subproblem much
// better than that rate.
func (r *region) updateForcing(s step) {
	if before, ok := r.stepBeforeLast(); ok && !r.fixedForcing {
		rate := s.predicted() / before.Predicted
		r.forcing = min(max(rate/forcingMargin, tightestForcing), loosestForcing)
	}
	r.expected = s.predicted() * min(mostGuess, max(r.forcing, leastGuess))
}

const (
	// A blind step counts as progress if it predicts less than blindShrink times the least
	// so far, or more than blindGrowth times the step before, as on leaving a saddle.
	blindShrink, blindGrowth = 0.9, 1.5

	// maxBlind is the number of blind steps without progress that end the iteration.
	maxBlind = 4
)

// countBlind follows an accepted step.
func (r *region) countBlind(s step, v verdict) {
	before, ok := r.stepBeforeLast()
	switch predicted := s.predicted(); {
	case predicted > v.rounding():
		r.blind, r.leastBlind = 0, math.Inf(1)
	case predicted < blindShrink*r.leastBlind:
		r.blind, r.leastBlind = 0, predicted
	case !ok || predicted < blindGrowth*before.Predicted:
		r.blind++
	}
}

func (r *region) stepBeforeLast() (Iteration, bool) {
	if len(r.history) < 2 {
		return Iteration{}, false
	}
	return r.history[len(r.history)-2], true
}
