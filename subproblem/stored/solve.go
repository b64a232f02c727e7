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

// Solve minimises q(x) = ½xᵀAx − bᵀx. A matrix that is not fit for that gives
// [operators.ErrNotSymmetric] or [operators.ErrNotPositiveDefinite]. When ctx is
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

	known  knowledge
	levels []*level
	best   point
	noise  float64 // see check
	result Result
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
	if err = s.examine(ctx); err == nil {
		s.result.Status, err = s.refine(ctx)
	}
	if err != nil && ctx.Err() == nil {
		return Result{}, err
	}
	r := s.result
	r.Evidence, r.RelativeError, r.Value = s.known.kind, s.best.relativeError(), math.Ldexp(0-s.best.decrease, 2*s.scaling.exponent)
	x, outOfRange := s.scaling.solution(s.best.x)
	if outOfRange != nil {
		return Result{}, errors.Join(err, outOfRange)
	}
	r.X = x
	return r, err
}

// refine makes passes until the check is passed, or no longer comes nearer.
func (s *solver) refine(ctx context.Context) (subproblem.Status, error) {
	s.levels = s.newLevels()
	if s.known.kind != None {
		s.best.bound, s.noise = s.known.dual(s.b), s.roughness()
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
		case errors.Is(err, operators.ErrEigenvalueBound) && s.known.kind != Given:
			s.retreat()
		case l != nil && l.precision != operators.Double:
			if err != nil || !(s.best.bound < before.bound/2) {
				s.drop(l)
			}
		case err != nil:
			return subproblem.Failed, err
		case s.known.kind == None: // since the probe met the limit
			return subproblem.IterationLimit, nil
		case l != nil && !(s.best.bound < before.bound/2) && s.best.relativeError() > s.Epsilon && s.result.Iterations < s.MaxIterations:
			return subproblem.AccuracyLimit, nil
		}
	}
	return subproblem.Converged, nil
}

// retreat lowers an estimate of the smallest eigenvalue that a pass has refuted.
func (s *solver) retreat() {
	if s.known.smallest /= 16; s.known.kind == Probe {
		s.probed(s.known.smallest)
		s.best.bound, s.noise = 4*s.best.bound, 4*s.noise
		s.levels = s.levels[len(s.levels)-1:] // their bounds rested on it
	}
}
