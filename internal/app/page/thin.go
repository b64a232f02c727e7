package page

// envelope keeps the lowest and highest point of each of n stretches, so that no spike is lost.
func envelope(points []point, n int) (kept []point) {
	for k := range n {
		stretch := points[k*len(points)/n : (k+1)*len(points)/n]
		lo, hi := stretch[0], stretch[0]
		for _, p := range stretch {
			if offScale(p) {
				continue
			}
			if p.y < lo.y || offScale(lo) {
				lo = p
			}
			if p.y > hi.y || offScale(hi) {
				hi = p
			}
		}
		if hi.index < lo.index {
			lo, hi = hi, lo
		}
		kept = append(kept, lo, hi)
	}
	return kept
}

// separate returns at most limit points: the first in each cell of a mesh that
// is just coarse enough. Unlike every k-th point, those include the outliers.
func separate(points []point, limit int) []point {
	for side := 256; len(points) > limit && side > 0; side = side * 7 / 8 {
		var kept []point
		taken := make([]bool, side*side)
		cell := func(v float64) int { return min(int(v*float64(side)), side-1) }
		for _, p := range points {
			if i := cell(p.y)*side + cell(p.x); !taken[i] {
				taken[i] = true
				kept = append(kept, p)
			}
		}
		points = kept
	}
	return points
}
