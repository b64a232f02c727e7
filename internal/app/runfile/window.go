package runfile

import (
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// network is the operator of some of a group's rows, and once they are needed, their
// covariance and its inverse.
type network struct {
	keep       []int
	operator   operators.Map
	covariance operators.Operator
	weight     *operators.Inverse
}

// term is one reading of a network.
type term struct {
	*network
	index int   // into the problem's terms
	table []Row // the reading's part of the group's table
	start int   // where that begins
}

// stage is a problem, with the terms that each group has in it.
type stage struct {
	trustregion.Problem
	terms [][]term
}

// window makes the run's problem from a background and the groups' current readings,
// drawing any values from the truth. It may be called again with others: plugins and
// covariances are kept, and quality control starts afresh.
func (l *loader) window(ctx context.Context, prior *trustregion.Background) error {
	for _, g := range l.groups {
		g.reinstate()
	}
	if err := l.drawValues(ctx); err != nil {
		return err
	}
	usable, err := l.assemble(ctx, l.dynamics(prior), false)
	if err != nil {
		return err
	}
	if err := l.control(ctx, usable, prior); err != nil {
		return err
	}
	used, err := l.assemble(ctx, l.dynamics(prior), true)
	if err == nil {
		l.adopt(usable, used)
	}
	return err
}

// adopt makes used the run's problem.
func (l *loader) adopt(usable, used stage) {
	l.run.Problem, l.run.usable, l.run.Groups = used.Problem, usable, nil
	for k, g := range l.groups {
		g.terms = used.terms[k]
		l.run.Groups = append(l.run.Groups, g.description())
		g.forgetNetworks(usable.terms[k])
	}
}

func (g *group) description() Group {
	d := Group{Name: g.Name, Rows: g.table, Withholds: g.Withhold != nil, Rejects: g.Reject != nil, Field: -1, origin: g.origin}
	if g.operator.Kind == spec.Interpolate {
		d.Field = g.operator.Variable
	}
	for _, t := range g.terms {
		d.Terms = append(d.Terms, t.index)
	}
	return d
}

// assemble returns the problem that w makes of the rows that are not left out. Without
// weights it is good only for its operators, and costs no covariance.
func (l *loader) assemble(ctx context.Context, w assimilation.Window, weighted bool) (s stage, err error) {
	s.terms = make([][]term, len(l.groups))
	for k, g := range l.groups {
		for _, r := range g.readings {
			table := g.table[r.start:][:g.rows.n]
			keep, o := g.used(table, r.rows)
			if keep == nil {
				continue
			}
			n, err := l.network(g, keep)
			if err == nil && weighted {
				err = g.weigh(ctx, n)
				o.Weight = n.weight
			}
			if err != nil {
				return s, err
			}
			o.Operator = n.operator
			s.terms[k] = append(s.terms[k], term{network: n, index: len(w.Observations), table: table, start: r.start})
			w.Observations = append(w.Observations, o)
		}
	}
	if w.Observations == nil { // in a cycle
		s.Background = w.Background
	} else if s.Problem, err = w.Problem(ctx); err != nil {
		return s, l.spec.Wrap(err)
	}
	l.bound(&s.Problem)
	for k, g := range l.groups {
		for i := 0; g.Loss != nil && i < len(s.terms[k]); i++ {
			s.Terms[s.terms[k][i].index].Loss = g.Loss.Loss
		}
	}
	return s, nil
}

// used returns the numbers of the usable rows of one reading, and what they say.
func (g *group) used(table []Row, rows []int) (keep []int, o assimilation.Observations) {
	o.Name = g.Name
	if len(g.repeats) > 1 {
		o.Name = fmt.Sprintf("%s at step %d", g.Name, table[0].Step)
	}
	for _, i := range rows {
		row := table[i]
		if row.LeftOut != "" {
			continue
		}
		keep, o.Values = append(keep, i), append(o.Values, row.Value)
		o.Steps = append(o.Steps, max(row.Step-g.offset, 0))
	}
	return keep, o
}

// network returns that of the rows in keep, which readings and windows share.
func (l *loader) network(g *group, keep []int) (*network, error) {
	if k := slices.IndexFunc(g.networks, func(n *network) bool { return slices.Equal(n.keep, keep) }); k >= 0 {
		return g.networks[k], nil
	}
	h, err := l.rowsOf(g.operator, g.errors.positions, keep)
	if err != nil {
		return nil, err
	}
	n := &network{keep: keep, operator: h}
	g.networks = append(g.networks, n)
	return n, nil
}

// forgetNetworks keeps those of the window, so that a long series of them takes no more memory.
func (g *group) forgetNetworks(usable []term) {
	needed := map[*network]bool{}
	for _, t := range slices.Concat(usable, g.terms) {
		needed[t.network] = true
	}
	g.networks = slices.DeleteFunc(g.networks, func(n *network) bool { return !needed[n] })
}

func (g *group) covarianceOf(n *network) (w operators.Operator, err error) {
	if n.covariance == nil {
		if w, err = g.errors.covariance(n.keep); err != nil {
			return nil, err
		}
		n.covariance = w
	}
	return n.covariance, nil
}

// weigh gives the network the inverse of its covariance, unless that is the identity.
func (g *group) weigh(ctx context.Context, n *network) error {
	if n.weight != nil || g.Covariance == nil {
		return nil
	}
	if i, j, found := g.errors.repeated(n.keep); found {
		return g.Covariance.Errorf("%w: %s and %s are at the same position, so that their errors would be equal; give a nugget, such as 0.1",
			operators.ErrNotPositiveDefinite, g.origin.row(i), g.origin.row(j))
	}
	w, err := g.covarianceOf(n)
	if err != nil {
		return err
	}
	if n.weight, err = operators.NewInverse(ctx, w, g.Covariance.Inverse); err != nil {
		return g.Covariance.Wrap(err)
	}
	if _, independent := n.weight.Variances(); g.Loss != nil && !independent {
		return g.Loss.Errorf("%s", spec.NeedsIndependence)
	}
	return nil
}
