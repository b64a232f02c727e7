package runfile

import (
	"math"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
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

// converted returns v in other units, if its own convert to those, and says so.
func (l *ledger) converted(v *vector, to, whose string) *vector {
	c, differ := units.Between(v.units(), to)
	if !differ {
		return v
	}
	l.warn("%v: converted from %q to %q, the units of %s", v.Place, v.units(), to, whose)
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
		return g.values.Errorf("its units are %q, but those of the background are %q; give the covariance as sigma, "+
			"or convert the values, as in {variable: NAME, %s}, and give it in the background's units", from, to, c.Keys())
	default:
		ledger.warn("%v: taken to be in %q, and converted to %q with the values", e.sigma.Place, from, to)
		e.sigma = e.sigma.mapped(to, func(sigma float64) float64 { return math.Abs(c.Scale()) * sigma })
	}
	return nil
}

// convertLevels puts the levels of a further field in the terms of the grid's.
func (g *geometry) convertLevels(v *vector) error {
	own, grid := &v.layout.Level, g.vertical
	if clash(own.Units, grid.Units) {
		return v.Errorf("its levels are in %q, but those of the grid are in %q; every field must lie on the one grid", own.Units, grid.Units)
	}
	c, _ := units.Convert(own.Units, grid.Units)
	sign := 1.0
	if opposed(*own, grid) {
		sign = -1
	}
	own.Values = slices.Clone(own.Values)
	for k, x := range own.Values {
		own.Values[k] = sign * c.Apply(x)
	}
	return nil
}

// opposed reports whether a is a height and b a depth, or the other way round.
func opposed(a, b cf.Axis) bool {
	return units.Of(a.Units) == units.Length && a.Positive != "" && b.Positive != "" && a.Positive != b.Positive
}

// onLevels returns a group's levels in the terms of the grid's. If those follow the terrain
// and the group's are pressures, it returns them in Pa, with the pressures of the grid.
func (g *geometry) onLevels(level *vector) (*vector, *globe.Hybrid, error) {
	if level == nil {
		return nil, nil, nil
	}
	unit, axis := level.units(), g.vertical
	physical := units.Of(unit) == units.Pressure || units.Of(unit) == units.Length
	if g.terrain != nil && !physical {
		if unit = g.guessPressure(level); unit == "" {
			return level, nil, nil
		}
	}
	switch {
	case g.terrain != nil && units.Of(unit) == units.Pressure:
		hybrid, err := g.terrain.Hybrid()
		if err != nil {
			return nil, nil, level.Errorf("is a pressure, and those of the background's levels are not known: %w", err)
		}
		g.ledger.noteDigest("the pressures of the levels", "", func(d *fingerprint.Digest) { d.Floats(slices.Concat(hybrid.A, hybrid.B, hybrid.Surface)) })
		c, _ := units.Convert(unit, "Pa")
		return level.mapped("Pa", c.Apply), hybrid, nil
	case g.terrain != nil:
		return nil, nil, level.Errorf("its units are %q, which do not convert to the pressures of the background's levels; give pressures", unit)
	case physical && g.parametric:
		return nil, nil, level.Errorf("its units are %q, but the background's levels vary from place to place, and only sigma and hybrid sigma-pressure levels "+
			"with their formula_terms can be worked out; interpolate it to fixed levels, or give values of its own coordinate without units", unit)
	case g.parametric && units.Of(axis.Units) != "" && axis.Units != "1":
		g.ledger.warn("%v: it is taken as the background's own vertical coordinate, which is only nominally in %q, since the levels vary from place to place", level.Place, axis.Units)
	case physical && (clash(unit, axis.Units) || g.abstract):
		return nil, nil, level.Errorf("its units are %q, which do not convert to those of the grid's levels (%s); give the levels as the background has them", unit, levelUnits(axis.Units))
	}
	level = g.ledger.converted(level, axis.Units, "the grid's levels")
	if own := cf.Positive(level.Array); opposed(cf.Axis{Units: unit, Positive: own}, axis) {
		g.ledger.warn("%v: it counts %s and the grid's levels count %s, so its sign is changed", level.Place, own, axis.Positive)
		level = level.mapped(axis.Units, func(x float64) float64 { return -x })
	}
	return level, nil, nil
}

func levelUnits(declared string) string {
	if declared == "" {
		return "which are only numbered"
	}
	return strconv.Quote(declared)
}

// guessPressure returns the unit of levels that declare none, on a grid that follows the terrain.
// It is "" if they are values of the grid's own coordinate: fractions, or the numbers of levels.
func (g *geometry) guessPressure(level *vector) (unit string) {
	const mostHPa = 1100 // above any pressure at the surface
	highest, top := math.Inf(-1), slices.Max(g.levels)
	for i := range level.count() {
		if !level.lacks(i) {
			highest = max(highest, level.at(i))
		}
	}
	numbers := !slices.ContainsFunc(g.levels, func(x float64) bool { return x != math.Trunc(x) })
	switch {
	case top <= 1 && highest <= 1 || numbers && highest <= top:
		g.ledger.warn("%v: it has no units, and is taken as the background's own vertical coordinate, not as a pressure", level.Place)
		return ""
	case highest <= mostHPa:
		unit = "hPa"
	default:
		unit = "Pa"
	}
	g.ledger.warn("%v: it has no units, and is taken as a pressure in %s", level.Place, unit)
	return unit
}
