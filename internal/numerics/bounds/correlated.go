package bounds

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

const (
	// maxHeld is the most variables that a correlated Metric holds at once.
	maxHeld = 5000

	// jitter is added to the correlations among held variables, which a smooth
	// covariance makes dependent.
	jitter = 1e-12
)

// Correlated returns the Metric of a covariance P that is known by its products.
// With the variables H held, it is the conditional covariance
//
//	P − P[:,H]·P[H,H]⁻¹·P[H,:],
//
// and only the small block P[H,H] is ever factorised.
func Correlated(p operators.Operator) Metric {
	n, _ := p.Dims()
	return &correlated{p: p, isMember: make([]bool, n), force: make([]float64, n), moved: make([]float64, n)}
}

type correlated struct {
	p operators.Operator

	// The members are those of the last Hold or Project. They are kept, since
	// the next call will want nearly the same.
	members  []member
	isMember []bool
	factor   factor
	holding  bool

	force, moved []float64
}

type member struct {
	index int
	sign  float64 // of the force that its bound can exert
	force float64
}

func (c *correlated) Dims() (rows, cols int) { return c.p.Dims() }

func (c *correlated) add(ctx context.Context, j int, sign float64) error {
	if len(c.members) == maxHeld {
		return fmt.Errorf("more than %d variables are on their bounds, the limit with a correlated covariance", maxHeld)
	}
	clear(c.force)
	c.force[j] = 1
	if _, err := c.p.Apply(ctx, c.moved, c.force, operators.Accuracy{}); err != nil {
		return err
	}
	variance := max(c.moved[j], 1e-200)
	c.factor.grow(c.gather(c.moved), variance*(1+jitter), variance*jitter)
	c.members, c.isMember[j] = append(c.members, member{index: j, sign: sign}), true
	return ctx.Err()
}

// dropIf removes the members for which unwanted, given their place, is true.
func (c *correlated) dropIf(unwanted func(k int) bool) {
	for k, m := range slices.Backward(c.members) {
		if unwanted(k) {
			c.factor.remove(k)
			c.members, c.isMember[m.index] = slices.Delete(c.members, k, k+1), false
		}
	}
}

func (c *correlated) gather(v []float64) []float64 {
	part := make([]float64, len(c.members), len(c.members)+1)
	for k, m := range c.members {
		part[k] = v[m.index]
	}
	return part
}

// push spreads forces on the members into c.force, and sets c.moved = P·c.force.
func (c *correlated) push(ctx context.Context, forces []float64) error {
	clear(c.force)
	for k, m := range c.members {
		c.force[m.index] = forces[k]
	}
	_, err := c.p.Apply(ctx, c.moved, c.force, operators.Accuracy{})
	return err
}

func (c *correlated) Hold(ctx context.Context, held []bool) error {
	if c.holding = false; held == nil {
		return nil
	}
	c.dropIf(func(k int) bool { return !held[c.members[k].index] })
	for j := range held {
		if held[j] && !c.isMember[j] {
			if err := c.add(ctx, j, 0); err != nil {
				return err
			}
		}
	}
	c.holding = len(c.members) > 0
	return nil
}

func (c *correlated) Apply(ctx context.Context, dst, r []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := c.p.Apply(ctx, dst, r, acc)
	if err != nil || !c.holding {
		return report, err
	}
	forces := c.gather(dst)
	c.factor.solve(forces)
	err = c.push(ctx, forces)
	floats.Sub(dst, c.moved)
	for _, m := range c.members {
		dst[m.index] = 0
	}
	return report, err
}

func (c *correlated) Reduce(ctx context.Context, r []float64) error {
	if !c.holding {
		return nil
	}
	_, err := c.p.Apply(ctx, c.moved, r, operators.Accuracy{})
	forces := c.gather(c.moved)
	c.factor.solve(forces)
	for k, m := range c.members {
		r[m.index] -= forces[k]
	}
	return err
}

// Project is Lawson and Hanson's active-set method, on the forces of the bounds.
func (c *correlated) Project(ctx context.Context, b Box, x []float64) ([]float64, error) {
	c.holding = false
	from := slices.Clone(x)
	_, worst := mostViolated(b, x)
	if worst == 0 {
		return make([]float64, len(x)), nil
	}
	for k := range c.members {
		m := &c.members[k]
		if m.force = 0; m.sign == 0 {
			if down, up := b.Room(m.index, x[m.index]); down < up { // the nearer bound
				m.sign = 1
			} else {
				m.sign = -1
			}
		}
	}
	c.dropIf(func(k int) bool { return math.IsInf(c.members[k].bound(b), 0) })

	// A variable that rounding throws straight out again is not tried twice.
	passed := make([]bool, len(x))
	for added, rounds := -1, 0; rounds < 100+20*len(x); rounds++ {
		if err := c.push(ctx, c.balance(b, from)); err != nil {
			return nil, err
		}
		floats.AddTo(x, from, c.moved)
		if added >= 0 && !c.isMember[added] {
			passed[added] = true
		}
		j, violation := mostViolated(b, x, c.isMember, passed)
		if violation <= 1e-11*worst {
			return slices.Clone(c.force), c.land(b, x, worst)
		}
		if err := c.add(ctx, j, math.Copysign(1, b.Lower[j]-x[j])); err != nil {
			return nil, err
		}
		added = j
	}
	return nil, fmt.Errorf("%w: the projection onto them does not settle", ErrOutOfReach)
}

func (m member) bound(b Box) float64 { return b.Ahead(m.index, -m.sign) }

// balance returns the forces that put every member on its bound, after dropping
// those whose bound would have to pull.
func (c *correlated) balance(b Box, from []float64) []float64 {
	for {
		wanted := make([]float64, len(c.members))
		for k, m := range c.members {
			wanted[k] = m.bound(b) - from[m.index]
		}
		c.factor.solve(wanted)
		// The forces go towards those wanted, as far as the first to reach zero.
		limits, t := make([]float64, len(wanted)), 1.0
		for k, m := range c.members {
			if limits[k] = math.Inf(1); wanted[k]*m.sign < 0 {
				limits[k] = m.force / (m.force - wanted[k])
			}
			t = min(t, limits[k])
		}
		for k := range wanted {
			c.members[k].force += t * (wanted[k] - c.members[k].force)
		}
		if c.dropIf(func(k int) bool { return limits[k] <= t }); len(c.members) == len(wanted) {
			return wanted
		}
	}
}

func mostViolated(b Box, x []float64, skip ...[]bool) (worst int, by float64) {
	for j := range x {
		violation := max(b.Lower[j]-x[j], x[j]-b.Upper[j])
		if violation > by && !slices.ContainsFunc(skip, func(s []bool) bool { return s[j] }) {
			worst, by = j, violation
		}
	}
	return worst, by
}

// land puts the members exactly on their bounds, which must be a matter of rounding.
func (c *correlated) land(b Box, x []float64, size float64) error {
	for _, m := range c.members {
		if math.Abs(x[m.index]-m.bound(b)) > 1e-4*size+1e-14*math.Abs(x[m.index]) {
			return outOfReach(m.index)
		}
		x[m.index] = m.bound(b)
	}
	b.Clip(x)
	return nil
}
