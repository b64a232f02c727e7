package runfile

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// settleBounds fills in both sides of the bounds, once the size of the state is known.
func (r *stateReader) settleBounds() error {
	if r.lower == nil && r.upper == nil {
		return nil
	}
	side := func(v *vector, none float64) []float64 {
		bounds := make([]float64, r.size.n)
		for j := range bounds {
			if bounds[j] = v.at(j); math.IsNaN(bounds[j]) {
				bounds[j] = none
			}
		}
		return bounds
	}
	r.box = bounds.Box{Lower: side(r.lower, math.Inf(-1)), Upper: side(r.upper, math.Inf(1))}
	state := r.describe()
	for j, lower := range r.box.Lower {
		switch upper := r.box.Upper[j]; {
		case math.IsInf(lower, 1):
			return r.lower.Errorf("no value of %s lies above +Inf; for no bound, write -.inf or null", state.Component(j))
		case math.IsInf(upper, -1):
			return r.upper.Errorf("no value of %s lies below -Inf; for no bound, write .inf or null", state.Component(j))
		case lower > upper:
			return r.lower.Errorf("the lower bound of %s is %v, above its upper bound of %v", state.Component(j), lower, upper)
		}
	}
	return nil
}
