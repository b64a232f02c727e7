package assimilation

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/globe"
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
	for k, level := range l {
		if !numeric.Finite(level) {
			return fmt.Errorf("level %d (counting from 0) is %v", k, level)
		}
		if k > 0 && (level == l[k-1] || (level > l[k-1]) != (l[1] > l[0])) {
			return fmt.Errorf("level %d (counting from 0) is %v after %v, but the levels must keep to one direction, without repeats", k, level, l[k-1])
		}
	}
	return nil
}

// Contains reports whether level is from the first to the last of l, which must be valid.
func (l Levels) Contains(level float64) bool { return globe.LocateLevel(l, level) != nil }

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
	brackets := make([]globe.Stencil, len(level))
	for k := range level {
		if brackets[k] = globe.LocateLevel(l, level[k]); brackets[k] == nil {
			return nil, fmt.Errorf("position %d (counting from 0), at level %v, is outside the levels, which run from %v to %v: leave it out",
				k, level[k], l[0], l[len(l)-1])
		}
	}
	var h entries
	_, points := horizontal.Dims()
	horizontal.DoNonZero(func(k, j int, weight float64) {
		for _, side := range brackets[k] {
			h.add(k, side.Index*points+j, side.Weight*weight)
		}
	})
	return h.matrix(len(level), len(l)*points)
}
