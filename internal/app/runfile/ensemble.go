package runfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/operators"
)

// readMembers reads an ensemble of the given variables.
func (r *covarianceReader) readMembers(s *spec.Ensemble, over []*variable, size *extent) (members [][]float64, err error) {
	for _, item := range s.List {
		v, err := r.state.readFor(size, item)
		if err == nil {
			err = cmp.Or(v.complete(), v.checkForFill())
		}
		if err == nil && len(over) == 1 {
			err = over[0].spreadAgrees(v)
		}
		if err != nil {
			return nil, err
		}
		if v.Data == nil && size.n == 0 {
			return nil, v.Errorf("a member is a whole state, and not one number")
		}
		members = append(members, v.first(size.n))
	}
	if s.List != nil {
		r.ledger.covered[s.Key] = !slices.ContainsFunc(s.List, func(v *spec.Vector) bool { return v.Source == nil || v.Source.File.Key != v.Key })
	} else if members, err = r.readTogether(s.All, over, size); err != nil {
		return nil, err
	}
	if len(members) < 2 {
		return nil, s.Errorf("an ensemble needs two members or more, and this has %d", len(members))
	}
	return members, nil
}

// readTogether reads all members from one array, or from one for each variable.
func (r *covarianceReader) readTogether(s *spec.Vector, over []*variable, size *extent) (members [][]float64, err error) {
	parts := s.Parts
	if parts == nil && s.Source != nil && s.Source.Variable == "" && over[0].name != "" {
		if parts, err = r.namesakes(s, over); err != nil {
			return nil, err
		}
	}
	if parts == nil {
		return r.readStack(s, over, size)
	}
	for k, part := range parts {
		stack, err := r.readStack(part, over[k:k+1], over[k].size)
		switch {
		case err != nil:
			return nil, err
		case k == 0:
			members = make([][]float64, len(stack))
		case len(stack) != len(members):
			return nil, part.Errorf("%w: %q has %d members, but %q has %d", operators.ErrSize, over[k].name, len(stack), over[0].name, len(members))
		}
		for i := range stack {
			members[i] = append(members[i], stack[i]...)
		}
	}
	return members, nil
}

// namesakes returns the file's arrays that have the same names as the variables, if it has any.
func (r *covarianceReader) namesakes(s *spec.Vector, over []*variable) (parts []*spec.Vector, err error) {
	file, err := r.arrays.open(s.Source.File)
	if err != nil || !slices.ContainsFunc(over, func(v *variable) bool { return slices.Contains(file.Names(), v.name) }) {
		return nil, err
	}
	for _, v := range over {
		source := *s.Source
		source.Variable = v.name
		parts = append(parts, &spec.Vector{Place: s.Place, Source: &source})
	}
	return parts, nil
}

// readStack reads an array with a state for each index along its members' dimension.
func (r *covarianceReader) readStack(s *spec.Vector, over []*variable, size *extent) (members [][]float64, err error) {
	if s.Source == nil {
		return nil, s.Errorf("expected a file of members, or a list of states")
	}
	v, err := r.arrays.readArrayOrTable(s)
	if err == nil {
		members, err = r.geometry.splitMembers(v, size)
	}
	if err == nil && len(over) == 1 {
		err = over[0].spreadAgrees(v)
	}
	if err != nil {
		return nil, err
	}
	if members == nil {
		return nil, v.Errorf("%s holds one state, and an ensemble needs two or more, one in each row", s.Source.File.Path)
	}
	return members, size.fix(len(members[0]), v.Place, fmt.Sprintf("has %d members of %%d values", len(members)))
}
