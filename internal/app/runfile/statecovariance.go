package runfile

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/message"
)

// stateErrors is what the covariance of a state has beyond that of a group.
type stateErrors struct {
	over     []*variable // whose covariance it is; nil for a group
	size     *extent
	between  *matrix // the correlation of the levels, if that is stored
	members  [][]float64
	taper    *errorModel
	summands []*errorModel
}

// covarianceReader reads the covariances of the state.
type covarianceReader struct {
	ledger   *ledger
	arrays   *arrays
	geometry *geometry
	state    *stateReader
}

// readStateErrors reads a covariance of one variable, or of them all.
func (r *covarianceReader) readStateErrors(s *spec.Covariance, p spec.Positions, over []*variable) (e *errorModel, err error) {
	size := r.state.size
	if len(over) == 1 {
		size = over[0].size
	}
	e = &errorModel{Covariance: s, spherical: p.Lat != nil, stateErrors: stateErrors{over: over, size: size}}
	if e.positions, err = r.state.readPositions(size, p); err != nil || s == nil {
		return e, err
	}
	switch {
	case s.Matrix != nil:
		e.matrix, err = r.arrays.readMatrix(s.Matrix, size, size)
	case s.Sigma != nil && s.Sigma.Parts != nil:
		e.sigma, err = r.state.readParts(s.Sigma, r.state.readSigma)
	case s.Sigma != nil && len(over) == 1:
		e.sigma, err = r.state.readSigma(over[0], s.Sigma)
	case s.Sigma != nil:
		e.sigma, err = r.state.readFor(size, s.Sigma)
	case s.Ensemble != nil:
		e.members, err = r.readMembers(s.Ensemble, over, size)
		if err == nil && s.Ensemble.Localisation != nil {
			e.taper, err = r.readStateErrors(s.Ensemble.Localisation, p, over)
		}
	}
	if err == nil && s.Vertical != nil {
		err = r.readVertical(e)
	}
	for i := 0; err == nil && i < len(s.Hybrid); i++ {
		var part *errorModel
		part, err = r.readStateErrors(s.Hybrid[i], p, over)
		e.summands = append(e.summands, part)
	}
	if err != nil {
		return nil, err
	}
	return e, r.checkStateErrors(e)
}

func (r *covarianceReader) readVertical(e *errorModel) (err error) {
	s := e.Vertical
	switch {
	case !slices.ContainsFunc(e.over, func(v *variable) bool { return v.layered }):
		return s.Errorf("has no effect, since there are no levels here: give grid.level, or a background with a vertical axis")
	case s.Log && slices.Min(r.geometry.levels) <= 0:
		return s.Errorf("log: true needs positive levels, but one is %v", slices.Min(r.geometry.levels))
	case s.Matrix != nil:
		levels := &extent{n: len(r.geometry.levels), reason: "the grid has " + message.Plural(len(r.geometry.levels), "level")}
		e.between, err = r.arrays.readMatrix(s.Matrix, levels, levels)
	}
	return err
}

func (r *covarianceReader) checkStateErrors(e *errorModel) error {
	if len(e.positions) > 0 && r.geometry.mesh != nil {
		return e.positions[0].Errorf("conflicts with the grid, which gives the positions (%s); leave this key out", r.state.size.reason)
	}
	for _, v := range append([]*vector{e.sigma}, e.positions...) {
		if err := v.complete(); err != nil {
			return err
		}
	}
	for i := 0; e.sigma != nil && i < e.sigma.count(); i++ {
		if sigma := e.sigma.at(i); sigma < 0 {
			return e.sigma.errorAt(i, "a standard deviation cannot be %v", sigma)
		}
	}
	for i := 0; e.spherical && i < e.positions[0].count(); i++ {
		if err := e.checkLatitude(i); err != nil {
			return err
		}
	}
	return nil
}
