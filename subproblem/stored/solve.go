package stored

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

var errCurvature = fmt.Errorf("the matrix is %w: there is a direction p with pᵀAp ≤ 0", operators.ErrNotPositiveDefinite)

// Solve minimises q(x) = ½xᵀAx − bᵀx. A matrix that is not symmetric positive definite
// gives [operators.ErrNotSymmetric] or [operators.ErrNotPositiveDefinite]. When ctx is
// cancelled, the result goes with the error and holds the last iterate.
func Solve(ctx context.Context, a operators.Matrix, b []float64, settings Settings) (Result, error) {
	return solve(ctx, a, b, settings, factorWork)
}

// solver holds the scaled problem.
type solver struct {
	Settings
	a          matrix
	scaling    scaling
	b          []float64
	diagonal   []float64
	factorWork float64

	bounds   spectralBounds
	levels   []*level
	best     point
	rounding float64 // see residualRounding
	result   Result
}

func solve(ctx context.Context, a operators.Matrix, b []float64, settings Settings, factorWork float64) (Result, error) {
	s := &solver{factorWork: factorWork}
	var err error
	if s.a, err = newMatrix(a); err != nil {
		return Result{}, err
	}
	if s.Settings, err = settings.completed(len(b)); err != nil {
		return Result{}, err
	}
	s.scaling = newScaling(s.a.diagonal, s.Jacobi)
	if s.b, err = s.scaling.rightHandSide(b); err != nil {
		return Result{}, err
	}
	if s.diagonal = s.scaling.diagonalOf(s.a.diagonal); slices.Min(s.diagonal) < 1e-100*slices.Max(s.diagonal) {
		return Result{}, errors.New("the diagonal of the matrix spans more than 100 orders of magnitude: use the Jacobi preconditioner")
	}

	s.best = point{x: make([]float64, len(b)), r: s.b, bound: math.Inf(1)}
	if err = s.findBounds(ctx); err == nil {
		s.result.Status, err = s.refine(ctx)
	}
	if err != nil && ctx.Err() == nil {
		return Result{}, err
	}
	r := s.result
	r.Evidence, r.RelativeError, r.Value = s.bounds.kind, s.best.relativeError(), math.Ldexp(0-s.best.decrease, 2*s.scaling.exponent)
	x, outOfRange := s.scaling.solution(s.best.x)
	if outOfRange != nil {
		return Result{}, errors.Join(err, outOfRange)
	}
	r.X = x
	return r, err
}

// refine is iterative refinement. It makes passes until the true residual meets the
// tolerance, or a pass in double precision fails to halve the error bound. A lower
// precision that fails to halve it is not used again.
func (s *solver) refine(ctx context.Context) (subproblem.Status, error) {
	s.levels = s.newLevels()
	if s.bounds.kind != None {
		s.best.bound, s.rounding = s.bounds.dual(s.b), s.residualRounding()
	}
	for !(s.best.relativeError() <= s.Epsilon) {
		if s.result.Iterations >= s.MaxIterations {
			return subproblem.IterationLimit, nil
		}
		before := s.best
		l, err := s.pass(ctx)
		switch {
		case ctx.Err() != nil:
			return subproblem.Failed, ctx.Err()
		case errors.Is(err, operators.ErrEigenvalueBound) && s.bounds.kind != Given:
			s.lowerEigenvalueBound()
		case l != nil && l.precision != operators.Double:
			if err != nil || !(s.best.bound < before.bound/2) {
				s.drop(l)
			}
		case err != nil:
			return subproblem.Failed, err
		case s.bounds.kind == None: // the probe reached the iteration limit, so no error can be bounded
			return subproblem.IterationLimit, nil
		case l != nil && !(s.best.bound < before.bound/2) && s.best.relativeError() > s.Epsilon && s.result.Iterations < s.MaxIterations:
			return subproblem.AccuracyLimit, nil
		}
	}
	return subproblem.Converged, nil
}

// lowerEigenvalueBound lowers an estimate of the smallest eigenvalue, after a pass has
// found a Ritz value below it.
func (s *solver) lowerEigenvalueBound() {
	if s.bounds.smallest /= 16; s.bounds.kind == Probe {
		s.setProbeBound(s.bounds.smallest)
		s.best.bound, s.rounding = 4*s.best.bound, 4*s.rounding
		s.levels = s.levels[len(s.levels)-1:] // the ω of the rounded copies rested on that estimate
	}
}
