package stored

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/precision"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// pass runs CG on the residual of the best point, and checks the outcome. It
// returns the level used, or nil after the paper's algorithm, which uses them all.
func (s *solver) pass(ctx context.Context) (l *level, err error) {
	done := s.result.Iterations
	s.result.Passes++
	settings := subproblem.Settings{
		Accuracy: subproblem.Full(), NoReorthogonalize: s.NoReorthogonalize, Memory: s.Memory, MaxIterations: s.MaxIterations - done,
		Observer: func(it subproblem.Iteration) { s.report(s.result.Passes, done+it.Index, it) },
	}
	var op operators.Operator
	omega := 0.0
	if s.Paper && s.result.Passes == 1 {
		op, err = s.useAlgorithm2(&settings)
	} else if l, err = s.choose(ctx, s.needed()); err == nil {
		op, omega = l.op, l.omega
		s.setTolerance(&settings, l)
	}
	if err != nil {
		return nil, err
	}

	r, err := subproblem.Solve(ctx, op, s.best.r, settings)
	s.result.Iterations, s.result.Cost = done+r.Iterations, s.result.Cost.Add(r.Cost)
	switch {
	case err != nil && ctx.Err() != nil && r.X != nil:
		floats.Add(r.X, s.best.x)
		s.best = point{x: r.X, decrease: math.NaN(), bound: math.Inf(1)}
		return l, err
	case err != nil:
		return l, err
	case r.Status == subproblem.NonPositiveCurvature:
		return l, errCurvature
	}
	attainable, err := s.check(ctx, r, omega)
	if l != nil && l.precision != operators.Double {
		l.attainable = attainable
	}
	return l, err
}

// needed returns the factor by which the error has yet to fall.
func (s *solver) needed() float64 {
	return min(1, math.Sqrt(s.Epsilon/min(1, s.best.relativeError())))
}

// setTolerance sets the tolerance of a pass. It asks for the reduction that is needed,
// tightened to allow for the level's attainable accuracy, but not for an error far below
// that accuracy.
func (s *solver) setTolerance(settings *subproblem.Settings, l *level) {
	needed := s.needed()
	part := min(max(1-2*l.attainable/needed, 0.5), 0.98)
	tolerance := part * part * s.Epsilon
	settings.Epsilon = min(max(tolerance, l.attainable*l.attainable/4), 0.01)
	settings.SmallestEigenvalue = s.bounds.smallest * (1 - l.omega)
	if s.best.decrease > 0 { // the target is relative to the decrease of all the passes
		// The pass must at least halve the error bound, or refine would take it to have
		// stagnated.
		settings.Cost = s.best.decrease
		settings.CostTolerance = min(tolerance, s.best.relativeError()/10)
	}
}

// useAlgorithm2 sets up the paper's Algorithm 2, and returns the operator for it.
func (s *solver) useAlgorithm2(settings *subproblem.Settings) (operators.Operator, error) {
	spectrum, unit := subproblem.Spectrum{Trace: floats.Sum(s.diagonal)}, slices.Max(s.scaling.s)
	if !s.Jacobi {
		spectrum.Largest = s.LargestEigenvalue * unit * unit
	}
	settings.Epsilon, settings.Stop = s.Epsilon, subproblem.Delay(10)
	settings.MaxIterations = min(settings.MaxIterations, max(3*len(s.b), 100))
	smallest := max(s.SmallestEigenvalue, s.bounds.smallest/unit/unit)
	if s.Double || smallest == 0 {
		return s.scaling.of(s.a), nil
	}
	settings.Accuracy = subproblem.Paper(spectrum)
	ladder, err := precision.Ladder(s.a, smallest)
	return s.scaling.of(ladder), err
}

func (s *solver) report(pass, iteration int, it subproblem.Iteration) {
	if s.Observer == nil {
		return
	}
	p := Progress{Pass: pass, Iteration: iteration}
	switch cost := it.Product.Cost; {
	case cost.Half > 0:
		p.Precision = operators.Half
	case cost.Single > 0:
		p.Precision = operators.Single
	}
	s.Observer(p)
}
