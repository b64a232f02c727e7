package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// maxChase is the most faces that chase visits.
const maxChase = 30

// A path must gain 1/chaseShare of the decrease without bounds, to count as a descent step.
const chaseShare = 1000

// chase looks for the right variables to hold by a primal–dual active-set method,
// starting from a d that crosses a bound. It returns the best path that it met
// within the radius, or nil if none beats following d as far as the bounds allow.
//
// A smooth field meets its bound over whole regions, whose edges a search that must
// always descend can move only a point at a time. So each minimiser on a face is
// instead released from its Lagrange multipliers, and projected back:
// that chooses every held variable anew.
func (p *path) chase(ctx context.Context, d step, a aim) (best *path, err error) {
	reach, _ := p.st.at.box.Reach(p.to, d.X)
	toBeat := min(p.along(d, reach).value, d.Value/chaseShare)
	q := p.clone()
	consider := func() {
		if q.Value+q.ValueError < toBeat && q.Norm <= a.radius {
			best, toBeat = q.clone(), q.Value
		}
	}
	for range maxChase {
		if err := q.releaseAndProject(ctx, d); err != nil {
			return nil, err
		}
		consider()
		if d, err = q.solveFace(ctx, a.within(math.Inf(1))); err != nil {
			return nil, err
		}
		if reach, _ := p.st.at.box.Reach(q.to, d.X); reach >= 1 {
			q.extend(q.along(d, 1))
			consider()
			break
		}
	}
	return best, nil
}

func (p *path) releaseAndProject(ctx context.Context, d step) error {
	metric, mv := p.st.metric, p.along(d, 1)
	if err := p.price(ctx, &mv); err != nil {
		return err
	}
	// The remaining gradient on the active set gives the Lagrange multipliers.
	active := floats.SubTo(mv.product, p.descent, mv.product)
	free := slices.Clone(active)
	if err := metric.Reduce(ctx, free); err != nil {
		return err
	}
	floats.Sub(active, free)
	if err := metric.Hold(ctx, nil); err != nil {
		return err
	}
	if _, err := metric.Apply(ctx, free, active, operators.Accuracy{}); err != nil {
		return err
	}
	floats.Add(mv.to, free)
	multipliers, err := metric.Project(ctx, p.st.at.box, mv.to)
	if err != nil {
		return err
	}
	floats.Add(mv.dual, active)
	floats.Add(mv.dual, multipliers)
	for j, multiplier := range multipliers {
		p.held[j] = multiplier != 0 || p.st.at.box.Lower[j] == p.st.at.box.Upper[j]
	}
	err = p.price(ctx, &mv)
	p.extend(mv)
	return err
}

func (p *path) clone() *path {
	q := *p
	q.X, q.Dual, q.descent, q.held = slices.Clone(p.X), slices.Clone(p.Dual), slices.Clone(p.descent), slices.Clone(p.held)
	return &q
}
