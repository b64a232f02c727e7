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

// leastComponent is the least component that the probe's random vector is assumed to have
// along the lowest eigenvector. That component is a standard normal deviate, and is
// smaller with probability 0.0008.
const leastComponent = 1e-3

// probe bounds the smallest eigenvalue from below by the Lanczos process, in the form of
// CG from a random vector. It works in single precision if the bound then clearly exceeds
// the rounding error of the matrix, and else in double.
func (s *solver) probe(ctx context.Context) error {
	if !s.Double {
		op, rounding := s.a.Rounded(operators.Single)
		norm := s.errorNorm(rounding)
		mu, err := s.probeWith(ctx, op, max(4*norm, 16*numeric.Epsilon*slices.Max(s.diagonal)))
		if err == nil || ctx.Err() != nil {
			s.setProbeBound(mu - norm)
			return err
		}
	}
	// An eigenvalue below this threshold cannot be told from zero in double precision.
	mu, err := s.probeWith(ctx, s.a, 16*numeric.Epsilon*slices.Max(s.diagonal))
	s.setProbeBound(mu)
	return err
}

func (s *solver) setProbeBound(mu float64) {
	if mu > 0 {
		s.bounds = s.boundsFromFloor(Probe, slices.Repeat([]float64{mu}, len(s.b)))
	}
}

// probeWith returns a lower bound on the eigenvalues of op, or 0 at the iteration
// limit. It fails on finding one below least.
func (s *solver) probeWith(ctx context.Context, op operators.Operator, least float64) (float64, error) {
	v := normals(len(s.b), 2)
	monitor := probeMonitor{first: kernels.Dot(v, v), least: least}
	monitor.beta = monitor.first
	running, stop := context.WithCancel(ctx)
	defer stop()
	r, err := subproblem.Solve(running, s.scaling.of(op), v, subproblem.Settings{
		Epsilon: math.SmallestNonzeroFloat64, Accuracy: subproblem.Full(),
		NoReorthogonalize: s.NoReorthogonalize, Memory: s.Memory, MaxIterations: s.MaxIterations,
		// Stating a lower bound, however small, keeps CG from stopping when its residual
		// reaches the level of rounding.
		SmallestEigenvalue: least * numeric.Epsilon,
		Observer: func(it subproblem.Iteration) {
			s.result.ProbeIterations++
			s.report(0, s.result.ProbeIterations, it)
			if it.Alpha > 0 && monitor.add(it.Alpha, it.Beta) {
				stop()
			}
		},
	})
	s.result.Cost = s.result.Cost.Add(r.Cost)
	monitor.evaluate()
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case err != nil && !errors.Is(err, context.Canceled):
		return 0, err
	case r.Status == subproblem.NonPositiveCurvature:
		return 0, errCurvature
	case monitor.singular:
		return 0, fmt.Errorf("the matrix is %w to working precision: its condition number is above %.0e; "+
			"if its diagonal varies widely, try the Jacobi preconditioner", operators.ErrNotPositiveDefinite, slices.Max(s.diagonal)/least)
	}
	return monitor.bound, nil
}

// probeMonitor builds the Lanczos matrix from the probe's CG coefficients, and decides
// when it gives a bound.
type probeMonitor struct {
	ritz        linalg.Tridiagonal
	first, beta float64
	sum         float64 // Σ1/βⱼ
	next        int     // the next step at which to evaluate the bound
	least       float64

	bound    float64
	singular bool
}

// add records a CG step, and reports whether the probe has found a bound or a singular
// matrix.
func (w *probeMonitor) add(alpha, beta float64) bool {
	w.ritz.Append(alpha, beta/w.beta)
	w.beta = beta
	k := w.ritz.Len()
	if w.sum += 1 / beta; k >= w.next {
		w.next = k + 1 + k/64 // an evaluation takes O(k) time
		w.evaluate()
	}
	return w.bound > 0 || w.singular
}

func (w *probeMonitor) evaluate() {
	k := w.ritz.Len()
	if w.singular = !w.ritz.Above(w.least, k); w.singular || k == 0 || w.sum*leastComponent*leastComponent < 1 {
		return
	}
	// Half the smallest Ritz value is accepted once the starting vector is shown to have
	// less than leastComponent along any eigenvector below it. A smaller fraction would be
	// accepted a little sooner, but would lengthen the solve by as much.
	if mu := w.ritz.Smallest() / 2; w.first*w.ritz.WeightBelow(mu) <= leastComponent*leastComponent {
		w.bound = mu
	}
}
