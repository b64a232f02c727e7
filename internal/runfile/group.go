package runfile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/runfile/spec"
	"github.com/trustvar/trustvar/operators"
)

// group is a [spec.Group] with its data. Its rows are a network of observations,
// which is read once, or once at each of the steps in repeats.
type group struct {
	spec.Group
	rows     *extent
	values   *vector // nil if a twin experiment draws them
	step     *vector
	repeats  []int
	operator *operator
	errors   *errorModel

	table []Row  // once screened: every row of every reading
	terms []term // once built
}

// network is the operator and covariance of some of a group's rows.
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
}

func (l *loader) readGroup(s spec.Group) (g *group, err error) {
	g = &group{Group: s, rows: &extent{}}
	if s.Operator.Kind == spec.Identity {
		g.rows = &l.size
	}
	if s.RepeatAt == nil {
		g.values, err = l.readFor(g.rows, s.Values)
	} else {
		err = l.readRepeated(g)
	}
	if err == nil {
		g.step, err = l.readFor(g.rows, s.Step)
	}
	if err == nil {
		g.operator, err = l.readOperator(s.Operator, g.rows)
	}
	if err == nil && s.Operator.Kind == spec.Computed {
		err = l.readColumns(g)
	}
	if err == nil {
		g.errors, err = l.readErrors(s.Covariance, s.Positions, g.rows)
	}
	if err != nil {
		return nil, explainIdentity(s, err)
	}
	g.errors.index = g.operator.index
	if s.Operator.Kind == spec.Interpolate {
		l.describeField(g.values)
	}
	return g, nil
}

// explainIdentity says why a group was measured against the state.
func explainIdentity(s spec.Group, err error) error {
	if s.Operator.Kind == spec.Identity && errors.Is(err, operators.ErrSize) {
		return fmt.Errorf("%w (the group's operator is the identity, so it needs one row for each component of the state)", err)
	}
	return err
}

// readRepeated reads the steps of repeat_at, and the values, which run step by step.
func (l *loader) readRepeated(g *group) error {
	steps, err := l.readVector(g.RepeatAt)
	if err != nil {
		return err
	}
	seen := map[int]bool{}
	for i := range steps.count() {
		step, err := steps.whole(i, spec.MaxStep, "a step")
		if err != nil {
			return err
		}
		if seen[step] {
			return steps.errorAt(i, "step %d is given twice", step)
		}
		seen[step], g.repeats = true, append(g.repeats, step)
	}

	if g.values, err = l.readArray(g.Values); err != nil || g.values == nil || g.values.Data == nil {
		return err
	}
	v, readings := g.values, len(g.repeats)
	if err := v.rank(2); err != nil {
		return err
	}
	if len(v.Shape) == 2 && v.Shape[0] != readings {
		return v.Errorf("%w: its shape is %d×%d, but %s has %d steps, and each needs a row",
			operators.ErrSize, v.Shape[0], v.Shape[1], steps.Mention(), readings)
	}
	if len(v.Data)%readings != 0 {
		return v.Errorf("%w: it has %d values, which do not divide among the %d steps of %s",
			operators.ErrSize, len(v.Data), readings, steps.Mention())
	}
	return g.rows.fix(len(v.Data)/readings, v.Place, "has %d values for each step")
}

// buildGroup appends the group's terms to those of the problem.
func (l *loader) buildGroup(ctx context.Context, g *group, all []assimilation.Observations) ([]assimilation.Observations, error) {
	if err := l.startOperator(ctx, g.operator, g.rows); err != nil {
		return nil, err
	}
	if g.table == nil {
		if err := l.screen(g); err != nil {
			return nil, err
		}
	}
	if err := l.startErrors(ctx, g.errors, g.rows.n); err != nil {
		return nil, err
	}

	described := Group{Name: g.Name, Rows: g.table, origin: g.origin()}
	var networks []*network
	for table := range slices.Chunk(g.table, g.rows.n) {
		keep, o := g.used(table)
		if keep == nil {
			continue
		}
		k := slices.IndexFunc(networks, func(n *network) bool { return slices.Equal(n.keep, keep) })
		if k < 0 {
			n, err := l.buildNetwork(ctx, g, keep)
			if err != nil {
				return nil, err
			}
			k, networks = len(networks), append(networks, n)
		}
		o.Operator, o.Weight = networks[k].operator, networks[k].weight
		g.terms = append(g.terms, term{network: networks[k], index: len(all), table: table})
		described.Terms, all = append(described.Terms, len(all)), append(all, o)
	}

	part := Part{Name: g.Name, Operator: networks[0].operator, Formula: g.operator.Kind == spec.Computed}
	if g.Covariance != nil {
		part.Covariance = networks[0].covariance
	}
	l.run.Groups, l.run.Parts = append(l.run.Groups, described), append(l.run.Parts, part)
	return all, nil
}

// used returns the numbers of the usable rows of one reading, and what they say.
func (g *group) used(table []Row) (keep []int, o assimilation.Observations) {
	o.Name = g.Name
	if len(g.repeats) > 1 {
		o.Name = fmt.Sprintf("%s at step %d", g.Name, table[0].Step)
	}
	for i, row := range table {
		if row.LeftOut != "" {
			continue
		}
		keep, o.Values = append(keep, i), append(o.Values, row.Value)
		if g.step != nil || g.repeats != nil {
			o.Steps = append(o.Steps, row.Step)
		}
	}
	if g.values == nil {
		clear(o.Values) // until the problem exists to draw them from
	}
	return keep, o
}

func (l *loader) buildNetwork(ctx context.Context, g *group, keep []int) (n *network, err error) {
	n = &network{keep: keep}
	if n.operator, err = l.rowsOf(g.operator, g.errors.positions, keep); err != nil {
		return nil, err
	}
	if n.covariance, err = g.errors.covariance(keep); err != nil || g.Covariance == nil {
		return n, err
	}
	n.weight, err = operators.NewInverse(ctx, n.covariance, g.Covariance.Inverse)
	if err != nil {
		return nil, g.Covariance.Wrap(err)
	}
	if _, independent := n.weight.Variances(); g.Loss != nil && !independent {
		return nil, g.Loss.Errorf("%s", spec.NeedsIndependence)
	}
	return n, nil
}
