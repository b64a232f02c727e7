package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/subproblem"
)

// fitting is the strategy without a background. Nothing gives the variables a scale or
// keeps the problem well posed, so it scales by the Jacobian, and has remedies for
// curved valleys, large residuals, plateaus and saddles.
type fitting struct {
	at      *iterate
	stepper *stepper
	region  *region
	origin  *origin

	scaling  scaling
	newton   newtonSwitch
	triangle triangle // storage that passes from one quadratic to the next

	unsolved int  // accepted steps whose CG ended in rounding, unable to rule out a far better one
	direct   bool // CG has proved unable to solve the subproblems

	tried remedy // since the last step that made progress
}

// remedy is a set of things to try before a fit is ended. Each is tried again only after a
// measurable decrease, or steps that are lost in rounding could call for them for ever.
type remedy uint

const (
	freshScale remedy = 1 << iota
	uncappedMoves
	thoroughSolve
	secondOrder
	linearRanges
	singularBounds
)

const (
	// maxDense is the most variables for which dense matrices are formed, as a last
	// resort or to confirm convergence. That takes a product or a Jacobian for each.
	maxDense = 100

	// maxProbed is the most variables for which such work is done to gain speed, or
	// without a sign that it is needed.
	maxProbed = 20

	// maxUnsolved is how many steps CG may leave far from solved before singular
	// values replace it.
	maxUnsolved = 30
)

func newFit(st *stepper, r *region, o *origin) *fitting {
	f := &fitting{at: st.at, stepper: st, region: r, origin: o}
	f.scaling = scaling{metric: make([]float64, st.at.n), sizes: make([]float64, st.at.n)}
	st.metric = bounds.Diagonal(f.scaling.metric)
	return f
}

// try reports whether r is yet to be tried, and marks it.
func (f *fitting) try(r remedy) bool {
	untried := f.tried&r == 0
	f.tried |= r
	return untried
}

func (f *fitting) place(_ context.Context, start []float64) (float64, error) {
	copy(f.at.current.x, start)
	f.at.box.Clip(f.at.current.x)
	f.scaling.start = slices.Clone(f.at.current.x)
	return 0, nil
}

func (f *fitting) linearize(ctx context.Context) (err error) {
	if f.at.quadratic != nil {
		return nil
	}
	if err := f.at.linearize(ctx); err != nil {
		return err
	}
	q, s := f.at.quadratic, &f.scaling
	q.triangle = f.triangle.factorize(q)
	if q.norms, err = q.columnNorms(ctx); err != nil {
		return err
	}
	s.norms, s.capped, s.widest = q.norms, false, 0
	// A derivative that was infinite is no guide to the next.
	// Nor is a scale that has left the subproblem too ill-conditioned to solve.
	history := f.region.history
	illConditioned := len(history) > 0 && history[len(history)-1].Subproblem == subproblem.AccuracyLimit
	if s.d == nil || s.singular || illConditioned && s.stale() {
		f.rescale()
	}
	s.singular = q.singular
	s.apply()
	return nil
}

// rescale forgets the earlier Jacobians, and starts the radius afresh.
func (f *fitting) rescale() {
	if f.scaling.reset(); !f.at.linear {
		f.region.radius = f.scaling.firstRadius(f.at.current.x, f.at.quadratic.cost)
	}
}

func (f *fitting) prepare(ctx context.Context) error {
	if f.newton.on && f.at.quadratic.second == nil {
		if err := f.formSecondOrder(ctx); err != nil {
			return err
		}
	}
	if f.at.linear {
		return nil
	}
	if len(f.region.history) == 0 && f.try(linearRanges) {
		if err := f.findLinearRanges(ctx); err != nil {
			return err
		}
	}
	if f.scaling.apply(); f.tried&(uncappedMoves|thoroughSolve) == 0 {
		f.scaling.capMoves(f.at.current.x, f.region.radius)
	} else {
		f.scaling.capped = false
	}
	return nil
}

func (f *fitting) aim(radius float64) aim { return f.aimAt(radius, f.tried&thoroughSolve != 0) }

func (f *fitting) aimAt(radius float64, thorough bool) aim {
	return aim{radius: radius, forcing: f.region.forcing, thorough: thorough, direct: (f.direct || thorough) && f.canSolveDirectly()}
}

func (f *fitting) canSolveDirectly() bool { return f.at.quadratic.second == nil && f.at.n <= maxDense }

// A subproblem is far from solved if its step may have under solvedShare of the decrease.
const solvedShare = 0.5

// measurable is the multiple of its rounding error at which a decrease has a digit to compare.
const measurable = 10

func (f *fitting) review(ctx context.Context, s step, v verdict) error {
	if v.outcome == Invalid {
		return nil
	}
	if s.predicted() > measurable*v.rounding() {
		if err := f.newton.choose(ctx, f.at.quadratic, s, v, f.nonlinearUpTo(maxProbed)); err != nil {
			return err
		}
	}
	if v.outcome == Accepted && v.decrease.low > measurable*v.rounding() {
		f.tried, f.scaling.held = 0, nil
	}
	if v.outcome == Accepted && s.Status == subproblem.AccuracyLimit && s.predicted() < solvedShare*s.obtainable && s.predicted() > v.rounding() {
		f.unsolved++
		f.direct = f.direct || f.unsolved >= maxUnsolved
	}
	return nil
}

// nonlinearUpTo reports whether the problem is nonlinear, in no more than so many variables.
func (f *fitting) nonlinearUpTo(most int) bool { return !f.at.linear && f.at.n <= most }

// newtonRadiusShare restarts a collapsed radius, for Newton's quadratic, at a step that
// changes the residuals by 1/newtonRadiusShare of their norm.
const newtonRadiusShare = 100

// recover changes the metric, the stepper or the quadratic, if any is left to change.
func (f *fitting) recover(ctx context.Context, status Status) (sequel, error) {
	switch r := f.region; {
	case f.scaling.capped && f.try(uncappedMoves):
		r.blind = 0
	case f.scaling.stale() && f.try(freshScale):
		f.rescale()
	case !f.direct && f.canSolveDirectly():
		f.direct, r.blind = true, 0
		f.rescale()
	case !f.newton.on && f.nonlinearUpTo(maxDense) && f.try(secondOrder):
		f.newton.on, r.blind = true, 0
		r.radius = max(r.radius, math.Sqrt(2*f.at.quadratic.cost)/newtonRadiusShare)
	default:
		return f.lastResort(ctx, status)
	}
	return sequel{}, nil
}

// lastResort evaluates the cost after moving the variables whose derivatives are zero or infinite.
func (f *fitting) lastResort(ctx context.Context, status Status) (sequel, error) {
	if better, err := f.probeFlat(ctx); better != nil || err != nil {
		return sequel{better: better}, err
	}
	if !f.at.quadratic.singular || !f.try(singularBounds) {
		return end(status), nil
	}
	better, err := f.holdSingular(ctx)
	return sequel{better: better}, err
}

// confirm allows for the bound being an estimate, which can overlook a weak direction, or a
// variable whose moves are capped.
func (f *fitting) confirm(ctx context.Context) (sequel, error) {
	if err := f.linearize(ctx); err != nil {
		return sequel{}, err
	}
	// Newton's quadratic is exempt from rescaling: its curvature is not in the Jacobian.
	if !f.newton.on && f.scaling.stale() && f.try(freshScale) {
		f.rescale()
		return sequel{}, nil
	}
	if f.at.n <= maxDense && f.try(thoroughSolve) || f.scaling.capped && f.try(uncappedMoves) {
		return sequel{}, nil
	}
	if better, err := firstProbe(ctx, f.polish, f.probeFlat, f.probeInwards, f.probeCurvature); better != nil || err != nil {
		return sequel{better: better}, err
	}
	return end(Converged), nil
}

func (f *fitting) jumped() { f.scaling.d, f.scaling.held, f.newton.on, f.tried = nil, nil, false, 0 }

// spectrum is taken in the scaling that gives the Jacobian's columns unit length.
func (f *fitting) spectrum(ctx context.Context, held []bool) (spectrum, error) {
	whitened, err := f.at.quadratic.whitenedJacobian(ctx)
	if err != nil {
		return spectrum{}, err
	}
	weights := make([]float64, len(held))
	for j := range weights {
		if norm := mat.Norm(whitened.ColView(j), 2); norm > tinyNorm && !held[j] {
			weights[j] = 1 / (norm * norm)
		}
	}
	return f.at.quadratic.scaledSpectrum(ctx, weights)
}

func (f *fitting) save(p *progress) {
	p.Scale, p.ScaleIsSingular = slices.Clone(f.scaling.d), f.scaling.singular
	p.Sizes, p.Start = slices.Clone(f.scaling.sizes), f.scaling.start
	p.Tried, p.Held = f.tried, slices.Clone(f.scaling.held)
	p.Unsolved, p.Direct, p.Newton, p.Poor = f.unsolved, f.direct, f.newton.on, f.newton.poor
}

func (f *fitting) restore(p progress) {
	f.scaling.d, f.scaling.singular = slices.Clone(p.Scale), p.ScaleIsSingular
	f.scaling.start = make([]float64, f.at.n)
	copy(f.scaling.sizes, p.Sizes)
	copy(f.scaling.start, p.Start)
	f.tried, f.scaling.held = p.Tried, slices.Clone(p.Held)
	f.unsolved, f.direct, f.newton = p.Unsolved, p.Direct, newtonSwitch{p.Newton, p.Poor}
}
