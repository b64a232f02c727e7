package runfile

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
)

// group is a [spec.Group] with its data. Its rows are a network of observations,
// which is read once, or once at each of the steps in repeats.
type group struct {
	spec.Group
	rows     *extent
	values   *vector // nil if a twin experiment draws them
	step     *vector
	flags    *vector // of the rows to withhold
	repeats  []int
	operator *operator
	errors   *errorModel

	table    []Row // once screened: every row of every reading
	origin   origin
	networks []*network
	withheld []bool            // for each row of the table; nil if none is
	stream   *sample.Stream    // nil unless its values are drawn
	shares   map[int][]reading // by cycle, if its values are given
	warning  string            // the first that its values have drawn

	// These are of the latest window.
	readings []reading
	offset   int // the window's start, in the steps of the table
	terms    []term
}

// reading is some of the network's rows, in the part of the table that begins at start.
type reading struct {
	start int
	rows  []int
}

// current yields the rows of the latest window, with their indices in the table.
func (g *group) current(yield func(int, *Row) bool) {
	for _, r := range g.readings {
		for _, i := range r.rows {
			if !yield(r.start+i, &g.table[r.start+i]) {
				return
			}
		}
	}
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
	if err == nil {
		g.operator.level, err = l.readFor(g.rows, s.Level)
	}
	if err == nil {
		err = g.operator.level.inUnits(l.levelUnits, "the grid's levels")
	}
	if err == nil && s.Withhold != nil {
		g.flags, err = l.readFor(g.rows, s.Withhold.Flags)
	}
	if err == nil && s.Operator.Formula != nil {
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
		l.describeField(s.Operator.Variable, g.values)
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

// startGroup starts the group's plugins.
func (l *loader) startGroup(ctx context.Context, g *group) (err error) {
	if err := l.startOperator(ctx, g.operator, g.rows); err != nil {
		return err
	}
	if g.table == nil {
		if err := l.screenAll(g); err != nil {
			return err
		}
	}
	g.origin = g.findOrigin()
	for start, all := 0, upTo(g.rows.n); start < len(g.table); start += g.rows.n {
		g.readings = append(g.readings, reading{start, all})
	}
	if g.values == nil {
		g.stream = sample.NewStream(l.spec.Twin.Seed, g.Name)
	}
	// The choice is made once, so that it is the same whatever the background.
	if g.withheld, err = g.chooseWithheld(); err != nil {
		return err
	}
	return l.startErrors(ctx, g.errors, g.rows.n)
}
