package boxqp

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// Problem is what a [Quadratic] is to be minimised for.
type Problem struct {
	// B is b, or nil for zeros.
	B []float64

	// X is where the step starts. It may be outside the Box.
	X   []float64
	Box bounds.Box

	// Damping adds ½·Damping·sᵀB⁻¹s to q.
	Damping float64

	// Iterations, if positive, limits each solve of the active-set method. A step of that
	// method is then returned if it is worth having, although it falls short of the goal.
	Iterations int

	// Goal returns the Gap and the Drift that will do for a step of the given Value.
	Goal func(value float64) (gap, drift float64)
}

// Solution is the best step found. Its values are those of q with the damping.
type Solution struct {
	// To is X + Step. It is within the box, and exactly on the bounds that are active.
	To, Step []float64

	// Dual is a u for which Bu is the step, apart from a last small move onto the bounds. Drift bounds the
	// change in q that this move causes.
	Dual  []float64
	Drift float64

	// Value is q(Step). It is within Gap of the minimum, if Gs is exact.
	Value, Gap float64

	// ProductError bounds the error in Gs, in the norm of (B⁻¹ + G)⁻¹.
	ProductError float64

	// Met reports whether the goal was reached.
	Met bool
}

// side says which bound a variable is held on.
type side int8

// The value of each is the sign of its Lagrange multiplier.
const (
	free    side = 0
	atLower side = 1
	atUpper side = -1
)

// search is one minimisation.
type search struct {
	*Quadratic
	problem      Problem
	b            []float64
	lower, upper []float64 // on s; infinite for a variable that cannot move

	best  *candidate
	floor floor
	last  []float64 // the latest s that was offered

	// part is the best move that was cut short at the bounds, if partValue is negative.
	part      move
	partValue float64
}

// Minimize returns the best step that it finds, which may fall short of the goal. If X is
// outside the box and no step gets inside, the error is a [bounds.ErrOutOfReach].
func (q *Quadratic) Minimize(ctx context.Context, p Problem) (Solution, error) {
	q.weight, q.decrease = 1/(1+p.Damping), 0
	r := &search{Quadratic: q, problem: p, b: make([]float64, q.n), floor: floor{value: math.Inf(-1)}, last: make([]float64, q.n)}
	if p.B != nil {
		floats.Scale(q.weight, floats.MulTo(r.b, p.B, q.c.sigma))
	}
	r.lower, r.upper = slices.Repeat([]float64{math.Inf(-1)}, q.n), slices.Repeat([]float64{math.Inf(1)}, q.n)
	for j, x := range p.X {
		if down, up := p.Box.Room(j, x); q.c.sigma[j] > 0 {
			r.lower[j], r.upper[j] = -down*q.c.scale[j], up*q.c.scale[j]
		} else if down < 0 || up < 0 {
			return Solution{}, bounds.OutOfReach(j)
		}
	}
	if _, violation := r.mostViolated(r.last); violation == 0 {
		r.best = &candidate{u: make([]float64, q.n), s: make([]float64, q.n), settled: true, gap: math.Inf(1)}
	}

	err := r.withinSpan(ctx)
	if err == nil && !r.met() {
		err = activeSet{search: r, m: q.newMove(), held: r.firstGuess(), limit: p.Iterations}.run(ctx)
	}
	if err == nil && !r.met() && (p.Iterations == 0 || !r.gained()) {
		err = r.interiorPoint(ctx)
	}
	if errors.Is(err, errBreakdown) {
		err = nil
	}
	if err == nil && !r.met() && r.partValue < 0 {
		_, err = r.offer(ctx, r.part, make([]side, q.n))
	}
	if err != nil {
		return Solution{}, err
	}
	if r.best == nil {
		j, _ := r.mostViolated(r.last)
		return Solution{}, bounds.OutOfReach(j)
	}
	return r.solution(), nil
}

// gained reports whether the best step lowers q by more than the gap that would do.
func (r *search) gained() bool {
	if r.best == nil {
		return false
	}
	gap, _ := r.goal(r.best.value)
	return r.best.value+r.best.drift < -gap
}

// firstGuess holds the variables that are on a bound, unless the gradient pulls them away
// and they are not fixed.
func (r *search) firstGuess() []side {
	held := make([]side, r.n)
	for j, b := range r.b {
		switch {
		case r.fixed(j), r.lower[j] > 0, r.lower[j] == 0 && b < 0:
			held[j] = atLower
		case r.upper[j] < 0, r.upper[j] == 0 && b > 0:
			held[j] = atUpper
		}
	}
	return held
}

func (r *search) fixed(j int) bool { return r.lower[j] == r.upper[j] }

func (r *search) bound(j int, at side) float64 {
	if at == atLower {
		return r.lower[j]
	}
	return r.upper[j]
}

// multiplier returns the gradient of q in variable j at m, which is its Lagrange multiplier if it is
// held.
func (r *search) multiplier(m move, j int) float64 { return m.u[j] + m.g[j] - r.b[j] }

func (r *search) mostViolated(s []float64) (worst int, by float64) {
	for j, v := range s {
		if violation := max(r.lower[j]-v, v-r.upper[j]); violation > by {
			worst, by = j, violation
		}
	}
	return worst, by
}

// solution returns to the caller's units.
func (r *search) solution() Solution {
	c, p := r.best, r.problem
	gap, productError := r.gap(c)
	s := Solution{
		To: make([]float64, r.n), Step: floats.MulTo(c.s, c.s, r.c.sigma), Dual: floats.MulTo(c.u, c.u, r.c.scale),
		Value: c.value / r.weight, Gap: gap / r.weight, Drift: c.drift / r.weight,
		ProductError: productError / math.Sqrt(r.weight), Met: r.shortfall(c) <= 1,
	}
	p.Box.Clip(floats.AddTo(s.To, p.X, s.Step))
	for j, at := range c.held {
		if at != free {
			s.To[j] = p.Box.Ahead(j, -float64(at))
		}
	}
	return s
}
