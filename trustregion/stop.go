package trustregion

import "github.com/trustvar/trustvar/subproblem"

// standing is the answer of the stopping test.
type standing int

const (
	progressing standing = iota // the step is worth trying
	vanished                    // the cost is zero
	stationary                  // the decrease that remains is negligible
	stalled                     // a decrease is predicted that no step delivers
	inaccurate                  // errors hide whether any decrease remains
)

const (
	// A cost stands for zero if it is below zeroCost, which is near underflow, and has
	// fallen by the factor zeroFall, so that small units alone are not the reason.
	zeroCost, zeroFall = 1e-200, 1e-60

	// A decrease is lost in rounding up to lostInNoise times the rounding error, and is
	// beyond doubt from aboveNoise times it.
	lostInNoise, aboveNoise = 4, 100

	// When rounding has ended CG, its step is not tried if it predicts under 1/futileShare of a
	// negligible decrease. Even several such steps would not change the verdict.
	futileShare = 10
)

// outlook holds the step and the error bounds that the stopping test reads. Its methods change nothing.
type outlook struct {
	step
	cost        enclosure
	initialCost float64
	negligible  float64
	noise       float64 // the rounding error expected in a decrease
	stagnant    bool    // too many blind steps have been taken
	acceptable  float64 // the remaining decrease that will do once no step is of use
}

func (l *loop) outlook(s step) outlook {
	cost := l.at.cost()
	o := outlook{
		step: s, cost: cost, initialCost: l.origin.cost, negligible: l.at.negligible(cost), noise: cost.noise,
		stagnant: l.blind >= maxBlind, acceptable: l.Tolerance * cost.low,
	}
	if l.noise > 0 { // which leaves out the rows that the last step did not change
		o.noise = min(o.noise, l.noise)
	}
	secant := l.at.secant
	if l.Tolerance <= RoundingLevel || secant != nil {
		o.acceptable = max(o.acceptable, lostInNoise*o.noise)
	}
	o.stagnant = o.stagnant || secant != nil && secant.Spent && s.obtainable <= o.acceptable
	return o
}

// collapsed reports whether the trust region allows only a decrease that rounding hides.
func (o outlook) collapsed() bool {
	return o.truncated() && o.predicted() <= lostInNoise*(o.noise+o.cost.slack)
}

// stuck reports whether trying the step would be of no use.
func (o outlook) stuck() bool {
	return o.collapsed() || o.stagnant || o.predicted() <= 0 ||
		o.Status == subproblem.AccuracyLimit && o.predicted() <= o.negligible/futileShare
}

// hiddenByRadius reports whether the test needs to know what lies beyond a small radius.
func (o outlook) hiddenByRadius() bool {
	return o.Status == subproblem.Boundary && (o.stuck() || o.predicted() <= o.negligible)
}

// remaining bounds the decrease still obtainable, which no sum of squares lets exceed the cost.
func (o outlook) remaining() float64 {
	if o.obtainable < o.cost.high {
		return o.obtainable
	}
	return o.cost.high
}

func (o outlook) standing() standing {
	switch remaining := o.remaining(); {
	case o.cost.high == 0, o.cost.high < zeroCost && o.cost.high < zeroFall*o.initialCost:
		return vanished
	case remaining <= o.negligible, o.stuck() && remaining <= o.acceptable:
		return stationary
	case !o.stuck():
		return progressing
	case o.collapsed() && o.Status == subproblem.Boundary && remaining > aboveNoise*(o.noise+o.cost.slack):
		return stalled
	}
	return inaccurate
}
