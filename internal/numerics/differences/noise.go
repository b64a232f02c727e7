package differences

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// noiseSamples is the number of evaluations in one difference table.
	noiseSamples = 8

	// A span over which f does not change is widened by the factor widening, at most
	// maxWidenings times.
	widening, maxWidenings = 30, 4
)

// MeasureNoise returns the standard deviation of the rounding error in each output
// of f near x, where its value is given, or nil if what it sees is not noise. It
// samples along span, which must be allowed. A weighted level of at most plausible is accepted without
// a search for jumps.
func (f Function) MeasureNoise(ctx context.Context, x, value, span []float64, plausible float64) ([]float64, error) {
	span = slices.Clone(span)
	for range maxWidenings + 1 {
		t, err := f.tabulate(ctx, x, value, span)
		switch {
		case err != nil || t.level == nil:
			return nil, err
		case t.flat:
			reach, _ := f.Box.Reach(x, span)
			floats.Scale(min(widening, reach), span)
			continue
		case f.norm(t.level) <= plausible:
			return t.level, nil
		case t.smooth:
			return nil, nil
		}
		if noisy, err := f.discontinuous(ctx, t); !noisy {
			return nil, err
		}
		return t.level, nil
	}
	return nil, nil
}

// table is what a difference table shows.
type table struct {
	x, spacing []float64 // sample k is at x + k·spacing
	samples    [][]float64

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
	t := table{x: x, spacing: make([]float64, len(x)), samples: [][]float64{value}}
	for j, far := range span {
		t.spacing[j] = x[j] + far/noiseSamples - x[j] // which x can hold, so that the samples are exactly even
	}
	rows, equal := [][]float64{slices.Clone(value)}, 0
	for k := 1; k <= noiseSamples; k++ {
		sample, err := f.sampleAt(ctx, t, float64(k))
		if err != nil || !finite(sample) {
			return table{}, err
		}
		if slices.Equal(sample, rows[k-1]) {
			equal++
		}
		t.samples, rows = append(t.samples, sample), append(rows, slices.Clone(sample))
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
	t.level, t.flat = levels[len(levels)-1], equal > noiseSamples/2
	t.smooth = f.norm(levels[3]) > 3*f.norm(t.level)
	return t, nil
}

// sampleAt evaluates f at position k of a table, which need not be whole.
func (f Function) sampleAt(ctx context.Context, t table, k float64) ([]float64, error) {
	at, sample := floats.AddScaledTo(make([]float64, len(t.x)), t.x, k, t.spacing), make([]float64, len(f.Weights))
	f.Box.Clip(at)
	return sample, f.Evaluate(ctx, sample, at)
}
