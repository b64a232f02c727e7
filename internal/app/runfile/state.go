package runfile

import (
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// stateReader reads the state's variables, and the vectors that have its size.
type stateReader struct {
	spec     *spec.Spec
	arrays   *arrays
	geometry *geometry

	size           *extent
	variables      []*variable
	initial, truth *vector
	lower, upper   *vector
	box            bounds.Box
}

func (r *stateReader) read() (err error) {
	s := r.spec
	if s.Grid != nil {
		if err := r.geometry.readGrid(s.Grid); err != nil {
			return err
		}
	}
	if err := r.readVariables(); err != nil {
		return err
	}
	if r.initial, err = r.readComplete(s.Initial); err != nil {
		return err
	}
	if r.lower, err = r.readLikeState(s.Lower); err != nil {
		return err
	}
	if r.upper, err = r.readLikeState(s.Upper); err != nil {
		return err
	}
	switch {
	case s.Twin == nil:
	case r.truthsForStates() == nil:
		r.truth, err = r.readComplete(s.Twin.Truth)
	case s.Twin.Truth.Parts == nil:
		r.truth = r.variables[0].state
	default:
		r.truth, err = r.readParts(s.Twin.Truth, func(v *variable, _ *spec.Vector) (*vector, error) { return v.state, nil })
	}
	return err
}

// describe returns what is known of the state so far.
func (r *stateReader) describe() experiment.State {
	s := experiment.State{Size: r.size.n, Parameters: r.spec.Names(), Mesh: r.geometry.mesh, Grid: r.geometry.grid, Levels: r.geometry.levels, Bounds: r.box}
	for _, v := range r.variables {
		s.Fields = append(s.Fields, v.field)
	}
	return s
}

// readComplete reads a state, in which nothing may be missing.
func (r *stateReader) readComplete(s *spec.Vector) (*vector, error) {
	v, err := r.readLikeState(s)
	if err != nil {
		return nil, err
	}
	if !r.named() {
		r.describeField(0, v)
	}
	return v, v.complete()
}

// readLikeState reads values of the state, in the units of the background.
func (r *stateReader) readLikeState(s *spec.Vector) (*vector, error) {
	read := func(of *variable, e *extent, s *spec.Vector) (*vector, error) {
		v, err := r.readFor(e, s)
		if err != nil {
			return nil, err
		}
		return r.arrays.ledger.inUnitsOf(of.state, v)
	}
	switch {
	case s != nil && s.Parts != nil:
		return r.readParts(s, func(of *variable, part *spec.Vector) (*vector, error) { return read(of, of.size, part) })
	case len(r.variables) == 1:
		return read(r.variables[0], r.size, s)
	}
	return r.readFor(r.size, s)
}

// backgroundState returns nil if it is to be drawn. A single variable is not copied.
func (r *stateReader) backgroundState() (state []float64) {
	if r.spec.Background.Drawn() {
		return nil
	}
	for _, v := range r.variables {
		values, n := v.state.Data, v.size.n
		if values == nil {
			values = v.state.first(n)
		}
		if len(r.variables) == 1 {
			return values[:n:n]
		}
		state = append(state, values[:n]...)
	}
	return state
}

// readFor reads a vector that has one entry for each of e: a field if that is
// the state, and otherwise a plain vector.
func (r *stateReader) readFor(e *extent, s *spec.Vector) (*vector, error) {
	if s != nil && s.Parts != nil {
		return r.readParts(s, func(v *variable, part *spec.Vector) (*vector, error) { return r.readFor(v.size, part) })
	}
	read := r.arrays.readVector
	if e.field || e == r.size && (!r.named() || len(r.variables) == 1) {
		read = r.geometry.readField
	}
	v, err := read(s)
	if err != nil {
		return nil, err
	}
	return v, v.fixes(e)
}

// readPositions reads the coordinates in the order of [spec.Positions.Vectors].
func (r *stateReader) readPositions(e *extent, s spec.Positions) ([]*vector, error) {
	var positions []*vector
	for _, coordinate := range s.Vectors() {
		v, err := r.readFor(e, coordinate)
		if err != nil {
			return nil, err
		}
		if s.Lat != nil {
			v = r.arrays.ledger.inDegrees(v)
		}
		positions = append(positions, v)
	}
	return positions, nil
}

func numbered(indices []int) []float64 {
	numbers := make([]float64, len(indices))
	for k, i := range indices {
		numbers[k] = float64(i)
	}
	return numbers
}
