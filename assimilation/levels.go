package assimilation

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Levels is a vertical axis in any unit, ascending or descending. A state on
// levels holds one [Grid] after another, in this order.
type Levels []float64

// Validate reports whether the levels are finite and keep to one direction.
func (l Levels) Validate() error {
	if len(l) == 0 {
		return fmt.Errorf("%w: there are no levels", operators.ErrSize)
	}
	a := latitudes(l)
	for k, level := range l {
		if !numeric.Finite(level) {
			return fmt.Errorf("level %d (counting from 0) is %v", k, level)
		}
		if k > 0 && a.node(k) <= a.node(k-1) {
			return fmt.Errorf("level %d (counting from 0) is %v after %v, but the levels must keep to one direction, without repeats", k, level, l[k-1])
		}
	}
	return nil
}

// Contains reports whether level is from the first to the last of l, which must be valid.
func (l Levels) Contains(level float64) bool {
	_, ok := l.locate(level)
	return ok
}

func (l Levels) locate(level float64) (bracket, bool) {
	if len(l) == 0 || math.IsNaN(level) {
		return bracket{}, false
	}
	// Files hold levels such as 0.995 in single precision.
	for _, end := range []float64{l[0], l[len(l)-1]} {
		if float32(level) == float32(end) {
			level = end
		}
	}
	return latitudes(l).locate(level)
}

// Interpolate is like the function [Interpolate] for a state on these levels of g,
// and is linear between levels. It does not extrapolate: see [Levels.Contains].
func (l Levels) Interpolate(g Grid, level, lat, lon []float64) (*operators.Sparse, error) {
	if err := l.Validate(); err != nil {
		return nil, err
	}
	if len(level) != len(lat) {
		return nil, fmt.Errorf("%w: cannot interpolate to %d levels and %d latitudes", operators.ErrSize, len(level), len(lat))
	}
	horizontal, err := Interpolate(g, lat, lon)
	if err != nil {
		return nil, err
	}
	brackets := make([]bracket, len(level))
	for k := range level {
		var ok bool
		if brackets[k], ok = l.locate(level[k]); !ok {
			return nil, fmt.Errorf("position %d (counting from 0), at level %v, is outside the levels, which run from %v to %v: leave it out",
				k, level[k], l[0], l[len(l)-1])
		}
	}
	var h entries
	_, points := horizontal.Dims()
	horizontal.DoNonZero(func(k, j int, weight float64) {
		for _, side := range brackets[k] {
			h.add(k, side.index*points+j, side.weight*weight)
		}
	})
	return h.matrix(len(level), len(l)*points)
}
