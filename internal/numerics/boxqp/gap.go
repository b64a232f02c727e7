package boxqp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// For any s = Cu, and multipliers μ that are positive at lower bounds and negative at upper
// ones, the Lagrangian has the residual r = b + μ − u − Gs, and the minimum of q is at least
//
//	q(s) − Σ μⱼ(sⱼ − boundⱼ) − ½ rᵀCr,
//
// because (C⁻¹ + G)⁻¹ ≤ C. That holds whether or not s is within the bounds.

// floor is a lower bound on the minimum.
type floor struct{ value, rounding, productError float64 }

// candidate is a step within the bounds.
type candidate struct {
	u, s []float64
	held []side

	value, drift      float64
	gap, productError float64 // by its own multipliers

	// settled is false for an iterate that has yet to be put on its active bounds.
	settled bool
}

// gap returns the better of a candidate's own gap, which has no cancellation, and its
// distance from the highest floor.
func (r *search) gap(c *candidate) (gap, productError float64) {
	if shared := math.Abs(c.value-r.floor.value) + r.floor.rounding; shared < c.gap {
		return shared, max(c.productError, r.floor.productError)
	}
	return c.gap, c.productError
}

func (r *search) goal(value float64) (gap, drift float64) {
	gap, drift = r.problem.Goal(value / r.weight)
	return max(gap*r.weight, math.SmallestNonzeroFloat64), max(drift*r.weight, math.SmallestNonzeroFloat64)
}

// shortfall is at most 1 for a candidate that meets the goal.
func (r *search) shortfall(c *candidate) float64 {
	gap, _ := r.gap(c)
	wanted, drift := r.goal(c.value)
	return max(gap/wanted, c.drift/drift)
}

func (r *search) met() bool { return r.best != nil && r.best.settled && r.shortfall(r.best) <= 1 }

// better prefers a settled candidate that meets the goal, and else the least error.
func (r *search) better(c, than *candidate) bool {
	if than == nil {
		return true
	}
	if met := r.shortfall(c) <= 1; met != (r.shortfall(than) <= 1) {
		return met
	} else if met && c.settled != than.settled {
		return c.settled
	}
	return c.value+2*c.drift < than.value+2*than.drift
}

// slip is the fraction of the longest move by which a variable may be shifted onto a bound.
const slip = 1e-10

// play returns the distance by which a variable of m may be shifted onto a bound, with an allowance
// for rounding in Cu.
func play(m move) float64 {
	return slip*largest(m.s) + numeric.Epsilon*floats.Norm(m.u, 1) + m.rounding
}

// offer makes a candidate of m, unless that lies outside the bounds by more than [play]. It shifts the
// variables that are next to a bound onto it, and reports whether all the held ones were.
func (r *search) offer(ctx context.Context, m move, held []side) (near bool, err error) {
	copy(r.last, m.s)
	c := &candidate{u: slices.Clone(m.u), s: make([]float64, r.n), held: make([]side, r.n), settled: true}
	shift, allowed := make([]float64, r.n), play(m)
	for j, s := range m.s {
		switch {
		case s <= r.lower[j]+allowed && s-r.lower[j] <= r.upper[j]-s:
			c.held[j] = atLower
		case s >= r.upper[j]-allowed:
			c.held[j] = atUpper
		case held[j] != free:
			c.settled = false
		}
		if c.s[j] = s; c.held[j] != free {
			c.s[j] = r.bound(j, c.held[j])
		}
		shift[j] = c.s[j] - s
	}
	if largest(shift) > allowed {
		r.keepPart(m)
		return false, nil
	}
	if err := r.price(ctx, c, m, shift); err != nil {
		return false, err
	}
	if r.better(c, r.best) {
		r.best, r.decrease = c, max(r.decrease, -c.value/r.weight)
	}
	return c.settled, nil
}

// keepPart remembers the best multiple of m that is within the bounds, if no other did better.
func (r *search) keepPart(m move) {
	slope, curvature := kernels.Dot(m.s, r.b), kernels.Dot(m.s, m.u)+kernels.Dot(m.s, m.g)
	t := min(slope/curvature, 1)
	for j, s := range m.s {
		switch {
		case r.lower[j] > 0 || r.upper[j] < 0:
			return
		case s < r.lower[j]:
			t = min(t, r.lower[j]/s)
		case s > r.upper[j]:
			t = min(t, r.upper[j]/s)
		}
	}
	if value := t * (t*curvature/2 - slope); t > 0 && value < r.partValue {
		r.part, r.partValue = r.newMove(), value
		r.part.add(t, m)
		r.decrease = max(r.decrease, -value/r.weight)
	}
}

// price finds the value, gap and drift of a candidate that is m moved by shift. Gs is
// computed afresh, so that the errors of the iteration do not count.
func (r *search) price(ctx context.Context, c *candidate, m move, shift []float64) error {
	omega, err := r.multiply(ctx, m.g, m.s, 0)
	if err != nil {
		return err
	}
	curvature, background, slope := kernels.Dot(m.s, m.g), kernels.Dot(m.s, m.u), kernels.Dot(m.s, r.b)
	c.value, c.productError = (curvature+background)/2-slope, omega*math.Sqrt(math.Abs(curvature)/max(1-omega, 0))
	if c.gap, err = r.dualityGap(ctx, m); err != nil {
		return err
	}
	f := floor{value: c.value - c.gap, productError: c.productError}
	for j, s := range m.s {
		f.rounding += 2 * numeric.Epsilon * math.Abs(s) * (math.Abs(m.u[j]) + math.Abs(m.g[j]) + math.Abs(r.b[j]))
	}
	if f.value-f.rounding > r.floor.value-r.floor.rounding {
		r.floor = f
	}
	if largest(shift) == 0 {
		return nil
	}

	image := make([]float64, r.n)
	if _, err := r.multiply(ctx, image, shift, 0); err != nil {
		return err
	}
	change := 0.0
	for j, e := range shift {
		force := r.multiplier(m, j)
		change, c.drift = change+e*(force+image[j]/2), c.drift+math.Abs(e)*max(math.Abs(force), math.Abs(m.u[j]))
	}
	c.value, c.gap, c.drift = c.value+change, math.Abs(c.gap+change), c.drift+math.Abs(kernels.Dot(shift, image))
	return nil
}

// indefinite is a negative eigenvalue of C that is far beyond its rounding.
const indefinite = -1e-4

// dualityGap takes the gradient in each variable as its Lagrange multiplier, if it has a bound on that
// side and this adds less to the gap than leaving it in the residual would.
func (r *search) dualityGap(ctx context.Context, m move) (float64, error) {
	residual, image, complementarity := make([]float64, r.n), make([]float64, r.n), 0.0
	for j, s := range m.s {
		force, at := r.multiplier(m, j), atLower
		if m.forces != nil {
			residual[j], force = force-m.forces[j], m.forces[j]
		}
		if force < 0 {
			at = atUpper
		}
		if slack := float64(at) * (s - r.bound(j, at)); slack < math.Abs(force) || m.forces != nil && force != 0 {
			complementarity += slack * math.Abs(force)
		} else {
			residual[j] += force
		}
	}
	if err := r.c.multiply(ctx, image, residual); err != nil {
		return 0, err
	}
	squared, length := kernels.Dot(residual, image), kernels.Dot(residual, residual)
	if squared < indefinite*length {
		return 0, fmt.Errorf("background: its covariance is %w: it has a negative eigenvalue", operators.ErrNotPositiveDefinite)
	}
	if m.forces != nil { // the residual is then large in the null space of C, and shows its own rounding
		return complementarity + math.Abs(squared)/2, nil
	}
	return complementarity + (math.Abs(squared)+numeric.Epsilon*length)/2, nil
}
