package covariance

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
	"github.com/trustvar/trustvar/operators"
)

// MaternOnRing returns the covariance of n components, one unit apart round a
// ring. Correlations reach both ways round and add up. Time and memory are O(n).
// The result must not be used by two goroutines at once.
func MaternOnRing(m Matern, sigma []float64, n int) (operators.Structured, error) {
	return newLine(m, sigma, n, 0)
}

// MaternOnLine is like [MaternOnRing] for a segment of an infinite line, so that its
// ends are like its middle. It costs as much as a ring some 50 lengths longer.
func MaternOnLine(m Matern, sigma []float64, n int) (operators.Structured, error) {
	return newLine(m, sigma, n, decayLengths+3*float64(max(m.Order, 2)))
}

// decayLengths is the number of correlation lengths over which exp(−s) falls below the
// machine epsilon.
const decayLengths = 40

// line is a recursive filter. On a ring, I − L²∇² is a multiple of (I − ρS)(I − ρSᵀ),
// where S is the cyclic shift, and each factor is inverted by one first-order recurrence,
// called a sweep. Taking ρ = exp(−1/L) gives the Matérn function's rate of decay however
// short the length.
type line struct {
	variances
	matern      Matern
	order       int
	rho         float64
	gain        float64 // 1 − ρ, so that a sweep leaves a constant field unchanged
	periodicSum float64 // 1/(1 − ρ^size), the sum over all turns of the ring
	memory      int     // the number of earlier points that affect a sweep's value, to working precision
	norm        float64 // the factor that normalises the variance

	ring     []float64
	carries  []float64 // the starting value of the recurrence in each part of the ring; the parts run in parallel
	backward bool
	team     parallel.Team
	task     parallel.Func
}

func newLine(m Matern, sigma []float64, n int, gap float64) (operators.Structured, error) {
	if n < 1 {
		return nil, fmt.Errorf("%w: a covariance cannot have %d components", operators.ErrSize, n)
	}
	m, err := m.checked(1)
	if err != nil {
		return nil, err
	}
	size := float64(n) + math.Ceil(gap*m.Length)
	if err := checkStorage(8*(size+3*float64(n)), fmt.Sprintf("%d components with a length of %g", n, m.Length),
		"use fewer components or a shorter length"); err != nil {
		return nil, err
	}
	// Beyond this length ρ would round to 1. The correlations round to 1 well before it.
	length := min(m.Length, 1e15)
	l := &line{matern: m, order: m.Order, rho: math.Exp(-1 / length), ring: make([]float64, int(size))}
	if l.variances, err = newVariances(m.model(), sigma, n); err != nil {
		return nil, err
	}
	l.gain, l.periodicSum = 1-l.rho, -1/math.Expm1(size*math.Log(l.rho))
	l.memory = int(min(size, math.Ceil(decayLengths*length)))
	l.carries = make([]float64, max(1, len(l.ring)/max(grain, 8*l.memory)))
	l.task = l.sweepPart

	l.ring[0] = 1
	l.sweeps(false)
	l.norm = (1 - m.Nugget) / kernels.Dot(l.ring, l.ring)
	return l, nil
}

// Apply implements [operators.Operator].
func (l *line) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := l.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	for i, s := range l.sigma {
		l.ring[i] = s * x[i]
	}
	clear(l.ring[len(x):])
	l.sweeps(true)
	l.sweeps(false)
	for i, s := range l.sigma {
		dst[i] = l.norm*s*l.ring[i] + l.floor[i]*x[i]
	}
	return oneProduct, nil
}

// Sample implements [Sampler].
func (l *line) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := l.ready(ctx, dst, dst); err != nil {
		return err
	}
	root := math.Sqrt(l.norm)
	for i := range l.ring {
		l.ring[i] = root * source.NormFloat64()
	}
	l.sweeps(false)
	for i, s := range l.sigma {
		dst[i] = s * l.ring[i]
	}
	l.addNugget(dst, source)
	return nil
}

// sweeps smooths the ring in one direction, order times.
func (l *line) sweeps(backward bool) {
	l.backward = backward
	size := len(l.ring)
	for range l.order {
		for part := range l.carries {
			first, _, step := l.span(part)
			carry := 0.0
			for back := l.memory; back > 0; back-- {
				carry = l.advance(carry, l.ring[(first-step*back+size)%size])
			}
			l.carries[part] = l.periodicSum * carry
		}
		l.team.Run(l.task, len(l.carries), len(l.carries))
	}
}

// span returns the points of a part in the order of the sweep.
func (l *line) span(part int) (first, end, step int) {
	from, to := part*len(l.ring)/len(l.carries), (part+1)*len(l.ring)/len(l.carries)
	if l.backward {
		return to - 1, from - 1, -1
	}
	return from, to, 1
}

func (l *line) sweepPart(_, part int) {
	ring, carry := l.ring, l.carries[part]
	for i, end, step := l.span(part); i != end; i += step {
		carry = l.advance(carry, ring[i])
		ring[i] = carry
	}
}

func (l *line) advance(carry, x float64) float64 {
	if carry = l.rho*carry + l.gain*x; math.Abs(carry) < underflowGuard {
		return 0
	}
	return carry
}
