package subproblem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/lbfgs"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// solver is one run of CG. It alone writes to the vectors of the iteration. The accuracy
// rule and the stopping rule read the scalars in now.
type solver struct {
	settings Settings
	work     *Workspace
	a        operators.Operator
	b        []float64

	x, p primalDual // the iterate and the search direction
	c    []float64  // ≈ Ap; scratch space between products
	res  residuals
	now  progress

	update *lbfgs.Update // the Preconditioner, if it is one

	basis *basis
	rule  accuracyRule
	stop  stoppingRule

	preconditionerNorm float64   // the largest ‖Pr‖/‖r‖ so far, a lower bound on ‖P‖
	tripled            []float64 // scratch space of checkBeta, allocated on first use
	coefficients       []float64 // scratch space of applyPairsDual

	// These go into the result.
	pairs     RitzPairs
	remaining float64
	cost      operators.Cost
}

// residuals holds the residual in each form that the iteration needs. A form that the
// settings do not call for is nil.
type residuals struct {
	r           []float64 // builds the next direction; reorthogonalisation projects it
	unprojected []float64 // b − Σαⱼcⱼ, kept during reorthogonalisation, when r differs from it
	z           []float64 // the preconditioned r, if there is a preconditioner
	zBar        []float64 // P⁻¹z, if Ritz pairs or an update make it differ from r
}

// recurred returns the residual of x by recurrence, b − Σαⱼcⱼ.
func (v *residuals) recurred() []float64 {
	if v.unprojected != nil {
		return v.unprojected
	}
	return v.r
}

// preconditioned returns z with P⁻¹z.
func (v *residuals) preconditioned() primalDual {
	switch {
	case v.z == nil:
		return primalDual{v: v.r}
	case v.zBar == nil:
		return primalDual{v: v.z, bar: v.r}
	}
	return primalDual{v: v.z, bar: v.zBar}
}

func (w *Workspace) newSolver(a operators.Operator, b []float64, settings Settings) (*solver, error) {
	n := len(b)
	if a == nil {
		return nil, errors.New("there is no matrix")
	}
	if rows, cols := a.Dims(); rows != n || cols != n {
		return nil, fmt.Errorf("%w: A is %d×%d, but b has %d values", operators.ErrSize, rows, cols, n)
	}
	if i := slices.IndexFunc(b, func(v float64) bool { return !numeric.Finite(v) }); i >= 0 {
		return nil, fmt.Errorf("b[%d] is %v", i, b[i])
	}
	settings, err := settings.completed(n)
	if err != nil {
		return nil, err
	}
	w.begin(n)
	s := &w.solver
	s.settings, s.a, s.b, s.remaining = settings, a, b, math.Inf(1)
	// x and r go into the result, so they do not come from the workspace.
	s.x.v, s.res.r, s.p.v, s.c = make([]float64, n), slices.Clone(b), w.zeros(), w.zeros()
	if s.preconditioned() {
		s.x.bar, s.p.bar, s.res.z = make([]float64, n), w.zeros(), w.zeros()
	}
	if s.update, _ = settings.Preconditioner.(*lbfgs.Update); s.recycling() || s.update != nil {
		s.res.zBar = w.zeros()
	}
	if s.basis = w.basis.reset(!settings.NoReorthogonalize); s.basis.active {
		s.res.unprojected = w.clone(b)
	}
	s.pairs = settings.Pairs.clipped()
	s.now.goal, s.now.gap, s.now.radau = newGoal(&s.settings), newResidualGap(a), newRadau(&s.settings)
	s.rule, s.stop = s.newAccuracyRule(), s.newStoppingRule()
	return s, nil
}

func (s *solver) result(status Status) Result {
	now := &s.now
	v, dual := now.value(), s.x.bar
	if dual == nil {
		dual = slices.Clone(s.x.v)
	}
	return Result{
		Status: status, X: s.x.v, Dual: dual, Norm: now.norm(), Value: v.q, ValueError: v.err,
		Residual:  floats.ScaleTo(s.res.r, -1, s.res.recurred()),
		Gap:       now.gap.bound + now.gradientError + now.roundingGap(s.stop.smallest(now)),
		Remaining: s.remaining, Estimated: now.estimated || s.stop.estimated(),
		Iterations: now.k, Cost: s.cost, Pairs: s.pairs,
	}
}
