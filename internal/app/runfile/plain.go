package runfile

import (
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
)

// A plain vector is an array that is read row by row, without the positions that its file gives it.
//
// Many runs never use those positions, and refer to the state by index. In such a run, an array of one
// or two dimensions is a plain vector whenever its geometry would refuse it or change its indices.
// Axes of latitude and longitude are the exception: they always put the state in the grid's order.

// interpolates reports whether any group reads the state at its rows' positions.
func (g *geometry) interpolates() bool {
	return slices.ContainsFunc(g.spec.Groups, func(s spec.Group) bool { return s.Operator.Interpolates() })
}

// needsPositions reports whether the answer depends on where a file places the state.
func (g *geometry) needsPositions() bool {
	if g.listsPoints() {
		return false
	}
	needs := g.interpolates() || g.spec.Localised()
	visit := func(c *spec.Covariance) { needs = needs || c.Correlated() || c.Vertical != nil }
	if b := g.spec.Background; b != nil {
		b.Covariance.Walk(visit)
		for _, v := range b.Variables {
			v.Covariance.Walk(visit)
		}
	}
	g.spec.ModelError.Walk(visit)
	return needs
}

// layoutOf returns the layout of an array, and its members' dimension if it is to have one.
// The layout of a plain vector is nil, or has no positions.
func (g *geometry) layoutOf(v *vector, reading cf.Reading) (*cf.Layout, cf.Axis, error) {
	layout, members, err := v.stored.Layout(reading)
	if len(v.Shape) <= 2 && g.prefersPlain(v, layout, err) {
		reading.AxesOnly = true
		if plain, members, err := v.stored.Layout(reading); err == nil && !plain.Placed() {
			return plain, members, nil
		}
	}
	return layout, members, v.Wrap(err)
}

// prefersPlain reports whether to ignore the layout that the file gives an array, or the fault in that.
func (g *geometry) prefersPlain(v *vector, layout *cf.Layout, fault error) bool {
	switch {
	case g.mesh != nil: // the key grid stands in for a geometry that cannot be worked out
		return fault != nil && g.giver == nil
	case g.size.n != 0, g.listsPoints(): // the state is a plain vector already
		return true
	case v.stored.IsSeries():
		return !g.interpolates()
	case g.needsPositions(), v.firstMissing() >= 0: // only a grid can have missing cells
		return false
	}
	return g.separate || fault != nil || layout != nil && !layout.Harmless()
}

// checkUnplaced checks an array that its file does not place on the Earth.
func (g *geometry) checkUnplaced(v *vector) error {
	if g.mesh != nil {
		return g.checkShape(v)
	}
	if v.Dims != nil && g.size.n == 0 && g.needsPositions() && !v.layout.Placed() && (len(v.Shape) > 1 || !g.sized && !v.stored.IsSeries()) {
		if why, claimed := v.stored.Obstacle(); claimed {
			return v.Errorf("a correlation or an interpolation needs the positions of its points, but %s; mend the file, or give the key grid", why)
		}
	}
	if len(v.Shape) != 2 || v.Dims == nil {
		return v.rank(2)
	}
	g.ledger.warn("%v: there is no grid, so the array along (%s) is read row by row as one vector", v.Place, strings.Join(v.Dims, ", "))
	if v.layout != nil { // the names of its dimensions have put it in order
		return nil
	}
	own, transposed := [2]string(v.Dims), [2]string{v.Dims[1], v.Dims[0]}
	if !g.sized {
		g.plainDims = append(g.plainDims, own)
	} else if slices.Contains(g.plainDims, transposed) && !slices.Contains(g.plainDims, own) {
		return v.Errorf("its dimensions are (%s, %s), but the background's are (%[2]s, %[1]s), so their values would not match; transpose one of them", own[0], own[1])
	}
	return nil
}

// checkShape checks an array that has no positions against the grid.
func (g *geometry) checkShape(v *vector) error {
	rows, columns := g.shape()
	onLevels := slices.Equal(v.Shape, []int{len(g.levels), rows, columns}) || g.mesh.Rows == 0 && slices.Equal(v.Shape, []int{len(g.levels), columns})
	switch {
	case v.Dims == nil && onLevels:
		return nil
	case len(v.Shape) == 2:
		return g.hasShape(v, v.Shape[0], v.Shape[1])
	}
	return v.rank(2)
}
