package runfile

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// readSmoother reads the run's ensemble, if it has one, once the state and the groups are read.
func (l *loader) readSmoother() error {
	s := l.spec.Smoother
	if s == nil {
		return nil
	}
	e := &experiment.Ensemble{Inflation: s.Inflation, Seed: s.Seed, Place: s.Place}
	if s.Members != nil {
		e.Count = s.Members.N
	}
	own := slices.ContainsFunc(l.state.variables, func(v *variable) bool { return v.errors != nil })
	switch given := l.background.members; {
	case given == nil:
	case own:
		if s.Members == nil {
			return s.Errorf(`needs the key "members": variables have covariances of their own, so the members are drawn from the sum`)
		}
	case s.Members != nil && e.Count != len(given):
		return s.Members.Errorf("is %d, but the first members are the %d of %s; leave this key out", e.Count, len(given), l.background.Ensemble.Mention())
	default:
		first := transform.Of(given)
		first.Inflate(math.Sqrt(l.background.Weight))
		e.Count, e.First = len(given), first.Anomalies
	}
	l.ensemble = e
	const copies = 8 // of the members, that a cycle holds at its peak
	return s.Wrap(memory.Check(fmt.Sprintf("an ensemble of %d members of %d values", e.Count, l.state.size.n), 8*copies*float64(e.Count)*float64(l.state.size.n)))
}

// buildSmoother gives the experiment its ensemble, if it has one.
func (l *loader) buildSmoother(e *experiment.Experiment) (err error) {
	s := l.spec.Smoother
	if s == nil {
		return nil
	}
	e.Ensemble = l.ensemble
	if s.Localisation != nil {
		if err := l.localise(e); err != nil {
			return err
		}
	}
	if s.Feeds == nil {
		e.NoAdjointCheck, e.AutoSignal = true, false
		return nil
	}
	e.Ensemble.Hybrid, err = l.hybrid(e.Background.Covariance.(operators.Structured))
	return err
}

// hybrid returns the function that adds the covariance of some members to the static parts of B.
func (l *loader) hybrid(static operators.Structured) (_ func([][]float64) (operators.Operator, error), err error) {
	part := l.spec.Smoother.Feeds
	var taper *errorModel
	if s := part.Ensemble.Localisation; s != nil {
		if taper, err = l.covarianceReader().readStateErrors(s, l.spec.Background.Positions, l.state.variables); err != nil {
			return nil, err
		}
	}
	sample, err := (&covarianceBuilder{geometry: l.state.geometry, state: l.state}).localiser(taper)
	if err != nil {
		return nil, err
	}
	weights := []float64{1, part.Weight}
	return func(members [][]float64) (operators.Operator, error) {
		flow, err := sample(members)
		if err != nil {
			return nil, err
		}
		return covariance.Sum(weights, static, flow)
	}, nil
}

// localise gives the ensemble the positions of the state, and of each group that states its own.
func (l *loader) localise(e *experiment.Experiment) (err error) {
	s := l.spec.Smoother.Localisation
	space := errorModel{Covariance: s, positions: l.background.positions, spherical: l.background.spherical || e.Mesh != nil}
	if s.Period > 0 && (space.spherical || len(space.positions) > 1) {
		return s.Errorf(periodOnGlobe)
	}
	taper := &assimilation.Localisation{Correlation: s.Model.Correlation, Length: s.Model.Length}
	for _, v := range l.state.variables {
		switch {
		case e.Mesh != nil:
			taper.State = append(taper.State, meshPoints(e.Mesh, v)...)
		case v.size.n != l.state.variables[0].size.n:
			return s.Errorf(unequalVariables)
		default:
			taper.State = append(taper.State, space.points(v.size.n)...)
		}
	}
	e.Ensemble.Localisation, e.Ensemble.Sites = taper, map[*experiment.Group][][3]float64{}
	for k, g := range l.groups.all {
		group, own := e.Groups[k], space
		own.positions = g.errors.positions
		alike := g.errors.spherical == space.spherical && (space.spherical || len(own.positions) == max(len(space.positions), 1))
		stored := !group.Plugin && !group.Formula
		switch {
		case stored && (!alike || !space.spherical): // each row's position is that of the values that it reads
		case !alike:
			keys := "x, and y and z if the background has them"
			if space.spherical {
				keys = "lat and lon"
			}
			return g.Errorf("%s needs the position of each row, which cannot be worked out from this operator; give the group %s", s.Mention(), keys)
		default:
			e.Ensemble.Sites[group] = own.points(group.Size)
			if far := e.Ensemble.OutOfReach(group); far > 0 {
				e.Warnings = append(e.Warnings, fmt.Sprintf("%v: no value of the state is within the localisation's reach of %s, which can have no effect; "+
					"check the units of its length", g.Place, message.Plural(far, "row")))
			}
		}
	}
	return nil
}

func onSphere(unit r3.Vec) [3]float64 {
	return [3]float64{globe.EarthRadius * unit.X, globe.EarthRadius * unit.Y, globe.EarthRadius * unit.Z}
}

// meshPoints returns the position of each value of a variable.
func meshPoints(mesh *globe.Mesh, v *variable) [][3]float64 {
	points := make([][3]float64, v.size.n)
	for i := range points {
		cell := i
		if v.cells != nil {
			cell = v.cells[i]
		}
		points[i] = onSphere(mesh.Vector(cell % mesh.Len()))
	}
	return points
}

// points returns the positions of n rows in space.
func (e *errorModel) points(n int) [][3]float64 {
	points := make([][3]float64, n)
	for axis, coordinate := range e.coordinates(numeric.UpTo[int](n)) {
		for i, v := range coordinate {
			points[i][axis] = v
		}
	}
	for i := 0; e.spherical && i < n; i++ {
		points[i] = onSphere(globe.Vector(points[i][0], points[i][1]))
	}
	return points
}
