package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// bundle finds a way on from a kink, such as that of |x| or of max(a, b). There the gradient on
// either side points across the kink, and the trust region collapses. The shortest convex
// combination of those gradients, in the A⁻¹-norm, points along it. If that is negligible, the
// point is stationary in Clarke's sense.
//
// Reference: Wolfe, A method of conjugate subgradients for minimizing nondifferentiable
// functions, Math. Programming Study 3 (1975).
type bundle struct {
	at      *iterate
	stepper *stepper
	aim     aim
	cuts    []cut

	// target is the decrease that counts as negligible at a kink.
	target float64
}

// cut is the linear part of the quadratic on one side of a kink.
type cut struct {
	b      []float64 // minus the gradient
	step   []float64 // A⁻¹b
	offset float64   // by how much it misses the cost at the current point
}

const (
	// maxCuts allows for a point where many kinks meet.
	maxCuts = 30

	// A kink is suspected where the curvature must be kinkCurvature times that of the quadratic.
	kinkCurvature = 100

	// kinkNoise is the multiple of the cost's rounding error to which a kink can be settled. The trust
	// region collapses some tens of that error away from it, and the search must reach well across.
	kinkNoise = 1e3

	// The line search shortens a step by the factor searchCut each time, and takes any gain of
	// 1/searchShare of the target. That is below what its shortest step gains on a smooth cost, so a
	// failure shows a kink.
	searchCut, searchShare = 4, 20

	// The combination may leave cutShare of the target, and the offsets of its cuts the rest.
	cutShare = 0.5
)

// mayHaveKinks reports whether the operators are nonlinear, with derivatives of their own.
// Differences blur a kink.
func (at *iterate) mayHaveKinks() bool {
	return !at.problem.linearOperators() && !at.quadratic.differenced
}

// looksKinked reports whether a small step has failed although the quadratic was all but
// linear along it, and is the first at this point to do so.
func (at *iterate) looksKinked(s step) bool {
	q := at.quadratic
	if q.kinkSought || !at.mayHaveKinks() || !at.smallStep(s) || s.slope-s.predicted() > s.slope/kinkCurvature {
		return false
	}
	q.kinkSought = true
	return true
}

// newBundle returns one that looks as far as it takes to change the cost by reach, or as near as it can.
func newBundle(st *stepper, strategy strategy, reach float64) *bundle {
	cost := st.at.cost()
	a := strategy.aim(math.Inf(1))
	a.thorough, a.direct = true, false
	return &bundle{at: st.at, stepper: st, aim: a, target: max(reach, st.at.negligible(cost), kinkNoise*(cost.noise+cost.slack))}
}

// descend returns a better point, or whether the current one is stationary.
func (bu *bundle) descend(ctx context.Context) (better *probe, stationary bool, err error) {
	q := bu.at.quadratic
	defer func(second operators.Operator) { q.second = second }(q.second)
	if q.second, err = bu.ridge(ctx); err != nil {
		return nil, false, err
	}
	next, least := cut{b: q.b}, math.Inf(1)
	for range maxCuts {
		s, offset, err := bu.add(ctx, next)
		if err != nil || !(s.obtainable < least) {
			return nil, false, err
		}
		if least = s.obtainable; least <= cutShare*bu.target {
			return nil, bu.settle(least + offset), nil
		}
		if better, next, err = bu.search(ctx, s); better != nil || next.b == nil {
			return better, false, err
		}
	}
	return nil, false, nil
}

// ridgeSize is the least curvature, in scaled variables, that a fit's quadratic is given.
const ridgeSize = 1e-12

// ridge returns a term that makes A definite, or nil if a background does. A variable may have no
// effect on this side of a kink, and A⁻¹ must not ignore its gradient on the other.
func (bu *bundle) ridge(ctx context.Context) (operators.Operator, error) {
	if bu.stepper.background != nil {
		return nil, nil
	}
	metric, diagonal := bu.stepper.metric, slices.Repeat([]float64{1}, bu.at.n)
	if err := metric.Hold(ctx, nil); err != nil {
		return nil, err
	}
	if _, err := metric.Apply(ctx, diagonal, diagonal, operators.Accuracy{}); err != nil {
		return nil, err
	}
	for j, p := range diagonal {
		if p > 0 {
			diagonal[j] = ridgeSize / p
		}
	}
	return operators.NewDiagonal(diagonal)
}

// settle judges a point at which a combination of the cuts leaves only the given decrease.
// With one cut there is no kink, and the stopping test has had its say.
func (bu *bundle) settle(remaining float64) (stationary bool) {
	at := bu.at
	if len(bu.cuts) == 1 || remaining > bu.target || remaining > at.negligible(at.cost()) && at.tolerance > RoundingLevel {
		return false
	}
	at.remaining = remaining
	return true
}

// add takes in a cut, and returns the step and the offset of the shortest combination.
func (bu *bundle) add(ctx context.Context, c cut) (s step, offset float64, err error) {
	if s, err = bu.stepper.solveWith(ctx, c.b, bu.aim); err != nil {
		return s, 0, err
	}
	c.step = s.X
	if bu.cuts = append(bu.cuts, c); len(bu.cuts) == 1 {
		return s, 0, nil
	}
	weights := linalg.ShortestCombination(len(bu.cuts), func(i, j int) float64 {
		return (floats.Dot(bu.cuts[i].b, bu.cuts[j].step) + floats.Dot(bu.cuts[j].b, bu.cuts[i].step)) / 2
	})
	b := make([]float64, len(c.b))
	for i, weight := range weights {
		floats.AddScaled(b, weight, bu.cuts[i].b)
		offset += weight * bu.cuts[i].offset
	}
	s, err = bu.stepper.solveWith(ctx, b, bu.aim)
	return s, offset, err
}

// search backtracks along a step. If that gains nothing, it returns the cut at the nearest
// point tried, or none if the operators are not defined there.
func (bu *bundle) search(ctx context.Context, full step) (*probe, cut, error) {
	at, n := bu.at, len(full.X)
	var s step
	var v verdict
	var err error
	for t := 1.0; t*full.slope > bu.target/searchCut; t /= searchCut {
		s = step{Result: full.Result, to: floats.AddScaledTo(make([]float64, n), at.current.x, t, full.X)}
		s.X, s.Dual, s.Norm = floats.ScaleTo(make([]float64, n), t, full.X), floats.ScaleTo(make([]float64, n), t, full.Dual), t*full.Norm
		s.slope, s.Value = t*full.slope, t*t*full.Value-t*(1-t)*full.slope
		if t == 1 {
			s.to = slices.Clone(full.to)
		}
		at.box.Clip(s.to)
		if v, err = at.judge(ctx, s); err != nil {
			return nil, cut{}, err
		}
		if v.outcome == Accepted && v.decrease.low > bu.target/searchShare {
			return &probe{s, v}, cut{}, nil
		}
	}
	if s.to == nil || v.outcome == Invalid {
		return nil, cut{}, nil
	}
	b := make([]float64, n)
	if err := at.quadratic.gradientAt(ctx, b, s.to); errors.Is(err, operators.ErrNotFinite) {
		return nil, cut{}, nil
	} else if err != nil {
		return nil, cut{}, err
	}
	if at.current.dual != nil {
		floats.Sub(b, at.current.dual)
	}
	predicted := s.predicted() - s.slope + floats.Dot(b, s.X)
	return nil, cut{b: b, offset: math.Abs(v.decrease.low - predicted)}, nil
}

// solveWith is solve for another gradient, −b.
func (st *stepper) solveWith(ctx context.Context, b []float64, a aim) (step, error) {
	q := st.at.quadratic
	defer func(own []float64) { q.b = own }(q.b)
	q.b = b
	return st.solve(ctx, a)
}
