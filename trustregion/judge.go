package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/subproblem"
)

// verdict is what came of a step.
type verdict struct {
	outcome  Outcome
	decrease enclosure
	ratio    float64 // of the least that the decrease can be to the prediction
}

// rounding is the error in the decrease that no inner solve can remove.
func (v verdict) rounding() float64 { return v.decrease.noise + v.decrease.slack }

// tryStep evaluates the trial point and judges it. If a small step fails, the
// operators' noise is measured in case that is why.
func (m *minimizer) tryStep(ctx context.Context, s step) (verdict, error) {
	v, err := m.judge(ctx, s)
	if err == nil {
		v, err = m.correct(ctx, s, v)
	}
	if v.outcome == Accepted && v.ratio < 0.75 && m.leaps(s) {
		v.outcome = Rejected
	}
	if err != nil || v.outcome != Rejected || m.Differences.Noise != nil || m.model.tried&noiseMeasurement != 0 || !m.smallStep(s) {
		return v, err
	}
	m.model.tried |= noiseMeasurement
	if found, err := m.measureNoise(ctx, s); err != nil || !found {
		return v, err
	}
	return m.judge(ctx, s) // the measurement used the trial point's storage
}

// leaps reports whether a step in a fit multiplies some variable many times over.
// Scaling lets a variable of little effect do that, and it can land on a plateau
// or in another valley, so such a step must have been well predicted.
func (m *minimizer) leaps(s step) bool {
	if m.problem.Background != nil || m.smallStep(s) {
		return false
	}
	for j, x := range m.current.x {
		if x != 0 && math.Abs(s.X[j]) > 10*math.Abs(x) {
			return true
		}
	}
	return false
}

// judge encloses both costs tightly enough to compare their difference with the
// prediction.
func (m *minimizer) judge(ctx context.Context, s step) (verdict, error) {
	if firstNotFinite(s.to) >= 0 {
		return verdict{outcome: Invalid}, nil
	}
	m.trial.moveTo(s.to, m.current, s.Dual)
	if err := m.evaluate(ctx, m.trial); undefined(err) {
		return verdict{outcome: Invalid}, nil
	} else if err != nil {
		return verdict{}, err
	}
	predicted := s.predicted()
	if err := m.trial.weigh(m.cautionAfter(s)); err != nil {
		return verdict{}, err
	}

	acc := within(math.Sqrt(2 * predicted / 100)) // each width is ½·error²
	if err := m.refine(ctx, m.current, acc); err != nil {
		return verdict{}, err
	}
	tight := acc.Given
	acc.Given = func(norm float64) float64 {
		if norm*norm/2 > 2*m.model.cost && !m.robust { // no more digits will save this step
			return 1
		}
		return tight(norm)
	}
	if err := m.refine(ctx, m.trial, acc); err != nil {
		return verdict{}, err
	}

	v := verdict{outcome: Rejected, decrease: m.current.decreaseTo(m.trial, m.measuredNoise())}
	if !(v.decrease.low > math.Inf(-1)) {
		return verdict{outcome: Invalid}, nil
	}
	if v.decrease.noise == 0 { // nothing changed
		v.decrease.noise = m.cost().noise
	}
	v.decrease = m.withResolution(v.decrease, 2)
	// A step whose effect is lost in rounding is taken on the model's word.
	if v.ratio = (v.decrease.low + v.rounding()) / (predicted + v.rounding()); v.ratio > 1e-4 {
		v.outcome = Accepted
	}
	return v, nil
}

// cautionAfter lets the model of a robust loss approach the exact one as the steps shrink.
func (m *minimizer) cautionAfter(s step) float64 {
	if s.predicted() <= 0 {
		return 1
	}
	return min(max(3*math.Sqrt(s.predicted()/m.model.cost), 0.02), 1)
}

func (m *minimizer) updateRadius(s step, v verdict) {
	if math.Abs(v.ratio-1) > 0.2 { // the model is changing too fast for them to be of use
		m.Pairs = subproblem.RitzPairs{}
	}
	switch {
	case v.outcome == Invalid:
		m.Radius = s.Norm / 4
	case v.outcome == Rejected:
		// The minimum of the parabola through the two costs and the first slope.
		fraction := s.slope / (2 * (s.slope - v.decrease.low))
		if !(fraction > 0.1) {
			fraction = 0.1
		}
		m.Radius = s.Norm * min(fraction, 0.5)
	case v.ratio < 0.25:
		m.Radius = s.Norm / 2
	case v.ratio > 0.75:
		m.Radius = max(m.Radius, 2*s.Norm)
	}
	m.Radius = max(m.Radius, math.SmallestNonzeroFloat64)
}
