// Package directional finds J·dx by finite differences, for a map that has an adjoint but no
// tangent.
package directional

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

const (
	// relativeStep is near the cube root of the machine epsilon, where the rounding and
	// truncation errors of a central difference balance.
	relativeStep = 1e-5

	// sufficient is the estimated relative error at which the search for a step ends.
	sufficient = 1e-9

	// hopeless is a relative error so large that it does not show how far the step is from a good one.
	hopeless = 0.1

	// The step changes by the factor stride, or by leap while the error is hopeless.
	stride, leap = 16, 4096

	// maxMoves bounds the search in each direction. As leaps, they span 10⁴³.
	maxMoves = 12
)

// Point is a map at X, and the product with the transpose of its Jacobian there.
type Point struct {
	Map     operators.Map
	X       []float64
	Adjoint func(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error)
}

// Derivative writes J·dx to dst, with the relative error omega if that can be had, and
// reports an estimate of the error. Each step that it tries is a batch of four evaluations.
// The result depends on the arguments alone. It does not use the adjoint unless no output changes at
// all, so an adjoint test still tests the adjoint.
func (p Point) Derivative(ctx context.Context, dst, dx []float64, omega float64) (operators.Report, error) {
	clear(dst)
	if floats.Norm(dx, math.Inf(1)) == 0 {
		return operators.Report{}, nil
	}
	s := newSearch(p, dst, dx, max(omega, sufficient))
	first := firstStep(p.X, dx)
	if _, err := s.try(ctx, first); err != nil {
		return operators.Report{}, err
	}
	if s.flat {
		if null, err := s.isNull(ctx); null || err != nil {
			return operators.Report{Estimated: true, Cost: s.cost}, err
		}
	}
	// A step is more often too short, because some variable happens to be near zero.
	for _, direction := range []float64{1, -1} {
		if err := s.walk(ctx, first, direction); err != nil {
			return operators.Report{}, err
		}
		if s.step != first && s.least < hopeless {
			break
		}
	}
	if math.IsInf(s.least, 1) {
		return operators.Report{}, fmt.Errorf("%w on one side of the point, however short the step", operators.ErrNotFinite)
	}
	return operators.Report{Omega: s.least, Estimated: true, Cost: s.cost}, nil
}

// firstStep returns a t for which t·dx is typically relativeStep times x, whatever the units
// of each variable. The typical ratio is a quotient of low powers, which neither the tails of
// a local dx nor the few x that are near zero dominate.
func firstStep(x, dx []float64) float64 {
	var halves, quarters float64
	for i := range x {
		if root := math.Sqrt(math.Abs(dx[i] / x[i])); root < math.Inf(1) {
			halves, quarters = halves+root, quarters+math.Sqrt(root)
		}
	}
	if quarters == 0 { // x is zero wherever dx is not
		return relativeStep / floats.Norm(dx, math.Inf(1))
	}
	return relativeStep * math.Pow(quarters/halves, 4)
}

// search looks for the step of least error, and keeps its derivative in best.
type search struct {
	Point
	best, dx []float64
	wanted   float64
	points   []batch.Point // at x + t·dx times each of offsets

	step, least float64 // the best step so far, and its error
	flat        bool    // the last step changed no output
	lost        float64 // the part of the last step that rounding took from it
	cost        operators.Cost
}

var offsets = [...]float64{1, -1, 0.5, -0.5}

func newSearch(p Point, dst, dx []float64, wanted float64) *search {
	s := &search{Point: p, best: dst, dx: dx, wanted: wanted, least: math.Inf(1)}
	for range offsets {
		s.points = append(s.points, batch.Point{Dst: make([]float64, len(dst)), X: make([]float64, len(dx))})
	}
	return s
}

// walk lengthens the step, or with a negative direction shortens it, while that helps.
func (s *search) walk(ctx context.Context, t, direction float64) error {
	for range maxMoves {
		before := s.least
		if before <= s.wanted {
			return nil
		}
		factor := float64(stride)
		if before >= hopeless {
			factor = leap
		}
		t *= math.Pow(factor, direction)
		estimate, err := s.try(ctx, t)
		// A step with a hopeless error is too short if rounding has absorbed it, and is otherwise too long.
		undecided := before >= hopeless && (direction < 0) != (s.flat || s.lost >= hopeless)
		if err != nil || estimate >= before && !undecided {
			return err
		}
	}
	return nil
}

// try takes central differences with the steps t and t/2, whose disagreement estimates the
// errors of both truncation and rounding, and extrapolates them by Richardson's method.
func (s *search) try(ctx context.Context, t float64) (estimate float64, err error) {
	for k, offset := range offsets {
		floats.AddScaledTo(s.points[k].X, s.X, offset*t, s.dx)
	}
	if err := batch.Evaluate(ctx, s.Map, s.points); err != nil {
		return 0, err
	}
	s.cost.Products += len(offsets)
	taken := s.points[2].X
	for i := range taken {
		taken[i] = (taken[i] - s.points[3].X[i]) / t
	}
	s.lost = floats.Distance(taken, s.dx, 2) / floats.Norm(s.dx, 2)
	long, short := s.points[0].Dst, s.points[2].Dst
	floats.Sub(long, s.points[1].Dst)
	floats.Sub(short, s.points[3].Dst)
	floats.Scale(0.5/t, long)
	floats.Scale(1/t, short)

	size := max(floats.Norm(long, 2), floats.Norm(short, 2))
	if s.flat = size == 0; s.flat {
		estimate = 1
	} else if estimate = max(floats.Distance(long, short, 2)/size, s.lost, numeric.Epsilon); math.IsNaN(estimate) {
		estimate = math.Inf(1)
	}
	if estimate < s.least {
		s.step, s.least = t, estimate
		for i := range s.best {
			s.best[i] = short[i] + (short[i]-long[i])/3
		}
	}
	return estimate, nil
}

// isNull reports whether J·dx is zero, by wᵀJ·dx = (Jᵀw)ᵀdx for a random w. Differences alone
// cannot tell that from too short a step, and a long one might cross a threshold of the model.
func (s *search) isNull(ctx context.Context) (bool, error) {
	w, gradient := numeric.Normals(len(s.best), 1, 2), s.points[0].X
	report, err := s.Adjoint(ctx, gradient, w, operators.Accuracy{})
	s.cost = s.cost.Add(report.Cost)
	return floats.Dot(gradient, s.dx) == 0, err
}
