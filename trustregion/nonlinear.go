package trustregion

import (
	"context"
	"math"
)

// nonlinearAnalysis adds to an analysis what nonlinear operators need: second derivatives
// where Gauss–Newton predicts badly, and a look around before convergence is claimed.
type nonlinearAnalysis struct {
	strategy
	at      *iterate
	stepper *stepper
	region  *region
	newton  newtonSwitch
}

func (a *nonlinearAnalysis) prepare(ctx context.Context) (err error) {
	if q := a.at.quadratic; a.newton.on && q.second == nil && !q.differenced {
		if q.second, err = newSecondDifferences(ctx, a.at); err != nil {
			return err
		}
		q.provisional = true
	}
	return a.strategy.prepare(ctx)
}

func (a *nonlinearAnalysis) review(ctx context.Context, s step, v verdict) error {
	// A quick step with no product shows nothing of the Gauss–Newton matrix.
	if v.outcome != Invalid && (!s.quick || s.Iterations > 0) && s.predicted() > measurable*v.rounding() {
		if err := a.newton.choose(ctx, a.at.quadratic, s, v, !a.at.box.Bounded()); err != nil {
			return err
		}
		if a.newton.on && math.IsInf(a.region.radius, 1) { // negative curvature needs a boundary
			a.region.radius = 2 * s.Norm
		}
	}
	return a.strategy.review(ctx, s, v)
}

func (a *nonlinearAnalysis) confirm(ctx context.Context) (sequel, error) {
	a.at.quadratic.second = nil
	if better, err := a.probeAround(ctx); better != nil || err != nil {
		return sequel{better: better}, err
	}
	return a.strategy.confirm(ctx)
}

func (a *nonlinearAnalysis) save(p *progress) {
	a.strategy.save(p)
	p.Newton, p.Poor = a.newton.on, a.newton.poor
}

func (a *nonlinearAnalysis) restore(p progress) {
	a.strategy.restore(p)
	a.newton = newtonSwitch{p.Newton, p.Poor}
}
