package stored

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// faint is the least part that the probe's vector is taken to have along the lowest
// eigenvector. That part is a normal deviate, and is less with probability 0.0008.
const faint = 1e-3

// probe bounds the smallest eigenvalue by CG from a random vector: in single
// precision if the bound then outweighs the rounding, and else in double.
func (s *solver) probe(ctx context.Context) error {
	if !s.Double {
		op, rounding := s.a.Rounded(operators.Single)
		norm := s.errorNorm(rounding)
		mu, err := s.probeWith(ctx, op, max(4*norm, 16*numeric.Epsilon*slices.Max(s.diagonal)))
		if err == nil || ctx.Err() != nil {
			s.probed(mu - norm)
			return err
		}
	}
	// Eigenvalues nearer to zero than this cannot be told from it.
	mu, err := s.probeWith(ctx, s.a, 16*numeric.Epsilon*slices.Max(s.diagonal))
	s.probed(mu)
	return err
}

func (s *solver) probed(mu float64) {
	if mu > 0 {
		s.known = s.above(Probe, slices.Repeat([]float64{mu}, len(s.b)))
	}
}

// probeWith returns a lower bound on the eigenvalues of op, or 0 at the iteration
// limit. It fails on finding one below least.
func (s *solver) probeWith(ctx context.Context, op operators.Operator, least float64) (float64, error) {
	v := normals(len(s.b), 2)
	watch := watcher{first: kernels.Dot(v, v), least: least}
	watch.beta = watch.first
	running, stop := context.WithCancel(ctx)
	defer stop()
	r, err := subproblem.Solve(running, s.scaling.of(op), v, subproblem.Settings{
		Epsilon: math.SmallestNonzeroFloat64, Accuracy: subproblem.Full(),
		NoReorthogonalize: s.NoReorthogonalize, Memory: s.Memory, MaxIterations: s.MaxIterations,
		// With any bound at all, the solver does not stop at the level of rounding.
		SmallestEigenvalue: least * numeric.Epsilon,
		Observer: func(it subproblem.Iteration) {
			s.result.ProbeIterations++
			s.report(0, s.result.ProbeIterations, it)
			if it.Alpha > 0 && watch.add(it.Alpha, it.Beta) {
				stop()
			}
		},
	})
	s.result.Cost = s.result.Cost.Add(r.Cost)
	watch.judge()
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case err != nil && !errors.Is(err, context.Canceled):
		return 0, err
	case r.Status == subproblem.NonPositiveCurvature:
		return 0, errCurvature
	case watch.singular:
		return 0, fmt.Errorf("the matrix is %w to working precision: its condition number is above %.0e; "+
			"if its diagonal varies widely, try the Jacobi preconditioner", operators.ErrNotPositiveDefinite, slices.Max(s.diagonal)/least)
	}
	return watch.bound, nil
}

// watcher follows the probe's coefficients.
type watcher struct {
	ritz        linalg.Tridiagonal
	first, beta float64
	sum         float64 // Σ1/βⱼ
	next        int     // the next step worth judging
	least       float64

	bound    float64
	singular bool
}

// add takes in a step, and reports whether there is a verdict.
func (w *watcher) add(alpha, beta float64) bool {
	w.ritz.Append(alpha, beta/w.beta)
	w.beta = beta
	k := w.ritz.Len()
	if w.sum += 1 / beta; k >= w.next {
		w.next = k + 1 + k/64 // judging takes time in proportion to k
		w.judge()
	}
	return w.bound > 0 || w.singular
}

func (w *watcher) judge() {
	k := w.ritz.Len()
	if w.singular = !w.ritz.Above(w.least, k); w.singular || k == 0 || w.sum*faint*faint < 1 {
		return
	}
	// A lower bound would be had a little sooner, and cost the solve as much.
	if mu := w.ritz.Smallest() / 2; w.first*w.ritz.WeightBelow(mu) <= faint*faint {
		w.bound = mu
	}
}
