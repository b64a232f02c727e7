package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// verdict compares the actual decrease of a step with the predicted one.
type verdict struct {
	outcome  Outcome
	decrease enclosure
	ratio    float64 // of the least that the decrease can be to the prediction

	// lossExcess is by how much the robust losses exceed their quadratics at the trial point.
	lossExcess float64
}

// lossAtFault reports whether a step would have had a fair ratio but for the robust losses.
// That calls for more curvature in their quadratics, and not for a smaller radius.
func (v verdict) lossAtFault(s step) bool {
	return v.ratio < poorRatio && v.lossExcess > v.rounding() && v.decrease.low+v.lossExcess > goodRatio*s.predicted()
}

// rounding is the error in the decrease that no inner solve can remove.
func (v verdict) rounding() float64 { return v.decrease.noise + v.decrease.slack }

// undecided reports whether a rejected step may in truth have had a fair ratio, which
// the inner solves were too inaccurate to show.
func (v verdict) undecided(s step) bool {
	fair := s.predicted() * poorRatio
	return v.decrease.width() > fair && v.decrease.high > fair
}

// recurrenceError is the relative error allowed for in a prediction that CG has summed.
const recurrenceError = 1e-10

// bearsOut reports whether the decrease equals the prediction, within the errors of both.
func (v verdict) bearsOut(s step) bool {
	predicted := s.predicted()
	return math.Abs(v.decrease.low-predicted) <= v.decrease.width()+v.rounding()+s.ValueError+recurrenceError*predicted
}

// enclosureShare makes each cost's enclosure 1/enclosureShare of the predicted decrease,
// so that the ratio is good to a few hundredths.
const enclosureShare = 100

// A trial cost of hopelessRise times the current one is rejected whatever its further digits.
const hopelessRise = 2

// judge evaluates the trial point of a step, and encloses both costs tightly enough to
// compare their difference with the prediction.
func (at *iterate) judge(ctx context.Context, s step) (verdict, error) {
	if kernels.FirstNotFinite(s.to) >= 0 {
		return verdict{outcome: Invalid}, nil
	}
	at.trial.moveTo(s.to, at.current, s.Dual)
	if err := at.evaluate(ctx, at.trial); undefined(err) {
		return verdict{outcome: Invalid}, nil
	} else if err != nil {
		return verdict{}, err
	}
	predicted := s.predicted()
	excess := at.advanceCautions(predicted)
	if err := at.weighNear(ctx, at.trial, s.multipliers); err != nil {
		return verdict{}, err
	}

	acc := within(math.Sqrt(2 * predicted / enclosureShare)) // each width is ½·error²
	if err := at.refine(ctx, at.current, acc); err != nil {
		return verdict{}, err
	}
	tight := acc.Given
	acc.Given = func(norm float64) float64 {
		if norm*norm/2 > hopelessRise*at.quadratic.cost && !at.robust {
			return 1
		}
		return tight(norm)
	}
	if err := at.refine(ctx, at.trial, acc); err != nil {
		return verdict{}, err
	}

	v := verdict{outcome: Rejected, lossExcess: excess, decrease: at.current.decreaseTo(at.trial, at.measuredNoise())}
	if !(v.decrease.low > math.Inf(-1)) {
		return verdict{outcome: Invalid}, nil
	}
	if v.decrease.noise == 0 { // no departure changed
		v.decrease.noise = at.cost().noise
	}
	v.decrease = at.withResolution(v.decrease, 2) // a decrease is the difference of two costs
	// Adding the rounding error to both sides accepts a step that is too small to judge.
	if v.ratio = (v.decrease.low + v.rounding()) / (predicted + v.rounding()); v.ratio > acceptableRatio {
		v.outcome = Accepted
	}
	return v, nil
}
