package runfile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/formats/units"
)

// Arrays that describe one state often come from different files. These tests see
// that they agree, where the files say enough to tell.

// inUnits refuses a vector that declares other units than something else has.
func (v *vector) inUnits(theirs, whose string) error {
	if v == nil {
		return nil
	}
	if c, differ := units.Between(v.Attrs["units"], theirs); differ {
		return v.Errorf("its units are %q, but those of %s are %q; convert it, as in {variable: NAME, %s}", v.Attrs["units"], whose, theirs, c.Keys())
	}
	return nil
}

// spreadAgrees refuses the standard deviations or the members of a variable if they
// are on another scale than its background, or hold an undeclared fill. An offset in
// the units does not matter to a spread.
func (of *variable) spreadAgrees(v *vector) error {
	if v == nil || of.state == nil {
		return nil
	}
	if c, differ := units.Between(v.Attrs["units"], of.state.Attrs["units"]); differ && math.Abs(c.Apply(1)-c.Apply(0)-1) > 1e-9 {
		return v.inUnits(of.state.Attrs["units"], "the background")
	}
	if v.layout == nil {
		return nil
	}
	scale := max(floats.Norm(of.state.Data, math.Inf(1)), math.Abs(of.state.Number), 1)
	if i := slices.IndexFunc(v.Data, func(x float64) bool { return math.Abs(x) > leastFill*scale }); i >= 0 {
		return v.Errorf("%s holds %g, which looks like a fill value that is not declared; there must be a value at every point",
			v.Source.File.Path, v.Data[i])
	}
	return nil
}

// alongLevels returns a value for each level in the order of the grid's, whatever
// the order of the vector's own coordinate.
func (l *loader) alongLevels(v *vector) ([]float64, error) {
	d := slices.Index(v.stored.Shape, len(v.Data))
	if v.stored.Dims == nil || d < 0 {
		return v.Data, nil
	}
	coordinates, err := v.coordinates()
	if err != nil || !vertical.marks(coordinates[d]) {
		return v.Data, err
	}
	axis := storedAxis{values: coordinates[d].Data, offsets: upTo(len(v.Data))}
	if i := axis.follow(l.run.Levels, sameLevel); i >= 0 {
		return nil, v.Errorf("level %d of %s is %g, but that of the grid is %g", i, v.Source.File.Path, axis.values[i], l.run.Levels[i])
	}
	profile := make([]float64, len(v.Data))
	for k, at := range axis.offsets {
		profile[k] = v.Data[at]
	}
	return profile, nil
}
