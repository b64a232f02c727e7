package trustregion

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

const (
	// maxCorrections is the most times that one step is corrected. Each costs an evaluation.
	maxCorrections = 3

	// A correction longer than correctionLength of its step is no longer of second order. One that
	// predicts under correctionGain of the step's shortfall is not worth its evaluation.
	correctionLength, correctionGain = 0.5, 0.5
)

// improve applies second-order corrections to a step whose ratio is not good.
//
// A straight step leaves a curved valley, and meets departures that the Jacobian did not
// predict but can undo. Undoing them with the Jacobian at hand lets steps be many times
// longer.
//
// Reference: Nocedal and Wright, Numerical Optimization (2006), section 15.6.
func (f *fitting) improve(ctx context.Context, s step, v verdict) (verdict, error) {
	at, q := f.at, f.at.quadratic
	if !f.nonlinearUpTo(maxDense) || at.robust || q.second != nil || s.Residual == nil {
		return v, nil
	}
	unpredicted := make([]float64, len(s.X))
	for range maxCorrections {
		if v.outcome == Invalid || v.ratio > goodRatio || s.predicted() < aboveNoise*v.rounding() {
			break
		}
		// The quadratic predicts b − A·s at the end of the step, which is −Residual.
		report, err := q.normal.Gradient(ctx, unpredicted, at.trial.solve, operators.Accuracy{})
		if at.account(report); err != nil {
			return v, err
		}
		floats.Add(unpredicted, s.Residual)
		c, err := f.stepper.solveFor(ctx, unpredicted, f.aimAt(correctionLength*s.Norm, false))
		if err != nil {
			return v, err
		}
		if reach, _ := at.box.Reach(s.to, c.X); reach < 1 || c.predicted() < correctionGain*(s.predicted()-v.decrease.low) {
			return v, nil
		}

		corrected := s
		corrected.to = floats.AddTo(c.to, s.to, c.X)
		at.box.Clip(corrected.to)
		better, err := at.judge(ctx, corrected)
		if err != nil {
			return v, err
		}
		if better.outcome == Invalid || better.ratio <= v.ratio {
			if v.outcome == Accepted {
				return at.judge(ctx, s) // to have its trial point back
			}
			break
		}
		s, v = corrected, better
	}
	return v, nil
}
