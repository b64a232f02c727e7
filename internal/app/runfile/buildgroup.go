package runfile

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/operators"
)

// build starts the group's plugins, and returns it as an experiment has it.
func (r *groupReader) build(ctx context.Context, g *group, state *experiment.State) (*experiment.Group, error) {
	op := g.operator
	if err := r.launcher.startOperator(ctx, op, state.Size, g.rows); err != nil {
		return nil, err
	}
	if g.table == nil {
		if err := r.screenAll(g); err != nil {
			return nil, err
		}
	}
	withhold, err := g.withholding()
	if err != nil {
		return nil, err
	}
	if err := r.launcher.startErrors(ctx, g.errors, g.rows.n); err != nil {
		return nil, err
	}
	if err := g.noteSigmas(ctx); err != nil {
		return nil, err
	}
	built := &experiment.Group{
		Name: g.Name, Rows: g.table, Size: g.rows.n, Drawn: g.values == nil, Stepless: g.step == nil && g.repeats == nil && (g.times == nil || r.spec.Model == nil),
		Network: newNetwork(g, state), Withhold: withhold, Origin: g.origin(),
		Interpolates: op.Interpolates(), Formula: op.Formula != nil, Plugin: op.Kind == spec.Program, Field: -1,
	}
	built.Labels = experiment.Labels{Stations: g.stations, ByStation: g.withholdsByStation(), Calendar: r.arrays.calendar}
	if g.times != nil {
		built.Labels.Times = g.times.first(g.rows.n)
	}
	if g.Covariance != nil {
		built.Inverse, built.Origin.Covariance = new(g.Covariance.Inverse), g.Covariance.Place
	}
	if g.Loss != nil {
		built.Loss, built.Origin.Loss = new(g.Loss.Loss), g.Loss.Place
	}
	if g.BuddyCheck != nil {
		built.BuddyCheck, built.Origin.BuddyCheck = g.BuddyCheck.Limit, g.BuddyCheck.Place
	}
	if g.Reject != nil {
		built.Reject, built.Origin.Reject = g.Reject.Limit, g.Reject.Place
	}
	if op.Kind == spec.Interpolate {
		built.Field, built.NearestLevel = op.Variable, op.samplings[0].nearestLevels(r.state.variables[op.Variable], r.geometry.points())
	}
	return built, nil
}

// withholding returns which rows to withhold: a random fraction, or those that are flagged.
func (g *group) withholding() (*experiment.Withhold, error) {
	if g.Withhold == nil {
		return nil, nil
	}
	if g.flags == nil {
		return &experiment.Withhold{Fraction: g.Withhold.Fraction, Seed: g.Withhold.Seed}, nil
	}
	marked := make([]bool, len(g.table))
	for k, row := range g.table {
		if row.LeftOut != "" {
			continue
		}
		flag, err := g.flags.whole(k%g.rows.n, 1, "a mark of a withheld row")
		if err != nil {
			return nil, err
		}
		marked[k] = flag == 1
	}
	return &experiment.Withhold{Marked: marked}, nil
}

// noteSigmas gives each usable row the standard deviation of its error. For a plugin that takes
// one product for each row, so it is done only if the group has the key reject.
func (g *group) noteSigmas(ctx context.Context) error {
	e, n := g.errors, g.rows.n
	sigma := e.sigma.at
	switch {
	case e.Covariance == nil:
		sigma = func(int) float64 { return 1 }
	case e.matrix != nil:
		variances := e.matrix.diagonal()
		sigma = func(i int) float64 { return math.Sqrt(variances[i]) }
	case e.program != nil && g.Reject != nil:
		variances, unit, column := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range unit {
			unit[i] = 1
			if _, err := e.program.Apply(ctx, column, unit, operators.Accuracy{}); err != nil {
				return e.Wrap(err)
			}
			variances[i], unit[i] = column[i], 0
		}
		sigma = func(i int) float64 { return math.Sqrt(variances[i]) }
	}
	for k := range g.table {
		if row := &g.table[k]; row.LeftOut == "" {
			row.SigmaO = sigma(k % n)
		}
	}
	return nil
}

func (g *group) origin() experiment.Origin {
	o, n := experiment.Origin{Group: g.Place, Operator: g.operator.Place}, g.rows.n
	if f := g.operator.Formula; f != nil {
		o.Formula = f.Expression
	}
	candidates := []*vector{g.values}
	for _, c := range g.operator.columns {
		o.Columns, candidates = append(o.Columns, experiment.Column{Label: c.label, Values: c.first(n)}), append(candidates, c.vector)
	}
	var source *vector
	for _, v := range append(candidates, g.step, g.operator.index) {
		if v != nil && v.file != nil && len(v.Data) == n && len(v.Shape) < 2 {
			source, o.File, o.Lines = v, v.Source.File.Path, v.lines(n)
			break
		}
	}
	if g.places != nil {
		o.Locate, o.Lines = g.places.describe, nil
	}
	if v := g.values; v != nil {
		lines := o.Lines
		if v != source {
			lines = v.lines(len(v.Data))
		}
		o.Value = v.locator(func(i int) int {
			if lines == nil {
				return 0
			}
			return lines[i]
		})
	}
	return o
}

// network is an [experiment.Network]. It has the numbers that its operator and its covariance
// are made from, and nothing of the files or the readers that those came from.
type network struct {
	state    *experiment.State
	operator operator
	errors   errorModel
}

func newNetwork(g *group, state *experiment.State) *network {
	n := &network{state, *g.operator, *g.errors}
	op, e := &n.operator, &n.errors
	op.index, op.level, op.columns = op.index.numbers(), op.level.numbers(), nil
	for _, c := range g.operator.columns {
		op.columns = append(op.columns, column{c.numbers(), c.label})
	}
	e.sigma, e.index, e.positions = e.sigma.numbers(), e.index.numbers(), nil
	for _, v := range g.errors.positions {
		e.positions = append(e.positions, v.numbers())
	}
	return n
}

func (n *network) Operator(rows []int) (operators.Map, error) {
	return n.operator.rows(n.state, rows)
}

func (n *network) Covariance(rows []int) (operators.Operator, error) {
	return n.errors.covariance(rows)
}

func (n *network) Coincident(rows []int) (first, second int, found bool) {
	return n.errors.repeated(rows)
}
