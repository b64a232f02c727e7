package trustregion

import (
	"context"
	"math"
	"slices"
)

// The quadratic can be wrong about a single variable, such as one that starts at zero or lies on a
// bound. A fit of a few variables can afford to move each by itself, and look at the cost.

// coordinateSteps are the fractions of a variable's own Gauss–Newton step that are tried.
var coordinateSteps = [...]float64{1, 0.03, 1e-3}

// coordinateStep returns the fraction t of the Gauss–Newton step in variable j alone, cut
// short at a bound, and its length. That is 0 if the variable has no effect.
func (f *fitting) coordinateStep(j int, t float64) (s step, move float64) {
	q, x := f.at.quadratic, f.at.current.x
	s.to = slices.Clone(x)
	if norm := q.norms[j]; norm > tinyNorm {
		s.to[j] += t * q.b[j] / norm / norm
		f.at.box.Clip(s.to)
		move = s.to[j] - x[j]
		s.slope = q.b[j] * move
		s.Value = norm*move*norm*move/2 - s.slope
	}
	return s, math.Abs(move)
}

const (
	// A start is suspected of being far too small if its Gauss–Newton step is farStep times as large.
	farStep = 10

	// A variable is linear over a step whose ratio is within linearMiss of 1.
	linearMiss = 0.1
)

// findLinearRanges gives a variable that starts near zero a size that is not its value, if it
// proves to be linear over a far longer step. The cap would else hold back a tiny amplitude,
// while the other variables made up for it.
func (f *fitting) findLinearRanges(ctx context.Context) error {
	for j := 0; j < f.at.n && f.nonlinearUpTo(maxDense); j++ {
		for _, t := range coordinateSteps {
			s, move := f.coordinateStep(j, t)
			size := math.Abs(f.at.current.x[j])
			if move <= farStep*size {
				break
			}
			if size == 0 { // it has no other
				f.scaling.sizes[j] = move / maxMove
			}
			v, err := f.at.judge(ctx, s)
			if err != nil {
				return err
			}
			if math.Abs(v.ratio-1) < linearMiss && s.predicted() > measurable*v.rounding() {
				f.scaling.sizes[j] = move / maxMove
				break
			}
		}
	}
	return nil
}

// probeInwards moves each variable that is on a bound a little way inside. If the bound is also a
// kink, as 0 is for |a|, the derivative that holds it there may be that of the outer side.
func (f *fitting) probeInwards(ctx context.Context) (*probe, error) {
	q := f.at.quadratic
	for j := 0; j < f.at.n && f.nonlinearUpTo(maxDense); j++ {
		down, up := f.at.box.Room(j, f.at.current.x[j])
		if min(down, up) > 0 || max(down, up) == 0 || q.norms[j] <= tinyNorm {
			continue
		}
		inwards := make([]float64, f.at.n)
		inwards[j] = math.Copysign(math.Sqrt(2*q.cost)/q.norms[j], up-down)
		if better, err := (prober{at: f.at}).along(ctx, probeDistance, inwards); better != nil || err != nil {
			return better, err
		}
	}
	return nil, nil
}

// inwardGrowth is the factor between the moves that holdSingular tries.
const inwardGrowth = 30

// holdSingular serves a variable whose derivative is infinite on its bound, as that of √a is at 0.
// The quadratic says nothing true of it, so the cost decides: the variable is held
// unless some move inwards gains.
func (f *fitting) holdSingular(ctx context.Context) (*probe, error) {
	held := make([]bool, f.at.n)
	for j, x := range f.at.current.x {
		if !f.at.box.Touches(j, x) {
			continue
		}
		for t, last := 1.0, 0.0; ; t *= inwardGrowth {
			s, move := f.coordinateStep(j, t)
			if !(move > last && s.slope < f.at.quadratic.cost) {
				break
			}
			s.Value, last = -s.slope, move
			if better, err := (prober{at: f.at}).try(ctx, s); better != nil || err != nil {
				return better, err
			}
		}
		held[j] = true
	}
	f.scaling.held = held
	f.rescale()
	return nil, nil
}
