package runfile

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/units"
)

func (v *vector) units() string {
	if v == nil {
		return ""
	}
	return v.Attr("units")
}

// mapped returns a copy of v in other units, with f applied to each entry.
func (v *vector) mapped(to string, f func(float64) float64) *vector {
	w := *v
	w.Number, w.Data = f(v.Number), slices.Clone(v.Data)
	for i, x := range v.Data {
		w.Data[i] = f(x)
	}
	w.SetAttr("units", to)
	return &w
}

// converted returns v in other units, if its own convert to those. It warns of that, unless the
// run file itself states the units of v.
func (l *ledger) converted(v *vector, to, whose string) *vector {
	c, differ := units.Between(v.units(), to)
	if !differ {
		return v
	}
	if v.Source == nil || v.Source.Units == "" {
		l.warn("%v: converted from %q to %q, the units of %s; to confirm this, give it the key units", v.Place, v.units(), to, whose)
	}
	l.notePlain("the conversion of "+v.Key, c.Keys())
	return v.mapped(to, c.Apply)
}

// inDegrees converts latitudes or longitudes that are in radians.
func (l *ledger) inDegrees(v *vector) *vector { return l.converted(v, "degrees", "a position") }

// clash reports whether two units are known to measure different things. Files give
// the unit 1 to all kinds of quantity.
func clash(a, b string) bool {
	_, relation := units.Convert(a, b)
	return relation == units.Incompatible && a != "1" && b != "1"
}

// inUnitsOf returns v in the units of a background. Either may be nil.
func (l *ledger) inUnitsOf(background, v *vector) (*vector, error) {
	from, to := v.units(), background.units()
	if clash(from, to) {
		return nil, v.Errorf("its units are %q, which do not convert to the background's %q; if a file has them wrong, give the key units", from, to)
	}
	if _, relation := units.Convert(from, to); relation == units.Unknown && from != "" && to != "" && !units.SpeltAlike(from, to) {
		l.warn("%v: no conversion is known from its units, %q, to the background's %q, so its numbers are used as they are", v.Place, from, to)
	}
	return l.converted(v, to, "the background"), nil
}

// convertValues puts a group's values, and their errors, in the units of the variable that they observe.
func (r *groupReader) convertValues(g *group) (err error) {
	direct := g.operator.Kind == spec.Interpolate || g.operator.Kind == spec.Identity && len(r.state.variables) == 1
	if !direct || g.values == nil {
		return nil
	}
	background, ledger := r.state.variables[g.operator.Variable].state, r.arrays.ledger
	from, to := g.values.units(), background.units()
	if g.values, err = ledger.inUnitsOf(background, g.values); err != nil {
		return err
	}
	c, differ := units.Between(from, to)
	if !differ {
		return nil
	}
	e := g.errors
	if own, relation := units.Convert(e.sigma.units(), to); relation == units.Same || relation == units.Converts {
		c, from = own, e.sigma.units()
	}
	switch {
	case math.Abs(c.Scale()) == 1:
	case e.Covariance == nil:
		ledger.warn("%v: there is no covariance, so the errors are taken to be 1 in %q", g.Place, to)
	case e.sigma == nil:
		return g.values.Errorf("its units are %q, but those of the background are %q, and a covariance matrix or plugin cannot be converted; "+
			"give the covariance as sigma, or give it in the background's units and convert the values, as in {variable: NAME, %s}", from, to, c.Keys())
	default:
		ledger.warn("%v: taken to be in %q, and converted to %q with the values", e.sigma.Place, from, to)
		e.sigma = e.sigma.mapped(to, func(sigma float64) float64 { return math.Abs(c.Scale()) * sigma })
	}
	return nil
}
