package runfile

import (
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/operators"
)

// variableNames returns what a formula calls the variables. A lone one is "state",
// and also goes by the name that its file gives it.
func (l *loader) variableNames() map[string]*variable {
	names := map[string]*variable{}
	for _, v := range l.variables {
		if l.named() {
			names[v.name] = v
			continue
		}
		names["state"] = v
		if v.state != nil && v.state.name() != "" {
			names[v.state.name()] = v
		}
	}
	return names
}

// checkInterpolation checks that the group says where its variables are to be read.
func (l *loader) checkInterpolation(g *group) error {
	op := g.operator
	if op.Kind == spec.Interpolate {
		op.reads = []*variable{l.variables[op.Variable]}
	}
	layered := slices.ContainsFunc(op.reads, func(v *variable) bool { return v.layered })
	switch {
	case l.run.Grid == nil:
		return op.Errorf(`interpolate needs a grid: add the key "grid", or take the background from a NetCDF variable with latitudes and longitudes`)
	case layered && op.level == nil:
		return op.Errorf(`the state has %s here, so the group needs the key "level"`, message.Plural(len(l.run.Levels), "level"))
	case !layered && op.level != nil:
		return op.level.Errorf("has no effect, since what the group observes has no levels")
	}
	return nil
}

// interpolation returns the matrix from the state to one variable at the rows in keep.
func (l *loader) interpolation(op *operator, v *variable, positions []*vector, keep []int) (h *operators.Sparse, err error) {
	lat, lon := positions[0].pick(keep), positions[1].pick(keep)
	if v.layered {
		h, err = l.run.Levels.Interpolate(*l.run.Grid, op.level.pick(keep), lat, lon)
	} else {
		h, err = assimilation.Interpolate(*l.run.Grid, lat, lon)
	}
	if err != nil || v.size.n == l.size.n {
		return h, err
	}
	var e sparseEntries
	h.DoNonZero(func(i, j int, weight float64) { e.add(i, v.start+j, weight) })
	return operators.NewSparse(len(keep), l.size.n, e.i, e.j, e.v)
}

type sparseEntries struct {
	i, j []int
	v    []float64
}

func (e *sparseEntries) add(i, j int, v float64) {
	e.i, e.j, e.v = append(e.i, i), append(e.j, j), append(e.v, v)
}

// derivedMap is a formula of variables that are interpolated to each row.
type derivedMap struct {
	program        *formula.RowProgram
	interpolations []*operators.Sparse
	values, slopes [][]float64 // workspace, for each variable
}

func (l *loader) bindDerived(op *operator, positions []*vector, keep []int) (operators.Map, error) {
	m := &derivedMap{}
	for _, v := range op.reads {
		h, err := l.interpolation(op, v, positions, keep)
		if err != nil {
			return nil, err
		}
		m.interpolations = append(m.interpolations, h)
		m.values, m.slopes = append(m.values, make([]float64, len(keep))), append(m.slopes, make([]float64, len(keep)))
	}
	var err error
	m.program, err = op.Formula.BindRows(op.labels, op.pickColumns(keep), len(keep))
	return m, err
}

func (m *derivedMap) Dims() (outputs, inputs int) { return m.interpolations[0].Dims() }

func (m *derivedMap) interpolate(ctx context.Context, x []float64) error {
	for k, h := range m.interpolations {
		if err := h.Evaluate(ctx, m.values[k], x); err != nil {
			return err
		}
	}
	return nil
}

func (m *derivedMap) Evaluate(ctx context.Context, dst, x []float64) error {
	if len(dst) != len(m.values[0]) {
		return operators.ErrSize
	}
	if err := m.interpolate(ctx, x); err != nil {
		return err
	}
	m.program.Evaluate(dst, m.values)
	return nil
}

func (m *derivedMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if err := m.interpolate(ctx, x); err != nil {
		return nil, err
	}
	m.program.Derivatives(m.slopes, m.values)
	var e sparseEntries
	for k, h := range m.interpolations {
		h.DoNonZero(func(i, j int, weight float64) { e.add(i, j, m.slopes[k][i]*weight) })
	}
	rows, n := m.Dims()
	jacobian, err := operators.NewSparse(rows, n, e.i, e.j, e.v)
	if err != nil {
		return nil, fmt.Errorf("the formula's derivatives: %w", err)
	}
	return jacobian, nil
}
