package runfile

import (
	"slices"

	"github.com/trustvar/trustvar/internal/formats/cf"
)

// splitMembers returns the states in an array that has one for each index along its members'
// dimension, without the cells that are missing from size. It returns nil for a single state.
func (g *geometry) splitMembers(v *vector, size *extent) (members [][]float64, err error) {
	var along cf.Axis
	reading := g.reading()
	reading.Members = true
	if v.layout, along, err = g.layoutOf(v, reading); err != nil {
		return nil, err
	}
	switch {
	case v.layout != nil:
		if err := g.place(v); err != nil {
			return nil, err
		}
		for _, start := range along.Offsets {
			members = append(members, v.layout.Gather(v.Data[start:]))
		}
	case len(v.Shape) > 2 && v.Dims != nil:
		return nil, v.rank(2)
	case len(v.Shape) > 1:
		if d := len(v.Shape); g.mesh != nil && g.mesh.Rows > 0 && d > 2 {
			if err := g.hasShape(v, v.Shape[d-2], v.Shape[d-1]); err != nil {
				return nil, err
			}
		}
		members = slices.Collect(slices.Chunk(v.Data, len(v.Data)/v.Shape[0]))
	}
	if size.cells == nil {
		return members, v.complete()
	}
	for k := range members {
		members[k] = size.cut(members[k])
	}
	v.Data = slices.Concat(members...)
	return members, v.complete()
}
