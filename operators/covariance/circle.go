package covariance

import (
	"fmt"
	"math"
)

// circle embeds evenly spaced longitudes in a periodic ring of size points, on which
// their correlation matrix is circulant and is applied by FFT. Column a is at point a mod
// size.
type circle struct {
	size int
	step float64 // in degrees
}

// wobble is how far, in degrees, a longitude may be from its place in an even
// spacing. It covers rounding to float32, and is 11 m at the equator.
const wobble = 1e-4

func newCircle(lon []float64) (circle, error) {
	n := len(lon)
	if n == 1 {
		return circle{size: 1}, nil
	}
	step, err := evenStep(lon)
	if err != nil {
		return circle{}, err
	}
	// With 2(n − 1) points or more, the shorter way round the ring between two columns is
	// always the true one.
	padded := nextFast(2 * (n - 1))
	// If the step divides 360 degrees, the full circle of latitude is also such a ring,
	// and for a wide grid a smaller one.
	if turn := math.Round(360 / step); turn < float64(padded) && math.Abs(turn*step-360) <= wobble {
		step = 360 / turn
		if fast(int(turn)) {
			return circle{size: int(turn), step: step}, nil
		}
	}
	return circle{size: padded, step: step}, nil
}

// evenStep returns the distance between neighbours among two or more longitudes.
func evenStep(lon []float64) (float64, error) {
	first, last := shortest(lon[1]-lon[0]), len(lon)-1
	if first == 0 {
		return 0, fmt.Errorf("longitudes 0 and 1 of the grid, %v and %v, are the same meridian", lon[0], lon[1])
	}
	// The first and last longitudes give the step most accurately, once the jumps of 360
	// degrees between them are removed.
	span, worst, worstGap := lon[last]-lon[0], 0, 0.0
	for a := 1; a <= last; a++ {
		gap := lon[a] - lon[a-1] - first
		span -= 360 * math.Round(gap/360)
		if gap = math.Abs(shortest(gap)); gap > worstGap {
			worst, worstGap = a, gap
		}
	}
	step := span / float64(last)
	for a := range lon {
		if math.Abs(shortest(lon[a]-lon[0]-float64(a)*step)) > min(wobble, math.Abs(step)/10) {
			return 0, fmt.Errorf("the longitudes of the grid must be evenly spaced, but the first step is %.7g degrees "+
				"and the step to longitude %d (counting from 0) is %.7g: regrid, or treat the nodes as scattered points",
				first, worst, shortest(lon[worst]-lon[worst-1]))
		}
	}
	return math.Abs(step), nil
}

// wavenumbers returns the number of Fourier coefficients of a real function on the ring.
func (c circle) wavenumbers() int { return c.size/2 + 1 }
