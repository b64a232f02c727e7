package bounds

import (
	"math"
	"slices"
)

// Of returns the box of a problem's bounds. A side that is nil is at infinity.
func Of(lower, upper []float64) Box {
	if lower == nil && upper != nil {
		lower = slices.Repeat([]float64{math.Inf(-1)}, len(upper))
	} else if upper == nil && lower != nil {
		upper = slices.Repeat([]float64{math.Inf(1)}, len(lower))
	}
	return Box{lower, upper}
}
