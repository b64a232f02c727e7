package boxqp

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// interior is the state of Mehrotra's predictor–corrector method. Each finite bound is an
// equation side·(sⱼ − bound) = t with a slack t > 0 and a multiplier z > 0, and the products
// tz are driven to zero together. The equations need not hold at the start.
type interior struct {
	*search
	m           move
	constraints []constraint
	pinned      []side // the variables whose bounds are equal, which are held throughout
}

type constraint struct {
	j      int
	side   side
	t, z   float64
	dt, dz float64
	active bool // by the last step
}

const (
	// interiorTolerance is that of the linear systems.
	interiorTolerance = 1e-2

	// toBoundary is the fraction of the way to a zero slack or multiplier that a step may go.
	toBoundary = 0.995

	// The active set is tried when the complementarity is the fraction firstTry of the gap
	// wanted, and again whenever it has fallen by nextTry, up to maxTries times.
	firstTry, nextTry, maxTries = 0.1, 1e-2, 8

	// maxInterior is several times the steps that the method takes when it succeeds.
	maxInterior = 150
)

func (r *search) interiorPoint(ctx context.Context) error {
	ip, err := r.startInterior(ctx)
	if err != nil || len(ip.constraints) == 0 {
		return err
	}
	// Below this the gap is lost in the rounding of the first steps.
	lost := ip.complementarity(0) * 1e-20
	share, tries := firstTry, 0
	for range maxInterior {
		if err := ip.step(ctx); err != nil {
			return err
		}
		m := ip.m
		gap, _ := r.goal((kernels.Dot(m.s, m.u)+kernels.Dot(m.s, m.g))/2 - kernels.Dot(m.s, r.b))
		gap = max(gap, lost)
		if complementarity := ip.complementarity(0); complementarity <= share*gap {
			if err := ip.finish(ctx); err != nil || r.met() {
				return err
			}
			if share, tries = nextTry*complementarity/gap, tries+1; tries == maxTries {
				return nil
			}
		}
	}
	return ip.finish(ctx)
}

// finish offers the iterate as it is, and then its active set.
func (ip *interior) finish(ctx context.Context) error {
	held := slices.Clone(ip.pinned)
	for _, c := range ip.constraints {
		if c.active {
			held[c.j] = c.side
		}
	}
	if _, err := ip.offer(ctx, ip.m, held); err != nil {
		return err
	}
	return activeSet{search: ip.search, m: ip.m.clone(), held: held, finishing: true}.run(ctx)
}

// startInterior takes the sizes of the slacks and multipliers from a step in which each
// bound is only a weak observation.
func (r *search) startInterior(ctx context.Context) (*interior, error) {
	ip := &interior{search: r, m: r.newMove(), pinned: make([]side, r.n)}
	theta, residual := make([]float64, r.n), slices.Clone(r.b)
	for j := range r.n {
		for _, at := range []side{atLower, atUpper} {
			if bound := r.bound(j, at); r.fixed(j) {
				ip.pinned[j] = atLower
			} else if math.Abs(bound) < huge {
				ip.constraints, theta[j] = append(ip.constraints, constraint{j: j, side: at}), 1
			}
		}
	}
	sys, err := r.newSystem(ctx, theta, nil)
	if err != nil {
		return nil, err
	}
	d := r.newMove()
	if err := sys.solve(ctx, d, residual, interiorTolerance); err != nil {
		return nil, err
	}
	_, violation := r.mostViolated(ip.m.s)
	length := max(largest(d.s), violation)
	product := max(math.Abs(kernels.Dot(d.s, r.b))/float64(len(ip.constraints)), length*length)
	if !(product > 0) {
		return nil, errBreakdown
	}
	for k := range ip.constraints {
		c := &ip.constraints[k]
		c.t = max(ip.slack(c), 0) + length
		c.z = product / c.t
	}
	return ip, nil
}

// slack returns what t should be.
func (ip *interior) slack(c *constraint) float64 {
	return float64(c.side) * (ip.m.s[c.j] - ip.bound(c.j, c.side))
}

// complementarity returns Σtz after a step of length alpha.
func (ip *interior) complementarity(alpha float64) (sum float64) {
	for _, c := range ip.constraints {
		sum += (c.t + alpha*c.dt) * (c.z + alpha*c.dz)
	}
	return sum
}

// longest returns the length of step at which a slack or a multiplier vanishes.
func (ip *interior) longest() float64 {
	rate := 0.0
	for _, c := range ip.constraints {
		rate = max(rate, -c.dt/c.t, -c.dz/c.z)
	}
	return 1 / rate
}

func (ip *interior) step(ctx context.Context) error {
	theta, variance := make([]float64, ip.n), ip.heldVariance()
	for _, c := range ip.constraints {
		theta[c.j] += 1 / (variance + c.t/c.z)
	}
	for j, at := range ip.pinned {
		if at != free {
			theta[j] = 1 / variance
		}
	}
	sys, err := ip.newSystem(ctx, theta, ip.pinned)
	if err != nil {
		return err
	}

	d, now := ip.newMove(), ip.complementarity(0)
	if err := ip.direction(ctx, sys, d, variance, func(*constraint) float64 { return 0 }); err != nil {
		return err
	}
	reach := min(1, ip.longest())
	centre := math.Pow(min(1, ip.complementarity(reach)/now), 3) * now / float64(len(ip.constraints))
	if err := ip.direction(ctx, sys, d, variance, func(c *constraint) float64 { return centre - reach*c.dt*c.dz }); err != nil {
		return err
	}

	alpha := min(1, toBoundary*ip.longest())
	if !(alpha > 0 && now < huge) {
		return errBreakdown
	}
	ip.m.add(alpha, d)
	for k := range ip.constraints {
		c := &ip.constraints[k]
		// Tapia's indicator: the slack of an active bound falls with tz, and the multiplier of
		// an inactive one does. Where both fall, the variable belongs on its bound too.
		c.active = c.dt/c.t < c.dz/c.z/2 && c.dt < 0
		c.t, c.z = c.t+alpha*c.dt, c.z+alpha*c.dz
	}
	return nil
}

// direction improves d into Newton's step towards the given products tz, and sets dt and dz.
func (ip *interior) direction(ctx context.Context, sys *system, d move, variance float64, wanted func(*constraint) float64) error {
	// The linearised equations are z·dt + t·dz = wanted − tz and
	// side·ds + variance·dz − dt = t − slack. Without dt they give dz = θ(aim − side·ds).
	residual, products := make([]float64, ip.n), make([]float64, len(ip.constraints))
	for j, at := range ip.pinned {
		if residual[j] = -ip.multiplier(ip.m, j); at != free {
			residual[j] = sys.theta[j] * (ip.lower[j] - ip.m.s[j])
		}
	}
	dz := func(k int, ds float64) float64 {
		c := &ip.constraints[k]
		return (products[k]/c.z - ip.slack(c) - float64(c.side)*ds) / (variance + c.t/c.z)
	}
	for k := range ip.constraints {
		c := &ip.constraints[k]
		products[k] = wanted(c)
		residual[c.j] += float64(c.side) * (c.z + dz(k, 0))
	}
	if err := sys.solve(ctx, d, residual, interiorTolerance); err != nil {
		return err
	}
	for k := range ip.constraints {
		c := &ip.constraints[k]
		c.dz = dz(k, d.s[c.j])
		c.dt = (products[k]-c.t*c.dz)/c.z - c.t
	}
	return nil
}
