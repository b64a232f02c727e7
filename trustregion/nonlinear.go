package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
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
	if v.outcome != Invalid && s.predicted() > measurable*v.rounding() {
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
	if better, err := a.probeCusp(ctx); better != nil || err != nil {
		return sequel{better: better}, err
	}
	return a.strategy.confirm(ctx)
}

// cuspDistance is the length of the probe for a cusp, in the B⁻¹-norm, as a fraction of that of
// the weighted residuals. It costs a millionth of the cost, and gains a thousandth at a cusp.
const cuspDistance = 1e-3

// probeCusp tries a short step in a random direction, and in the opposite one. An operator that has
// no derivative, such as the speed of a calm wind, may report a zero gradient where the cost
// falls to first order on every side.
func (a *nonlinearAnalysis) probeCusp(ctx context.Context) (*probe, error) {
	at, q := a.at, a.at.quadratic
	sigma, err := at.deviations(ctx)
	if err != nil {
		return nil, err
	}
	b := numeric.Normals(at.n, 17, 18)
	for j := range b {
		if b[j] *= math.Sqrt(q.cost) / sigma[j]; sigma[j] == 0 {
			b[j] = 0
		}
	}
	for range 2 {
		s, err := a.stepper.solveWith(ctx, b, aim{radius: cuspDistance * math.Sqrt(2*q.cost), forcing: loosestForcing})
		if err != nil {
			return nil, err
		}
		s.X, s.Value = nil, 0 // what was predicted is not of this gradient
		if better, err := (prober{at: at}).try(ctx, s); better != nil || err != nil {
			return better, err
		}
		floats.Scale(-1, b)
	}
	return nil, nil
}

func (a *nonlinearAnalysis) save(p *progress) {
	a.strategy.save(p)
	p.Newton, p.Poor = a.newton.on, a.newton.poor
}

func (a *nonlinearAnalysis) restore(p progress) {
	a.strategy.restore(p)
	a.newton = newtonSwitch{p.Newton, p.Poor}
}
