package trustregion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/differences"
)

// When each value takes the run of a program, a Jacobian costs as much as a step for every
// variable. So it is taken by forward differences, and then carried from point to point by
// Broyden's update for as long as the steps succeed. Only fresh differences can end the run.

// secant is the last Jacobian of costly operators, and the point that it belongs to. It is
// stored in checkpoints, and is replaced rather than changed.
type secant struct {
	differences.Jacobian
	X, Departures []float64

	// Stale is set once a measurable step has been taken since the differences.
	Stale bool

	// Spent is set once a step has predicted less than the noise in the cost. Another such step is not
	// worth running the program for.
	Spent bool
}

// costlyJacobian returns the derivative of the departures at pt. step is as in differences.CostlyError.
func (f *objective) costlyJacobian(ctx context.Context, pt *point, step float64) (d differences.Jacobian, err error) {
	next := &secant{X: slices.Clone(pt.x), Departures: slices.Clone(pt.stacked)}
	if last := f.secant; last == nil {
		if next.Jacobian, err = f.function().Forward(ctx, pt.x, pt.stacked, &f.differences, step); err != nil {
			return d, err
		}
	} else {
		next.Data, next.Errors, next.Stale, next.Spent = slices.Clone(last.Data), last.Errors, last.Stale, last.Spent
		move, change := floats.SubTo(make([]float64, f.n), pt.x, last.X), floats.SubTo(make([]float64, len(pt.stacked)), pt.stacked, last.Departures)
		f.function().Secant(next.Data, move, change, f.differences.Noise)
	}
	f.secant = next
	return differences.Jacobian{Data: slices.Clone(next.Data), Errors: next.Errors}, nil
}

// refreshSecant discards a stale Jacobian, and reports whether there was one.
func (at *iterate) refreshSecant() bool {
	if at.secant == nil || !at.secant.Stale {
		return false
	}
	at.secant = nil
	at.dropQuadratic()
	return true
}

// The noise is measured anew before a run converges if the operators' values have shrunk by more than this factor.
const shrinkage = 3

// forgetNoise discards the noise and the Jacobian if the run would end on a noise that was measured
// elsewhere, and reports whether it did. That of a program which prints so many significant
// digits scales with its values: too little of it ends a run unconverged, and too much ends it early.
func (at *iterate) forgetNoise(ending standing) bool {
	surveyed, here := at.differences.Surveyed, at.current.stacked
	if at.secant == nil || surveyed == nil || slices.Equal(surveyed, here) {
		return false
	}
	if ending == stationary && at.problem.valuesNorm(surveyed) <= shrinkage*at.problem.valuesNorm(here) {
		return false
	}
	at.differences, at.secant = differences.State{}, nil
	at.dropQuadratic()
	return true
}

// valuesNorm returns the weighted length of the operators' values, given the stacked departures.
func (p *Problem) valuesNorm(departures []float64) float64 {
	values := slices.Clone(departures)
	for i, part := range p.split(values, 1) {
		floats.Sub(part, p.Terms[i].Values)
	}
	floats.Mul(values, p.rowScales())
	return floats.Norm(values, 2)
}

// ageSecant follows an accepted step.
func (at *iterate) ageSecant(s step, v verdict) {
	if at.secant != nil {
		aged := *at.secant
		aged.Spent = s.predicted() <= v.rounding()
		aged.Stale, at.secant = aged.Stale || !aged.Spent, &aged
	}
}

// costlyTolerance replaces RoundingLevel for costly operators. It leaves a parameter within a
// thousandth of its standard error, for up to 10⁴ values.
const costlyTolerance = 1e-10
