package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
)

// systemAnalysis is the strategy for a state that stays on its ranks: see the package system, whose
// Path is then the background's covariance. Let Ĵ be the Jacobian J with the gradient as one more row. A
// gradient Ĵᵀr is held as its coefficients r, and a step s as its image Ĵs, so their inner product
// is that of the state's space. CG therefore takes the same steps as it would there.
//
// A point's dual is its coefficients. Its x is the simulated observations, from which the terms
// pick their rows, and one value more. Coefficients mean something else after each linearisation,
// so no vector may be carried from one to the next.
type systemAnalysis struct {
	at     *iterate
	region *region
	path   *system.Path
}

// path returns nil unless the background is a system's.
func (b *Background) path() *system.Path {
	path, _ := b.covariance().(*system.Path)
	return path
}

// newSystemAnalysis takes the problem to be nonlinear, although its terms only pick rows.
func newSystemAnalysis(l *loop) *systemAnalysis {
	a := &systemAnalysis{at: l.at, region: l.region, path: l.at.problem.Background.path()}
	l.at.linear, *l.region = false, *newRegion(l.Epsilon, false)
	l.stepper.background = a.path
	return a
}

// variables returns what an evaluation starts from: x, or a system's coefficients.
func (pt *point) variables() []float64 {
	if pt.problem.Background.path() != nil {
		return pt.dual
	}
	return pt.x
}

// evaluateOnRanks finds a point's x and its background's cost from its coefficients.
func (pt *point) evaluateOnRanks(ctx context.Context, path *system.Path) error {
	rounding, err := path.Try(ctx, pt.x, pt.dual)
	cost := max(0, pt.x[len(pt.x)-1]/2)
	pt.background = &enclosure{low: cost, high: cost, noise: rounding / 2}
	return err
}

// solveOnRanks solves a subproblem in which the gradient is the extra row of Ĵ. The step's dual is
// then written in the coefficients of a point.
func (st *stepper) solveOnRanks(ctx context.Context, path *system.Path, a aim) (step, error) {
	b := st.at.quadratic.b
	path.Augment(b)
	s, err := st.solveFor(ctx, path.Base(), a)
	if err == nil {
		c := s.Dual[len(b)-1]
		s.Dual[len(b)-1] = 0
		floats.AddScaled(s.Dual, c, b)
	}
	return s, err
}

// place starts from the background, whose coefficients are zero.
func (a *systemAnalysis) place(context.Context, []float64) (moved float64, err error) {
	a.path.Restore(nil)
	return 0, nil
}

// linearize makes the current point the base.
func (a *systemAnalysis) linearize(ctx context.Context) error {
	at := a.at
	if pt, base := at.current, a.path.Base(); !slices.Equal(pt.dual, base) {
		a.path.Move(pt.dual, pt.x)
		pt.dual, at.best = base, nil
	}
	if a.path.Shifted() {
		if err := at.restartAt(ctx, at.current.x, at.current.dual); err != nil {
			return err
		}
	}
	return at.linearize(ctx)
}

func (a *systemAnalysis) prepare(context.Context) error { return nil }

func (a *systemAnalysis) aim(radius float64) aim {
	return aim{radius: radius, forcing: a.region.forcing}
}

func (a *systemAnalysis) improve(_ context.Context, _ step, v verdict) (verdict, error) {
	return v, nil
}

func (a *systemAnalysis) review(context.Context, step, verdict) error { return nil }

// recover goes on only if a restart has moved the point that the verdict was about.
func (a *systemAnalysis) recover(ctx context.Context, status Status) (sequel, error) {
	if a.path.Shifted() {
		return sequel{}, a.at.restartAt(ctx, a.at.current.x, a.at.current.dual)
	}
	return end(status), nil
}

// confirm charges the rounding error e in Bv to the bounds. Two products that differ only in their
// rounding give Je and vᵀe, which is the effect of e on the background's cost.
func (a *systemAnalysis) confirm(ctx context.Context) (sequel, error) {
	at, m := a.at, a.at.n-1
	a.path.Augment(a.path.Base())
	drift, other, scaled := make([]float64, at.n), make([]float64, at.n), a.path.Base()
	if _, err := a.path.Apply(ctx, drift, scaled, operators.Accuracy{}); err != nil {
		return sequel{}, err
	}
	scaled[m] = otherRounding
	if _, err := a.path.Apply(ctx, other, scaled, operators.Accuracy{}); err != nil {
		return sequel{}, err
	}
	for i := range drift {
		drift[i] -= other[i] / otherRounding
	}
	energy, err := at.quadratic.energy(ctx, drift)
	if err != nil {
		return sequel{}, err
	}
	// What remains may exceed a negligible decrease if it was accepted as being at rounding level.
	allowed := max(at.negligible(at.cost()), 2*at.remaining)
	if at.remaining <= at.negligible(at.cost()) {
		allowed = at.negligible(at.cost())
	}
	at.drift, at.remaining = math.Abs(drift[m])+energy, math.Pow(math.Sqrt(at.remaining)+math.Sqrt(energy), 2)
	if at.remaining > allowed {
		return a.recover(ctx, AccuracyLimit)
	}
	return a.recover(ctx, Converged)
}

func (a *systemAnalysis) jumped() {}

func (a *systemAnalysis) spectrum(context.Context, []bool) (spectrum, error) {
	return spectrum{}, invalid("a system's state is not on the host")
}

func (a *systemAnalysis) save(p *progress) { p.Path = a.path.Steps() }

func (a *systemAnalysis) restore(p progress) { a.path.Restore(p.Path) }
