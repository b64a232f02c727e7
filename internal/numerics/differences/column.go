package differences

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// column is one variable's derivative, from a parabola through three points.
type column struct {
	slope         []float64 // nil if the function was not finite
	h             float64
	first, second float64 // the norms of the first and second differences
	err           float64 // relative, as estimated
	undefined     bool    // no step gave finite values
}

func (c column) store(data []float64, j, n int) {
	for i, v := range c.slope {
		data[i*n+j] = v
	}
}

// firstStep is best for a function in double precision that varies over the variable's size.
func (f Function) firstStep(j int, x float64) float64 { return math.Cbrt(epsilon) * f.size(j, x) }

// difference takes central differences, or one-sided ones of the same order where
// a bound or the edge of the function's domain is in the way.
func (f Function) difference(ctx context.Context, x, value []float64, j int, h float64) (column, error) {
	down, up := f.Box.Room(j, x[j])
	h = min(h, max(down, up)/2)
	at, samples := slices.Clone(x), map[float64][]float64{}
	sample := func(k float64) (offset float64, v []float64, err error) {
		at[j] = x[j] + k*h
		f.Box.Clip(at)
		if v = samples[k]; v == nil {
			v = make([]float64, len(value))
			err = f.Evaluate(ctx, v, at)
			samples[k] = v
		}
		return at[j] - x[j], v, err
	}

	for _, k := range [][2]float64{{-1, 1}, {1, 2}, {-2, -1}} {
		if -k[0]*h > down || k[1]*h > up {
			continue
		}
		a, fa, err := sample(k[0])
		if err != nil {
			return column{}, err
		}
		b, fb, err := sample(k[1])
		if err != nil {
			return column{}, err
		}
		slope, bend := make([]float64, len(value)), make([]float64, len(value))
		for i, f0 := range value {
			da, db := (fa[i]-f0)/a, (fb[i]-f0)/b
			slope[i], bend[i] = (b*da-a*db)/(b-a), (db-da)/(b-a)*h*h
		}
		if finite(slope) {
			return column{slope: slope, h: h, first: 2 * h * f.norm(slope), second: 2 * f.norm(bend)}, nil
		}
	}
	return column{h: h}, nil
}

const (
	// maxTrials limits the search for a step. It is enough to cross 60 orders of magnitude.
	maxTrials = 24

	// If Function.Sizes is nil, a step may grow to farthest times the variable's value. That value says
	// nothing of the variable's units if it is zero, or is near zero by chance.
	farthest = 1e30

	// A step longer than the variable's size is believed only if the second difference is
	// under this fraction of the first. Else it may have reached another part of the function.
	straight = 0.01
)

// search looks for the step at which the errors from noise and from truncation are equal, starting
// from h, or afresh if that is 0. A variable with no effect above the noise gets a zero column and h =
// 0.
func (f Function) search(ctx context.Context, x, value []float64, j int, h, noise float64) (column, error) {
	down, up := f.Box.Room(j, x[j])
	least, size := math.Nextafter(math.Abs(x[j]), math.Inf(1))-math.Abs(x[j]), f.size(j, x[j])
	if max(down, up) < 2*least || size == 0 {
		return column{}, nil
	}
	if h == 0 {
		h = f.firstStep(j, x[j])
	}
	reach := size
	if f.Sizes == nil {
		reach *= farthest
	}
	best := column{err: 0.5, undefined: true}
	short, long := least/4, math.Inf(1) // steps known to be too short and too long
	cubic := 0.0                        // the relative error of truncation, over h²
	for range maxTrials {
		c, err := f.difference(ctx, x, value, j, max(h, least))
		if err != nil {
			return c, err
		}
		best.undefined = best.undefined && c.slope == nil
		factor := c.assess(noise, size, reach)
		// An odd function has no second difference to warn of a step that is too long. A
		// slope that departs from that of a shorter step shows the third derivative instead.
		if c.h > best.h && best.slope != nil && c.slope != nil {
			if gap := f.gap(c, best); gap > 4*(c.err+best.err) {
				cubic, factor = max(cubic, gap/c.h/c.h), 0.1
				best.err = max(best.err, cubic*best.h*best.h)
			}
		}
		c.err = max(c.err, cubic*c.h*c.h)
		if c.err < best.err && (c.h <= size || c.second < straight*c.first) {
			best = c
		}
		if factor > 1 {
			short = c.h
		} else {
			long = c.h
		}
		if factor > 1.0/3 && factor < 3 || long < 3*short || factor > 1 && c.h < h {
			break
		}
		if h = c.h * factor; h <= short || h >= long {
			h = math.Sqrt(short) * math.Sqrt(long)
		}
	}
	return best, nil
}

// gap returns the relative difference of two slopes.
func (f Function) gap(a, b column) float64 {
	return f.norm(floats.SubTo(make([]float64, len(a.slope)), a.slope, b.slope)) / f.norm(b.slope)
}

// assess sets c.err, and returns the factor by which the step should change for a
// variable of the given size, which may be moved as far as reach.
func (c *column) assess(noise, size, reach float64) float64 {
	noise = max(noise, epsilon*c.first)
	bent := c.second > 8*noise
	c.err = math.Inf(1)
	switch {
	case c.slope == nil || !(c.first+c.second < math.Inf(1)):
		return 1e-3
	case c.first <= 8*noise && bent: // on a turning point, or far too long
		return 1e-2
	case c.first <= 8*noise: // no effect yet
		return min(1e4, reach/c.h)
	}
	// The third derivative, which is what matters, is guessed from the second.
	rounding, truncation := 2*noise/c.first, (c.second/c.first)*(c.second/c.first)
	c.err = rounding + truncation
	factor := min(max(1, rounding/1e-14), 100) // straight: stop once that is accurate
	if bent {
		factor = max(math.Cbrt(rounding/truncation), 1e-4)
	}
	// Once the slope has four digits, the step is kept under a hundredth of the variable's size if the
	// function is curved.
	if bent && c.h < size {
		factor = min(factor, max(1, size/100/c.h, rounding/3e-5))
	}
	return min(factor, reach/c.h)
}
