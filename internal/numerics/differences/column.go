package differences

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// column is one variable's derivative, from a parabola through three points.
type column struct {
	slope         []float64 // nil if the function was not finite
	h             float64
	first, second float64 // the norms of the first and second differences
	err           float64 // relative, as estimated
}

func (c column) store(data []float64, j, n int) {
	for i, v := range c.slope {
		data[i*n+j] = v
	}
}

// firstStep is best for a function in double precision that varies on the scale of x.
func firstStep(x float64) float64 {
	if x == 0 {
		x = 1
	}
	return math.Cbrt(epsilon) * math.Abs(x)
}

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

// search looks for the step at which noise and curvature do equal harm, starting
// from h, or afresh if that is 0. A variable with no effect above the noise, when
// it moves by reach times its size, gets a zero column and h = 0.
func (f Function) search(ctx context.Context, x, value []float64, j int, h, noise, reach float64) (column, error) {
	down, up := f.Box.Room(j, x[j])
	least := math.Nextafter(math.Abs(x[j]), math.Inf(1)) - math.Abs(x[j])
	if max(down, up) < 2*least {
		return column{}, nil
	}
	if h == 0 {
		h = firstStep(x[j])
	}
	best, defined := column{err: 0.5}, false
	short, long := least/4, math.Inf(1) // steps known to be too short and too long
	for range 16 {
		c, err := f.difference(ctx, x, value, j, max(h, least))
		if err != nil {
			return c, err
		}
		defined = defined || c.slope != nil
		factor := c.assess(noise, max(math.Abs(x[j]), 1), reach)
		if c.err < best.err {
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
	if !defined {
		return best, fmt.Errorf("the values are not finite on either side of variable %d (counting from 0) = %v", j, x[j])
	}
	return best, nil
}

// assess sets c.err, and returns the factor by which the step should change for a
// variable of the given size.
func (c *column) assess(noise, size, reach float64) float64 {
	noise = max(noise, epsilon*c.first)
	bent := c.second > 8*noise
	c.err = math.Inf(1)
	switch {
	case c.slope == nil || !(c.first+c.second < math.Inf(1)):
		return 1e-3
	case c.first <= 8*noise && bent: // on a turning point, or far too long
		return 1e-2
	case c.first <= 8*noise: // not felt: go on, but not beyond all reason
		return min(1e4, size*reach/c.h)
	}
	// The third derivative, which is what matters, is guessed from the second.
	rounding, truncation := 2*noise/c.first, (c.second/c.first)*(c.second/c.first)
	c.err = rounding + truncation
	factor := min(max(1, rounding/1e-14), 100) // straight: stop once that is accurate
	if bent {
		factor = max(math.Cbrt(rounding/truncation), 1e-4)
	}
	// Beyond four digits, none is worth a visit far from x.
	return min(factor, max(1, size/100/c.h, rounding/3e-5))
}
