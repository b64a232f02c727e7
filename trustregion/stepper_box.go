package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/boxqp"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// boxStepper solves the subproblems of an analysis within bounds. See package boxqp.
type boxStepper struct {
	at       *iterate
	settings subproblem.Settings

	covariance *boxqp.Covariance // nil until it is needed
	last       boxSubproblem
}

// boxSubproblem is the last subproblem and its full step, which are used again if a step is rejected.
type boxSubproblem struct {
	of        *quadratic
	quadratic *boxqp.Quadratic
	lacking   []float64 // what b lacks of the slopes of straight rows, or nil

	b       []float64
	forcing float64
	full    step // the step for that b and forcing term, with no radius
}

// solveInBox leaves the bounds out of account for as long as none is met.
func (st *stepper) solveInBox(ctx context.Context, a aim) (step, error) {
	at := st.at
	if st.box.last.of != at.quadratic && at.quadratic.edge.straight == nil && !slices.Contains(at.onBounds(), true) {
		s, err := st.solveFor(ctx, at.quadratic.b, a)
		if err != nil {
			return s, err
		}
		if reach, _ := at.box.Reach(at.current.x, s.X); reach > 1 {
			at.box.Clip(s.to)
			return s, nil
		}
	}
	return st.box.solve(ctx, a)
}

// onBounds marks the variables that are on a bound.
func (at *iterate) onBounds() []bool {
	held := make([]bool, at.n)
	for j, x := range at.current.x {
		held[j] = at.box.Touches(j, x)
	}
	return held
}

// sigma returns the standard deviations of B, which it examines on first use.
func (bs *boxStepper) sigma(ctx context.Context) (_ []float64, err error) {
	if bs.covariance == nil {
		if bs.covariance, err = boxqp.NewCovariance(ctx, bs.at.problem.Background.Covariance); err != nil {
			return nil, err
		}
	}
	return bs.covariance.Sigma(), nil
}

// newQuadratic counts each product with g as an iteration of CG. g may be nil.
func (bs *boxStepper) newQuadratic(ctx context.Context, g operators.Operator, observer func(subproblem.Iteration)) (q *boxqp.Quadratic, err error) {
	at := bs.at
	if _, err := bs.sigma(ctx); err != nil {
		return nil, err
	}
	if g == nil {
		return boxqp.NewQuadratic(bs.covariance, nil, bs.settings.Memory), nil
	}
	products := 0
	q = boxqp.NewQuadratic(bs.covariance, func(ctx context.Context, dst, s []float64, omega float64) (float64, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		acc, constant := at.accuracy.Constant()
		if !constant {
			acc = relative(omega)
		}
		report, err := g.Apply(ctx, dst, s, acc)
		at.accountSolve(subproblem.Result{Iterations: 1, Cost: report.Cost, Estimated: report.Estimated || bs.covariance.Inexact})
		if products++; observer != nil && err == nil {
			observer(subproblem.Iteration{Index: products, Value: -q.Decrease(), Requested: acc.Omega, Product: report})
		}
		return report.Omega, err
	}, bs.settings.Memory)
	return q, nil
}

const (
	// Damping aims at the fraction dampedLength of the radius. It is raised up to maxDampings
	// times, and a step that is still too long is then shortened.
	dampedLength, maxDampings = 0.9, 4

	// dampedForcing is the most that a damped step may forgo, since it decides nothing.
	dampedForcing = 1e-4
)

// solve finds the full step, which bounds the decrease obtainable. If that is longer than
// the radius, it is damped as by Levenberg and Marquardt, in the B⁻¹-norm.
func (bs *boxStepper) solve(ctx context.Context, a aim) (s step, err error) {
	q, last := bs.at.quadratic, &bs.last
	if last.of != q {
		*last = boxSubproblem{}
		g := q.hessian()
		if q.edge.straight != nil {
			if g, last.lacking, err = q.withoutStraightRows(ctx); err != nil {
				return s, err
			}
		}
		if last.quadratic, err = bs.newQuadratic(ctx, g, bs.settings.Observer); err != nil {
			return s, err
		}
		last.of = q
	}
	if a.thorough {
		a.forcing = tightestForcing
	}
	if last.forcing != a.forcing || !slices.Equal(last.b, q.b) {
		if s, found, err := bs.farShort(ctx, a); found || err != nil {
			return s, err
		}
		if last.full, err = bs.minimize(ctx, 0, a.forcing); err != nil {
			return s, err
		}
		last.b, last.forcing = slices.Clone(q.b), a.forcing
	}
	if s = last.full; s.Norm <= a.radius {
		return s, nil
	}

	// 1/‖s‖ is nearly linear in the damping. Its first slope follows from the curvature along s.
	damping := 0.0
	for k := 0; k < maxDampings && s.Norm > a.radius; k++ {
		curvature := max(2*(s.Value+s.slope)/s.Norm/s.Norm, 1) + damping
		if damping += curvature * (s.Norm/(dampedLength*a.radius) - 1); !(damping < hugeDeparture) {
			break
		}
		damped, err := bs.minimize(ctx, damping, max(a.forcing, dampedForcing))
		if err != nil {
			return s, err
		}
		if damped.predicted() < bs.shortened(s, a.radius).predicted() && damped.Norm <= a.radius {
			break
		}
		s = damped
	}
	return bs.onBoundary(s, a.radius, last.full.obtainable), nil
}

// A radius is far short if the Cauchy step is farShortFactor times as long. A step then has to
// use the fraction 1/farShortFactor of it.
const farShortFactor = 10

// farShort finds a damped step without first finding the full one, if the radius is far too small for
// that, as a probe's is.
func (bs *boxStepper) farShort(ctx context.Context, a aim) (s step, found bool, err error) {
	at := bs.at
	if math.IsInf(a.radius, 1) {
		return s, false, nil
	}
	b, direction := slices.Clone(at.quadratic.b), make([]float64, at.n)
	at.box.Cone(at.current.x).Clip(b)
	if _, err := (namedCovariance{at.problem.Background.Covariance}).Apply(ctx, direction, b, operators.Accuracy{}); err != nil {
		return s, false, err
	}
	squared := floats.Dot(b, direction)
	energy, err := at.quadratic.energy(ctx, direction)
	damping := math.Sqrt(squared) / a.radius
	if err != nil || !(damping > farShortFactor*(1+energy/squared) && damping < hugeDeparture) {
		return s, false, err
	}
	if s, err = bs.minimize(ctx, damping, max(a.forcing, dampedForcing)); err != nil || s.Norm < a.radius/farShortFactor {
		return s, false, err
	}
	return bs.onBoundary(s, a.radius, math.Inf(1)), true, nil
}

// onBoundary finishes a damped step.
func (bs *boxStepper) onBoundary(s step, radius, obtainable float64) step {
	s = bs.shortened(s, radius)
	s.Status, s.Remaining, s.obtainable = subproblem.Boundary, math.Inf(1), obtainable
	return s
}

// shortened returns the part of s that is within the radius. The box is convex, so that is
// within the bounds too.
func (bs *boxStepper) shortened(s step, radius float64) step {
	if s.Norm <= radius {
		return s
	}
	t, n := radius/s.Norm, len(s.X)
	s.X, s.Dual = floats.ScaleTo(make([]float64, n), t, s.X), floats.ScaleTo(make([]float64, n), t, s.Dual)
	s.to = floats.AddTo(make([]float64, n), bs.at.current.x, s.X)
	bs.at.box.Clip(s.to)
	s.Value, s.ValueError, s.slope, s.Norm = t*t*s.Value-t*(1-t)*s.slope, t*s.ValueError, t*s.slope, radius
	return s
}

// stepDriftShare lets one step add 1/stepDriftShare of the drift that a run may end with.
const stepDriftShare = 10

func (bs *boxStepper) minimize(ctx context.Context, damping, forcing float64) (step, error) {
	at, q, cost := bs.at, bs.at.quadratic, bs.at.cost()
	b := q.b
	if bs.last.lacking != nil {
		b = floats.AddTo(make([]float64, at.n), b, bs.last.lacking)
	}
	found, err := bs.last.quadratic.Minimize(ctx, boxqp.Problem{
		B: b, X: at.current.x, Box: at.box, Damping: damping, Iterations: bs.settings.MaxIterations,
		Goal: func(value float64) (gap, drift float64) {
			after := cost
			after.low = max(0, cost.low+value)
			negligible := max(at.negligible(after), epsilon*math.Abs(value))
			return max(-forcing*value, toleranceShare*negligible), max(negligible/driftShare/stepDriftShare, epsilon*after.low)
		},
	})
	if err != nil {
		return step{}, err
	}
	s := step{to: found.To, slope: floats.Dot(b, found.Step)}
	s.X, s.Dual, s.Norm = found.Step, found.Dual, math.Sqrt(math.Abs(floats.Dot(found.Step, found.Dual)))
	if s.Value, s.Status = found.Value-damping*s.Norm*s.Norm/2, subproblem.Converged; !found.Met {
		s.Status = subproblem.AccuracyLimit
	}

	// An error in the gradient adds to the residual, whose norm is at most √(2·gap).
	gradientError := found.ProductError + q.bError
	widened := func(gap float64) float64 { return math.Pow(math.Sqrt(max(gap, 0))+gradientError/math.Sqrt2, 2) }
	s.Remaining = widened(found.Gap + found.Drift)
	s.ValueError = found.Drift + gradientError*math.Sqrt(2*math.Abs(s.Value+s.slope))
	s.obtainable = widened(found.Gap + s.predicted() + found.ProductError*math.Sqrt(2*math.Abs(s.Value+s.slope)))
	return s, nil
}

// A projection is found to projectionForcing of its cost, since it is only a start. Its drift
// is held to projectionDrift of that, which is below the usual tolerances.
const projectionForcing, projectionDrift = 1e-4, 1e-11

// project moves x to the nearest point of a box in the B⁻¹-norm, and adds the move's dual to
// dual. An error in its cost that is below negligible does not matter.
func (bs *boxStepper) project(ctx context.Context, box bounds.Box, x, dual []float64, negligible float64) error {
	inside := slices.Clone(x)
	if box.Clip(inside); slices.Equal(inside, x) {
		return nil
	}
	distance, err := bs.newQuadratic(ctx, nil, nil)
	if err != nil {
		return err
	}
	found, err := distance.Minimize(ctx, boxqp.Problem{X: x, Box: box, Goal: func(value float64) (gap, drift float64) {
		return projectionForcing*value + negligible, projectionDrift*value + negligible
	}})
	if err == nil {
		copy(x, found.To)
		floats.Add(dual, found.Dual)
	}
	return err
}
