package trustregion

import (
	"context"
	"errors"
	"math"
)

// verdict is what came of a step.
type verdict struct {
	outcome Outcome
	actual  float64 // the decrease is at least this, but for rounding
	doubt   float64 // and at most this much more
	noise   float64 // the rounding error in it
	ratio   float64
}

// tryStep evaluates the trial point, and encloses both costs tightly enough to
// compare their difference with the prediction.
func (m *minimizer) tryStep(ctx context.Context, s step) (verdict, error) {
	m.trial.moveFrom(m.current, s.X, s.Dual)
	if firstNotFinite(m.trial.x) >= 0 {
		return verdict{outcome: Invalid}, nil
	}
	m.result.Counts.Evaluations++
	if err := m.trial.evaluate(ctx); err != nil {
		if _, ok := errors.AsType[*undefinedError](err); ok {
			return verdict{outcome: Invalid}, nil
		}
		return verdict{}, err
	}

	predicted := s.predicted()
	acc := within(math.Sqrt(2 * predicted / 100)) // each width is ½·error²
	if err := m.refine(ctx, m.current, acc); err != nil {
		return verdict{}, err
	}
	before, tight := m.cost(), acc.Given
	acc.Given = func(norm float64) float64 {
		if norm*norm/2 > 2*before.high { // no more digits will save this step
			return 1
		}
		return tight(norm)
	}
	if err := m.refine(ctx, m.trial, acc); err != nil {
		return verdict{}, err
	}
	after := m.trial.cost()
	if !(after.high < math.Inf(1)) {
		return verdict{outcome: Invalid}, nil
	}

	v := verdict{
		outcome: Rejected, actual: before.low - after.high,
		doubt: before.width() + after.width(), noise: before.noise + min(after.noise, before.noise),
	}
	// A step whose effect is lost in rounding is taken on the model's word.
	if v.ratio = (v.actual + v.noise) / (predicted + v.noise); v.ratio > 1e-4 {
		v.outcome = Accepted
	}
	return v, nil
}

func (m *minimizer) updateRadius(s step, v verdict) {
	switch {
	case v.outcome == Invalid:
		m.radius = s.Norm / 4
	case v.outcome == Rejected:
		// The minimum of the parabola through the two costs and the first slope.
		fraction := s.slope / (2 * (s.slope - v.actual))
		if !(fraction > 0.1) {
			fraction = 0.1
		}
		m.radius = s.Norm * min(fraction, 0.5)
	case v.ratio < 0.25:
		m.radius = s.Norm / 2
	case v.ratio > 0.75:
		m.radius = max(m.radius, 2*s.Norm)
	}
}
