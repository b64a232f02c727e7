package differences

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// noiseSamples is the number of evaluations that MeasureNoise makes.
const noiseSamples = 8

// Noise is what a difference table shows of the rounding error in a function.
type Noise struct {
	// Level is the standard deviation of the error in each output.
	Level []float64

	// Smooth is set when the table was still shrinking at its last order, so
	// that Level may be the function's own curvature and not noise.
	Smooth bool

	// Flat is set when most neighbouring samples were equal: the spacing was
	// too small to be felt.
	Flat bool
}

// MeasureNoise samples f at equal spacings from x, where its value is given, to
// x + span, which must be allowed. High-order differences of a smooth function
// vanish, and those of order k of independent errors have (2k choose k) times
// their variance. Level is nil if f is not finite throughout.
//
// Reference: Moré and Wild, Estimating computational noise, SIAM J. Sci. Comput.
// 33 (2011).
func (f Function) MeasureNoise(ctx context.Context, x, value, span []float64) (Noise, error) {
	table := [][]float64{slices.Clone(value)}
	at, equal := make([]float64, len(x)), 0
	for k := 1; k <= noiseSamples; k++ {
		for j, far := range span {
			// The spacing is one that x can hold, so the samples are exactly even.
			at[j] = x[j] + float64(k)*(x[j]+far/noiseSamples-x[j])
		}
		f.Box.Clip(at)
		sample := make([]float64, len(value))
		if err := f.Evaluate(ctx, sample, at); err != nil || !finite(sample) {
			return Noise{}, err
		}
		if slices.Equal(sample, table[k-1]) {
			equal++
		}
		table = append(table, sample)
	}

	var levels [][]float64
	for order, choose := 1.0, 1.0; order <= 6; order++ {
		choose *= 2 * (2*order - 1) / order
		level := make([]float64, len(value))
		for k := range len(table) - 1 {
			floats.Sub(table[k], table[k+1])
			for i, difference := range table[k] {
				level[i] = math.Hypot(level[i], difference)
			}
		}
		table = table[:len(table)-1]
		floats.Scale(1/math.Sqrt(choose*float64(len(table))), level)
		levels = append(levels, level)
	}
	last := levels[len(levels)-1]
	return Noise{Level: last, Smooth: f.norm(levels[3]) > 3*f.norm(last), Flat: equal > noiseSamples/2}, nil
}
