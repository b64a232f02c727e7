package spec

import (
	"maps"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/trustregion"
)

// Parameter is a named component of the state.
type Parameter struct {
	yamldoc.Place
	Name string
}

// Formula is a parsed formula with its text.
type Formula struct {
	yamldoc.Place
	*formula.Expression
	Text string
}

// Loss is the robust loss of a group.
type Loss struct {
	yamldoc.Place
	trustregion.Loss
}

// Names returns those of the parameters, in order.
func (s *Spec) Names() (names []string) {
	for _, p := range s.Parameters {
		names = append(names, p.Name)
	}
	return names
}

// parameters sets the names of the state's components, and returns their start.
func (r reader) parameters(v yamldoc.Value) *Vector {
	if !v.Given() {
		return nil
	}
	start := &Vector{Place: v.Place}
	if v.IsMap() {
		v.Each(func(name string, value yamldoc.Value) {
			switch {
			case strings.Contains(name, ":") && !value.IsScalar():
				value.Failf("put a space after the colon")
			case value.Given():
				r.spec.Parameters = append(r.spec.Parameters, Parameter{value.Place, name})
				start.List = append(start.List, value.Number("a finite number to start from", func(float64) bool { return true }))
			}
		})
	}
	if start.List == nil {
		v.Expected("names with their start values, such as {a: 1, b: 0.5}")
	}
	return start
}

// byName reports whether v is meant as a map from parameters to numbers, rather
// than as one of the maps that any vector may be.
func (r reader) byName(v yamldoc.Value) bool { return mapOf(v, r.spec.Names()) }

// named reads a map by parameter name into a list.
func (r reader) named(v yamldoc.Value, read func(name string) float64) *Vector {
	names := r.spec.Names()
	v.Keys(names...)
	vector := &Vector{Place: v.Place}
	for _, name := range names {
		vector.List = append(vector.List, read(name))
	}
	return vector
}

func (r reader) bounds(v yamldoc.Value) (lower, upper *Vector) {
	v.Keys("lower", "upper")
	return r.bound(v.Get("lower")), r.bound(v.Get("upper"))
}

// bound reads one side of the bounds. What is missing or infinite is no bound.
func (r reader) bound(v yamldoc.Value) (b *Vector) {
	switch {
	case !v.Given():
		return nil
	case r.byName(v):
		b = r.named(v, func(name string) float64 { return v.Get(name).Extended() })
	case r.byVariable(v):
		b = r.parts(v, func(r reader, name string) *Vector { return r.bound(v.Get(name)) })
	case v.IsList():
		b = &Vector{Place: v.Place}
		for _, item := range v.List("a list of numbers") {
			b.List = append(b.List, item.Extended())
		}
	case v.IsExtended():
		b = &Vector{Place: v.Place, Number: v.Extended()}
	default:
		b = r.vector(v)
	}
	b.MayBeInfinite = true
	return b
}

func (r reader) formula(v yamldoc.Value) *Formula {
	f := &Formula{Place: v.Place, Text: v.Text(`a formula in quotes, such as "a*exp(-b*x)"`)}
	var err error
	if f.Expression, err = formula.Parse(f.Text); err != nil {
		v.Failf("%w", err)
		return f
	}
	for _, name := range f.Names() {
		r.columns.use(name)
	}
	if r.file != nil { // a name that is wrong is reported once the file's own are known
		r.file.used = r.file.used || slices.ContainsFunc(f.Names(), func(name string) bool {
			return r.columns.vectors[name] == nil && !slices.Contains(r.spec.Names(), name) && !slices.Contains(r.variables, name)
		})
	}
	return f
}

func loss(v yamldoc.Value) *Loss {
	const forms = "{huber: K}, {soft_l1: K} or {cauchy: K}, with K in standard deviations"
	if !v.Given() {
		return nil
	}
	if v.IsMap() {
		losses := map[string]func(float64) trustregion.Loss{"huber": trustregion.Huber, "soft_l1": trustregion.SoftL1, "cauchy": trustregion.Cauchy}
		names := slices.Sorted(maps.Keys(losses))
		v.Keys(names...)
		if name := v.OneOf(names...); name != "" {
			return &Loss{v.Place, losses[name](v.Get(name).Positive())}
		}
	}
	v.Expected(forms)
	return nil
}

// groupColumns holds the vectors that a group names for itself.
type groupColumns struct {
	vectors map[string]*Vector
	used    map[string]bool
}

// use returns the named column, or nil.
func (c groupColumns) use(name string) *Vector {
	if c.vectors[name] != nil {
		c.used[name] = true
	}
	return c.vectors[name]
}

func (r reader) groupColumns(v yamldoc.Value) groupColumns {
	c := groupColumns{map[string]*Vector{}, map[string]bool{}}
	v.Each(func(name string, value yamldoc.Value) {
		if value.Given() {
			c.vectors[name] = r.vector(value)
		}
	})
	return c
}

// warnOfUnusedParameters can tell only where formulas are all that read the state.
func (s *Spec) warnOfUnusedParameters(v yamldoc.Value) {
	var used []string
	for _, g := range s.Groups {
		if f := g.Operator.Formula; f == nil || f.Expression == nil || s.Model != nil {
			return
		}
		used = append(used, g.Operator.Formula.Names()...)
	}
	for _, name := range s.Names() {
		if !slices.Contains(used, name) {
			s.warn(v.Get(name), "no formula uses this parameter")
		}
	}
}
