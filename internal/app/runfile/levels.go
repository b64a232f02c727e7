package runfile

import (
	"math"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// convertLevels gives the levels of a field the units and direction of the grid's.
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

// onLevels returns a group's levels in the units and direction of the grid's. If those follow the terrain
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
			return nil, nil, level.Errorf("is a pressure, but the pressures of the background's levels cannot be worked out: %w", err)
		}
		g.ledger.noteDigest("the pressures of the levels", "", func(d *fingerprint.Digest) { d.Floats(slices.Concat(hybrid.A, hybrid.B, hybrid.Surface)) })
		c, _ := units.Convert(unit, "Pa")
		return level.mapped("Pa", c.Apply), hybrid, nil
	case g.terrain != nil:
		return nil, nil, level.Errorf("its units are %q, which do not convert to the pressures of the background's levels; give pressures", unit)
	case physical && g.parametric:
		return nil, nil, level.Errorf("its units are %q, but the background's levels vary from place to place, in a way that is known only for sigma and hybrid sigma-pressure levels "+
			"with formula_terms; interpolate the background to fixed levels, or give values of its vertical coordinate, without units", unit)
	case g.parametric && units.Of(axis.Units) != "" && axis.Units != "1":
		g.ledger.warn("%v: it is taken as the background's own vertical coordinate, which is only nominally in %q, since the levels vary from place to place", level.Place, axis.Units)
	case physical && (clash(unit, axis.Units) || g.abstract):
		return nil, nil, level.Errorf("its units are %q, which do not convert to those of the grid's levels (%s); give the levels as the background has them", unit, levelUnits(axis.Units))
	}
	level = g.ledger.converted(level, axis.Units, "the grid's levels")
	if own := cf.Positive(level.Array); opposed(cf.Axis{Units: unit, Positive: own}, axis) {
		g.ledger.warn("%v: it is positive %s, but the grid's levels are positive %s, so its sign is changed", level.Place, own, axis.Positive)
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
	g.ledger.warn("%v: it has no units, and is taken as a pressure in %s; for a column, the key units says which", level.Place, unit)
	return unit
}
