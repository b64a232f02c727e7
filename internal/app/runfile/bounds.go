package runfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// Component names component j of the state in a message.
func (r *Run) Component(j int) string {
	if r.Parameters != nil {
		return fmt.Sprintf("%q", r.Parameters[j])
	}
	return fmt.Sprintf("component %d (counting from 0)", j)
}

// settleBounds fills in both sides of the bounds, once the size of the state is known.
func (l *loader) settleBounds() error {
	if l.lower == nil && l.upper == nil {
		return nil
	}
	side := func(v *vector, none float64) []float64 {
		bounds := make([]float64, l.size.n)
		for j := range bounds {
			if bounds[j] = v.at(j); math.IsNaN(bounds[j]) {
				bounds[j] = none
			}
		}
		return bounds
	}
	l.box = bounds.Box{Lower: side(l.lower, math.Inf(-1)), Upper: side(l.upper, math.Inf(1))}
	for j, lower := range l.box.Lower {
		switch upper := l.box.Upper[j]; {
		case math.IsInf(lower, 1):
			return l.lower.Errorf("no value of %s lies above +Inf; for no bound, write -.inf or null", l.run.Component(j))
		case math.IsInf(upper, -1):
			return l.upper.Errorf("no value of %s lies below -Inf; for no bound, write .inf or null", l.run.Component(j))
		case lower > upper:
			return l.lower.Errorf("the lower bound of %s is %v, above its upper bound of %v", l.run.Component(j), lower, upper)
		}
	}
	return nil
}

// GivenStart returns the start as the run file has it. The caller must not change it.
func (r *Run) GivenStart() []float64 {
	if r.Start != nil {
		return r.Start
	}
	return r.Problem.Background.State
}

// StartInBounds returns the nearest point to the start at which operators may be evaluated.
func (r *Run) StartInBounds() []float64 {
	if r.Problem.Lower == nil {
		return r.GivenStart()
	}
	x := slices.Clone(r.GivenStart())
	bounds.Box{Lower: r.Problem.Lower, Upper: r.Problem.Upper}.Clip(x)
	return x
}
