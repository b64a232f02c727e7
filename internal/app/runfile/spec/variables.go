package spec

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Variable is a named part of the state.
type Variable struct {
	yamldoc.Place
	Name       string
	State      *Vector // nil if a twin experiment draws it
	Covariance *Covariance
	Surface    bool // it has one level, whatever the grid has
}

// variableNames looks ahead, since keys that are read before the background may use them.
func variableNames(root yamldoc.Value) (names []string) {
	root.Get("background").Get("variables").Each(func(name string, v yamldoc.Value) {
		if v.Given() {
			names = append(names, name)
		}
	})
	return names
}

func (r reader) backgroundVariables(v yamldoc.Value) (variables []Variable) {
	if v.Given() && r.variables == nil {
		v.Expected("names, each with its state and covariance")
	}
	if v.Given() && r.spec.Parameters != nil {
		v.Failf("conflicts with parameters, which name the state already")
	}
	names := r.variables
	r.variables = nil // within one, nothing is by name
	for _, name := range names {
		item := v.Get(name)
		item.Keys("state", "covariance", "surface")
		if r.spec.Twin == nil {
			item.Need("state", "the prior estimate")
		}
		variables = append(variables, Variable{
			Place: item.Place, Name: name, Surface: item.Get("surface").Bool(),
			State: r.vector(item.Get("state")), Covariance: r.stateCovariance(item.Get("covariance")),
		})
		if given := item.Get("state").Given(); given != (variables[0].State != nil) {
			item.Failf("give every variable a state, or none, so that the twin experiment draws them all")
		}
	}
	return variables
}

// byVariable is byName for the variables of the background.
func (r reader) byVariable(v yamldoc.Value) bool { return mapOf(v, r.variables) }

// mapOf reports whether v is meant as a map from the names, rather than as one of
// the maps that any vector may be.
func mapOf(v yamldoc.Value, names []string) bool {
	if !v.IsMap() || names == nil {
		return false
	}
	named := true
	v.Each(func(key string, _ yamldoc.Value) {
		named = named && (slices.Contains(names, key) || !slices.Contains(vectorKeys, key))
	})
	return named
}

// parts reads a map by variable name.
func (r reader) parts(v yamldoc.Value, read func(r reader, name string) *Vector) *Vector {
	names := r.variables
	v.Keys(names...)
	r.variables = nil
	vector := &Vector{Place: v.Place}
	for _, name := range names {
		vector.Parts = append(vector.Parts, read(r, name))
	}
	return vector
}

// interpolated returns the index of the variable that v names.
func (r reader) interpolated(v yamldoc.Value) int {
	if r.variables == nil {
		v.Failf("names a variable, but the background has no key \"variables\"; write operator: interpolate")
		return 0
	}
	return max(slices.Index(r.variables, v.Word(r.variables...)), 0)
}
