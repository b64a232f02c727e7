package runfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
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

// sampling is how a group reads one variable.
type sampling struct {
	stencils []globe.Stencil // of each row, in the variable; nil if the row has none
	drifts   []float64       // how the background changes from the state's time to each row's; may be nil
}

// nearestLevels returns the level that has the most weight in each row, or nil if v has no levels.
func (s sampling) nearestLevels(v *variable, points int) (nearest []int) {
	for i := 0; v.layered && i < len(s.stencils); i++ {
		mean := 0.0
		for _, w := range s.stencils[i] {
			if v.cells != nil {
				w.Index = v.cells[w.Index]
			}
			mean += w.Weight * float64(w.Index/points)
		}
		nearest = append(nearest, int(math.Round(mean)))
	}
	return nearest
}

var misses = map[globe.Miss]string{globe.OutsideMesh: "outside the grid", globe.OutsideLevels: "outside the levels", globe.Dry: "no background there"}

// positionHints says where the rows that are outside the grid lie, if there are any.
func positionHints(g *group) []string {
	var lat, lon []float64
	for _, row := range g.table {
		if row.LeftOut == misses[globe.OutsideMesh] {
			lat, lon = append(lat, row.Lat), append(lon, row.Lon)
		}
	}
	if lat == nil {
		return nil
	}
	return []string{fmt.Sprintf("those outside lie at latitudes %.4g to %.4g and longitudes %.4g to %.4g; check that lat and lon are not swapped, and that west is negative",
		slices.Min(lat), slices.Max(lat), slices.Min(lon), slices.Max(lon))}
}

// leftOut returns why the variables cannot be read at row i, or "".
func (op *operator) leftOut(i int) string { return op.unread[i] }

// checkInterpolation checks that the group says where its variables are to be read, and locates every row.
func (r *groupReader) checkInterpolation(g *group) error {
	op := g.operator
	if op.Kind == spec.Interpolate {
		op.reads = []int{op.Variable}
	}
	layered := slices.ContainsFunc(op.reads, func(k int) bool { return r.state.variables[k].layered })
	switch {
	case r.geometry.mesh == nil:
		return op.Errorf(`interpolate needs a grid: add the key "grid", or take the background from a NetCDF variable with latitudes and longitudes%s`, r.state.obstacle(op.reads[0]))
	case layered && op.level == nil:
		return op.Errorf(`the state has %s here, so the group needs the key "level"`, message.Plural(len(r.geometry.levels), "level"))
	case !layered && op.level != nil:
		return op.level.Errorf("has no effect, since what the group observes has no levels")
	}
	levels, hybrid, err := r.geometry.onLevels(op.level)
	if err != nil {
		return err
	}
	op.samplings, op.unread = nil, map[int]string{}
	for _, k := range op.reads {
		v := r.state.variables[k]
		volume := globe.Volume{Mesh: r.geometry.mesh, Cells: v.size.cells}
		if v.layered {
			volume.Levels, volume.Hybrid = r.geometry.levels, hybrid
		}
		s := sampling{stencils: make([]globe.Stencil, max(g.rows.n, 1))}
		for i := range s.stencils {
			var miss globe.Miss
			if s.stencils[i], miss = volume.Locate(g.errors.positions[0].at(i), g.errors.positions[1].at(i), levels.at(i)); miss != 0 {
				op.unread[i] = misses[miss]
			}
		}
		if s.drifts, err = r.drifts(g, v, s.stencils); err != nil {
			return err
		}
		op.samplings = append(op.samplings, s)
	}
	return nil
}

// drifts returns how the background of v changes from the state's time to each row's.
// It returns nil unless both the rows and that background have times.
func (r *groupReader) drifts(g *group, v *variable, stencils []globe.Stencil) ([]float64, error) {
	op := g.operator
	if op.time == nil || v.state == nil || v.state.timeline == nil {
		return nil, nil
	}
	drifts, err := v.state.timeline.drifts(v, stencils, op.time)
	for i, drift := range drifts {
		if math.IsNaN(drift) {
			op.unread[i] = "no background then"
		}
	}
	r.arrays.ledger.noteDigest(fmt.Sprintf("%s at the times of %s", v.state.Key, g.Key), v.state.Source.File.Path, func(d *fingerprint.Digest) { d.Floats(drifts) })
	return drifts, err
}

// interpolation returns the operator that reads the variables at the rows in keep, and applies any formula.
func (op *operator) interpolation(state *experiment.State, keep []int) (operators.Map, error) {
	var matrices []*operators.Sparse
	var allDrifts [][]float64
	drifting := false
	for k, s := range op.samplings {
		var t linalg.Triplets
		drifts := make([]float64, len(keep))
		for row, i := range keep {
			for _, w := range s.stencils[i] {
				t.Add(row, state.Fields[op.reads[k]].Start+w.Index, w.Weight)
			}
			if s.drifts != nil {
				drifts[row], drifting = s.drifts[i], true
			}
		}
		h, err := operators.NewSparse(len(keep), state.Size, t.I, t.J, t.V)
		if err != nil {
			return nil, err
		}
		matrices, allDrifts = append(matrices, h), append(allDrifts, drifts)
	}
	var f assimilation.Formula
	if op.Kind == spec.Derived {
		var err error
		if f, err = op.Formula.BindRows(op.labels, op.pickColumns(keep), len(keep)); err != nil {
			return nil, err
		}
	}
	switch {
	case drifting:
		return assimilation.Derive(experiment.Drifted(f, allDrifts), matrices...)
	case op.Kind == spec.Derived:
		return assimilation.Derive(f, matrices...)
	}
	return matrices[0], nil
}
