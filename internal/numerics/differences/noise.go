package differences

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// noiseSamples is the number of evaluations in one difference table.
const noiseSamples = 8

// MeasureNoise returns the standard deviation of the rounding error in each output
// of f near x, where its value is given, or nil if what it sees is not noise. It
// samples along span, which must be allowed. A weighted level of no more than
// plausible needs no second look.
func (f Function) MeasureNoise(ctx context.Context, x, value, span []float64, plausible float64) ([]float64, error) {
	span = slices.Clone(span)
	for range 3 {
		t, err := f.tabulate(ctx, x, value, span)
		switch {
		case err != nil || t.level == nil:
			return nil, err
		case t.flat:
			reach, _ := f.Box.Reach(x, span)
			floats.Scale(min(30, reach), span)
			continue
		case f.norm(t.level) <= plausible:
			return t.level, nil
		case t.smooth:
			return nil, nil
		}
		if found, err := f.recurs(ctx, x, value, span, f.norm(t.level)); !found {
			return nil, err
		}
		return t.level, nil
	}
	return nil, nil
}

// recurs reports whether a level is found again at a finer spacing or further on.
// Noise is, but curvature, a kink or a singularity is not.
func (f Function) recurs(ctx context.Context, x, value, span []float64, level float64) (bool, error) {
	alike := func(t table) bool { return t.level != nil && f.norm(t.level) > level/3 && f.norm(t.level) < 4*level }
	finer, err := f.tabulate(ctx, x, value, floats.ScaleTo(make([]float64, len(x)), 1.0/30, span))
	if err != nil || finer.flat || alike(finer) {
		return err == nil, err
	}
	if reach, _ := f.Box.Reach(x, span); reach < 3 {
		return false, nil
	}
	beyond, there := floats.AddTo(make([]float64, len(x)), x, span), make([]float64, len(value))
	f.Box.Clip(beyond)
	if err := f.Evaluate(ctx, there, beyond); err != nil || !finite(there) {
		return false, err
	}
	further, err := f.tabulate(ctx, beyond, there, floats.ScaleTo(make([]float64, len(x)), 2, span))
	return alike(further), err
}

// table is what a difference table shows.
type table struct {
	level  []float64 // nil if the function was not finite throughout
	smooth bool      // the differences were still shrinking at the last order
	flat   bool      // most neighbouring samples were equal
}

// tabulate samples f at equal spacings from x to x + span. High-order differences
// of a smooth function vanish, and those of order k of independent errors have
// (2k choose k) times their variance.
//
// Reference: Moré and Wild, Estimating computational noise, SIAM J. Sci. Comput.
// 33 (2011).
func (f Function) tabulate(ctx context.Context, x, value, span []float64) (table, error) {
	rows := [][]float64{slices.Clone(value)}
	at, equal := make([]float64, len(x)), 0
	for k := 1; k <= noiseSamples; k++ {
		for j, far := range span {
			// The spacing is one that x can hold, so the samples are exactly even.
			at[j] = x[j] + float64(k)*(x[j]+far/noiseSamples-x[j])
		}
		f.Box.Clip(at)
		sample := make([]float64, len(value))
		if err := f.Evaluate(ctx, sample, at); err != nil || !finite(sample) {
			return table{}, err
		}
		if slices.Equal(sample, rows[k-1]) {
			equal++
		}
		rows = append(rows, sample)
	}

	var levels [][]float64
	for order, choose := 1.0, 1.0; order <= 6; order++ {
		choose *= 2 * (2*order - 1) / order
		level := make([]float64, len(value))
		for k := range len(rows) - 1 {
			floats.Sub(rows[k], rows[k+1])
			for i, difference := range rows[k] {
				level[i] = math.Hypot(level[i], difference)
			}
		}
		rows = rows[:len(rows)-1]
		floats.Scale(1/math.Sqrt(choose*float64(len(rows))), level)
		levels = append(levels, level)
	}
	last := levels[len(levels)-1]
	return table{level: last, smooth: f.norm(levels[3]) > 3*f.norm(last), flat: equal > noiseSamples/2}, nil
}
