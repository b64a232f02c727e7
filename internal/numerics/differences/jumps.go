package differences

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A function that varies faster than a table is spaced looks like noise in it. What tells
// the two apart is continuity: rounding makes jumps, which are still there when the
// interval around one is made as short as we like.

const (
	// jumpsNeeded is the number of intervals that must hold a jump. A single one may be
	// part of the function's definition.
	jumpsNeeded = 2

	// jumpSearches is the number of outputs that are searched for them.
	jumpSearches = 4

	// A jump is a change that is still 1/jumpShare of the output's noise level after that many bisections,
	// which shorten its interval 10⁷ times.
	bisections, jumpShare = 24, 4
)

// discontinuous reports whether the level in a table is due to jumps.
func (f Function) discontinuous(ctx context.Context, t table) (bool, error) {
	weighted, order := floats.MulTo(make([]float64, len(t.level)), t.level, f.Weights), make([]int, len(t.level))
	floats.Scale(-1, weighted)
	floats.Argsort(weighted, order)
	noisy := 1 // the outputs, noisiest first, that have a fair share of the level
	for noisy < len(order) && weighted[noisy] < weighted[0]/jumpShare {
		noisy++
	}
	found := map[int]bool{}
	for search := 0; search < jumpSearches && len(found) < jumpsNeeded; search++ {
		// Jumps that oppose a smooth trend are missed at first, but the trend is then known.
		output, trend := order[search%noisy], 0.0
		for range 2 {
			k := t.steepest(output, trend, found)
			jump, slope, err := f.bisect(ctx, t, output, k, trend)
			if err != nil {
				return false, err
			}
			if trend = slope; jump {
				found[k] = true
				break
			}
		}
	}
	return len(found) == jumpsNeeded, nil
}

// steepest returns the interval, not among those taken, over which an output departs most from a trend.
func (t table) steepest(output int, trend float64, taken map[int]bool) (interval int) {
	most := -1.0
	for k := range noiseSamples {
		if change := math.Abs(t.samples[k+1][output] - t.samples[k][output] - trend); change > most && !taken[k] {
			interval, most = k, change
		}
	}
	return interval
}

// bisect follows the half of interval k over which an output departs more from a trend. It
// reports whether that ends at a jump, and else returns the slope where it ended.
func (f Function) bisect(ctx context.Context, t table, output, k int, trend float64) (jump bool, slope float64, err error) {
	from, width := float64(k), 1.0
	left, right := t.samples[k][output], t.samples[k+1][output]
	for range bisections {
		width /= 2
		sample, err := f.sampleAt(ctx, t, from+width)
		if err != nil || !finite(sample) {
			return false, 0, err
		}
		if middle := sample[output]; math.Abs(middle-left-trend*width) > math.Abs(right-middle-trend*width) {
			right = middle
		} else {
			left, from = middle, from+width
		}
		if math.Abs(right-left-trend*width) <= t.level[output]/jumpShare {
			return false, (right - left) / width, nil
		}
	}
	return true, 0, nil
}
