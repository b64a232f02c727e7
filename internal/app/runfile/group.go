package runfile

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/operators"
)

// group is a [spec.Group] with its data. Its rows are observed once, or once at each of the steps in repeats.
type group struct {
	spec.Group
	rows     *extent
	values   *vector // nil if a twin experiment draws them
	step     *vector
	flags    *vector // of the rows to withhold
	repeats  []int
	operator *operator
	errors   *errorModel

	excluded   []bool // by where; nil without that
	times      *vector
	timeFaults map[int]error // by row
	stations   []string      // one for all the rows, or one for each; may be nil
	join       *joinedTable
	places     *rowPlaces // nil if row i is entry i of one file

	table  []experiment.Row // once screened: every row, at every step of repeats
	unused error            // why no row of the table can be used; nil if one can
}

// groupReader reads and screens the groups of observations.
type groupReader struct {
	spec     *spec.Spec
	arrays   *arrays
	geometry *geometry
	state    *stateReader
	launcher *launcher

	clock *experiment.Clock // nil unless the run is placed in time
	all   []*group
}

// readAll reads the groups, and passes over any whose files are empty, unless all are.
func (r *groupReader) readAll(ctx context.Context) error {
	var empty []error
	for _, s := range r.spec.Groups {
		if err := ctx.Err(); err != nil {
			return err
		}
		switch g, err := r.readGroup(s); {
		case errors.Is(err, errNoRows), errors.Is(err, dataio.ErrEmpty) && s.File != nil && r.arrays.isEmpty(*s.File):
			empty = append(empty, err)
		case err != nil:
			return err
		default:
			r.all = append(r.all, g)
		}
	}
	if r.all == nil {
		return empty[0]
	}
	for _, err := range empty {
		r.arrays.ledger.warn("%v; the run goes on without this group", err)
	}
	return nil
}

func (r *groupReader) readGroup(s spec.Group) (g *group, err error) {
	g = &group{Group: s, rows: &extent{}}
	if s.Operator.Kind == spec.Identity {
		g.rows = r.state.size
	}
	if r.arrays.table, err = r.openGroupTable(g); err != nil {
		return nil, explainIdentity(s, err)
	}
	defer func() { r.arrays.table = nil }()
	if t := r.arrays.table; t != nil {
		if g.join = t.join; !t.isList() {
			g.places = t.places()
		}
	}
	if err := r.readWhere(g); err != nil {
		return nil, explainIdentity(s, err)
	}
	if s.RepeatAt == nil {
		g.values, err = r.state.readFor(g.rows, s.Values)
	} else {
		err = r.readRepeated(g)
	}
	if err == nil {
		g.step, err = r.state.readFor(g.rows, s.Step)
	}
	if err == nil {
		g.operator, err = r.state.readOperator(s.Operator, g.rows)
	}
	if err == nil {
		g.operator.level, err = r.state.readFor(g.rows, s.Level)
	}
	if err == nil && s.Withhold != nil {
		g.flags, err = r.state.readFor(g.rows, s.Withhold.Flags)
	}
	if err == nil && s.Operator.Formula != nil {
		err = r.readColumns(g)
	}
	if err == nil {
		g.errors, err = r.readErrors(s.Covariance, s.Positions, g.rows)
	}
	if err == nil {
		err = r.readTimes(g)
	}
	if err == nil {
		err = r.readStations(g)
	}
	if err != nil {
		return nil, explainIdentity(s, err)
	}
	r.warnOfNumericName(g)
	r.arrays.ledger.noteStations(g)
	g.errors.index = g.operator.index
	if s.Operator.Kind == spec.Interpolate {
		r.state.describeField(s.Operator.Variable, g.values)
	}
	return g, nil
}

// explainIdentity adds to a size mismatch that it comes from the default operator, the identity.
func explainIdentity(s spec.Group, err error) error {
	if s.Operator.Kind != spec.Identity || !errors.Is(err, operators.ErrSize) {
		return err
	}
	remedy := "to observe only some, give an operator such as {select: [0]}"
	if s.Positions.Lat != nil {
		remedy = `for reports at their own positions, add "operator: interpolate"`
	}
	return fmt.Errorf("%w (the group's operator is the identity, so it needs one row for each component of the state; %s)", err, remedy)
}

// readRepeated reads the steps of repeat_at, and the values, which run step by step.
func (r *groupReader) readRepeated(g *group) error {
	steps, err := r.arrays.readVector(g.RepeatAt)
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

	if g.values, err = r.arrays.readArray(g.Values); err != nil || g.values == nil || g.values.Data == nil {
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
