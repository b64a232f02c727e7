package runfile

import (
	"path"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// axes returns those of an array of two dimensions, for its maps. An axis is the index unless the file
// has coordinates for it that ascend or descend.
func (v *vector) axes() []experiment.Column {
	axes := []experiment.Column{{Label: "row"}, {Label: "column"}}
	for d, n := range v.Shape {
		for i := range n {
			axes[d].Values = append(axes[d].Values, float64(i))
		}
		if v.Dims == nil {
			continue
		}
		axes[d].Label = path.Base(v.Dims[d])
		if c, err := v.file.Read(v.Dims[d], nil); err == nil && len(c.Data) == n && monotonic(c.Data) {
			if axes[d].Values = c.Data; c.Attr("units") != "" {
				axes[d].Label += " (" + c.Attr("units") + ")"
			}
		}
	}
	return axes
}

func monotonic(x []float64) bool {
	for i := 1; i < len(x); i++ {
		if x[i] == x[i-1] || (x[i] > x[i-1]) != (x[1] > x[0]) {
			return false
		}
	}
	return !slices.ContainsFunc(x, func(v float64) bool { return !numeric.Finite(v) })
}
