package experiment

import (
	"context"
	"slices"
	"sync"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/operators"
)

// Operators keep workspace, so no two windows that are in use may have the same one. Yet
// inverting a covariance is costly, and the inverse improves its preconditioner as it is
// used. So each window borrows its groups' operators, and passes them on when it is released.

// workspace is what a group keeps from one window to the next.
type workspace struct {
	subnetworks []*subnetwork
	noise       *assimilation.Noise // nil unless its values are drawn
}

// pool holds the workspaces that no window is using, one for each group in each set.
type pool struct {
	mu   sync.Mutex
	idle [][]workspace
}

func (p *pool) take(groups int) []workspace {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return make([]workspace, groups)
	}
	set := p.idle[last]
	p.idle = slices.Delete(p.idle, last, last+1)
	return set
}

func (p *pool) put(set []workspace) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, set)
}

// subnetwork is the operator of some rows of a network, and once they are needed, their
// covariance and its inverse.
type subnetwork struct {
	keep       []int
	operator   operators.Map
	covariance operators.Operator
	weight     *operators.Inverse
}

// subnetwork returns that of the rows in keep, which readings and windows share.
func (s *workspace) subnetwork(g *Group, keep []int) (*subnetwork, error) {
	if k := slices.IndexFunc(s.subnetworks, func(n *subnetwork) bool { return slices.Equal(n.keep, keep) }); k >= 0 {
		return s.subnetworks[k], nil
	}
	h, err := g.Network.Operator(keep)
	if err != nil {
		return nil, err
	}
	n := &subnetwork{keep: keep, operator: h}
	s.subnetworks = append(s.subnetworks, n)
	return n, nil
}

// retain forgets all subnetworks but those of some terms, so that a long series of
// windows takes no more memory than one.
func (s *workspace) retain(terms []term) {
	needed := map[*subnetwork]bool{}
	for _, t := range terms {
		needed[t.subnetwork] = true
	}
	s.subnetworks = slices.DeleteFunc(s.subnetworks, func(n *subnetwork) bool { return !needed[n] })
}

func (n *subnetwork) errorCovariance(g *Group) (operators.Operator, error) {
	if n.covariance == nil {
		w, err := g.Network.Covariance(n.keep)
		if err != nil {
			return nil, err
		}
		n.covariance = w
	}
	return n.covariance, nil
}

// weigh inverts the covariance, unless that is the identity. If one of the window's other terms has
// the same matrix, they share it and its inverse.
func (n *subnetwork) weigh(ctx context.Context, g *Group, others []term) error {
	if n.weight != nil || g.Inverse == nil {
		return nil
	}
	o := &g.Origin
	if i, j, found := g.Network.Coincident(n.keep); found {
		return o.Covariance.Errorf("%w: %s and %s are at the same position, so that their errors would be equal; give a nugget, such as 0.1",
			operators.ErrNotPositiveDefinite, o.row(i), o.row(j))
	}
	w, err := n.errorCovariance(g)
	if err != nil {
		return err
	}
	same := func(t term) bool {
		return t.weight != nil && private.Of(t.weight).Settings == *g.Inverse && sameMatrix(t.covariance, w)
	}
	if k := slices.IndexFunc(others, same); k >= 0 {
		n.covariance, n.weight = others[k].covariance, others[k].weight
	} else if n.weight, err = operators.NewInverse(ctx, w, *g.Inverse); err != nil {
		return o.Covariance.Wrap(err)
	}
	if _, independent := n.weight.Variances(); g.Loss != nil && !independent {
		return o.Loss.Errorf("%s", NeedsIndependence)
	}
	return nil
}
