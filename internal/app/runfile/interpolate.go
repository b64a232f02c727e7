package runfile

import (
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/operators"
)

// variableNames returns what a formula calls the variables. A lone one is "state",
// and also goes by the name that its file gives it.
func (r *stateReader) variableNames() map[string]*variable {
	names := map[string]*variable{}
	for _, v := range r.variables {
		if r.named() {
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
func (r *groupReader) checkInterpolation(g *group) error {
	op := g.operator
	if op.Kind == spec.Interpolate {
		op.reads = []int{op.Variable}
	}
	layered := slices.ContainsFunc(op.reads, func(k int) bool { return r.state.variables[k].layered })
	switch {
	case r.geometry.grid == nil:
		return op.Errorf(`interpolate needs a grid: add the key "grid", or take the background from a NetCDF variable with latitudes and longitudes`)
	case layered && op.level == nil:
		return op.Errorf(`the state has %s here, so the group needs the key "level"`, message.Plural(len(r.geometry.levels), "level"))
	case !layered && op.level != nil:
		return op.level.Errorf("has no effect, since what the group observes has no levels")
	}
	return nil
}

// interpolation returns the matrix from the state to one field at the rows in keep.
func (op *operator) interpolation(state *experiment.State, f experiment.Field, positions []*vector, keep []int) (h *operators.Sparse, err error) {
	lat, lon := positions[0].pick(keep), positions[1].pick(keep)
	if f.Layered {
		h, err = state.Levels.Interpolate(*state.Grid, op.level.pick(keep), lat, lon)
	} else {
		h, err = assimilation.Interpolate(*state.Grid, lat, lon)
	}
	if err != nil {
		return nil, err
	}
	return assimilation.Embed(h, f.Start, state.Size)
}

// derived returns a formula of fields that are interpolated to the rows in keep.
func (op *operator) derived(state *experiment.State, positions []*vector, keep []int) (operators.Map, error) {
	var interpolations []*operators.Sparse
	for _, k := range op.reads {
		h, err := op.interpolation(state, state.Fields[k], positions, keep)
		if err != nil {
			return nil, err
		}
		interpolations = append(interpolations, h)
	}
	program, err := op.Formula.BindRows(op.labels, op.pickColumns(keep), len(keep))
	if err != nil {
		return nil, err
	}
	return assimilation.Derive(program, interpolations...)
}
