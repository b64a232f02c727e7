package globe

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// jump is the ratio of one step along a row or a column to the next, beyond which they are
// not steps of one grid.
const jump = 6

// folds reports whether the rows and columns fail to be a grid: they kink all along one line,
// as between two elements or tiles, or at a fifth of all points. It looks at a sample of each line.
func (m *Mesh) folds() bool {
	const (
		sample = 31
		fewest = 4 // the fewest points by which a line is judged
		rim    = 3 // lines at either end, in which a tripolar grid turns back over its fold
	)
	allKinks, all := 0, 0
	for _, d := range [2]struct{ lines, across, points, along int }{{m.Rows, m.Cols, m.Cols, 1}, {m.Cols, 1, m.Rows, m.Cols}} {
		for line := 1; line < d.lines-1; line++ {
			kinks, seen, n := 0, 0, min(d.points, sample)
			for k := range n {
				if i := line*d.across + k*d.points/n*d.along; m.placed(i-d.across, i, i+d.across) {
					if seen++; kinked(m.Vector(i-d.across), m.Vector(i), m.Vector(i+d.across)) {
						kinks++
					}
				}
			}
			if line >= rim && line < d.lines-rim && seen >= fewest && 2*kinks > seen {
				return true
			}
			allKinks, all = allKinks+kinks, all+seen
		}
	}
	return 5*allKinks > all
}

// kinked reports whether a path through three points turns back, or jumps.
func kinked(before, at, after r3.Vec) bool {
	back, on := r3.Sub(before, at), r3.Sub(after, at)
	a, b := r3.Norm(back), r3.Norm(on)
	return min(a, b) > 4*rounding && (r3.Dot(back, on) > 0.6*a*b || max(a, b) > jump*min(a, b))
}

// StandIns returns the points, in rows of cols, whose positions only fill the place of
// missing ones. An ocean model that skips a block of land writes one number, such as 0 or −1,
// as both its latitude and its longitude, and the rows and columns jump to that position.
func StandIns(lat, lon []float64, cols int) (found []int) {
	seen := make([]bool, len(lat))
	for first, filler := range lat {
		if seen[first] || lon[first] != filler || !(math.Abs(filler) < 90) {
			continue
		}
		// A point by itself may be a true one, unless every side jumps.
		if patch, steps, jumps := flood(lat, lon, cols, first, seen); jumps > 0 && (len(patch) > 1 || jumps == steps) {
			found = append(found, patch...)
		}
	}
	return found
}

// flood returns the connected points that share the position of the first, and marks them as
// seen. It counts the steps out of them, and those of the steps that jump.
func flood(lat, lon []float64, cols, first int, seen []bool) (patch []int, steps, jumps int) {
	step := func(i int, d [2]int) (int, bool) {
		j, column := i+d[0]*cols+d[1], i%cols+d[1]
		return j, j >= 0 && j < len(lat) && column >= 0 && column < cols
	}
	chord := func(i, j int) float64 { return r3.Norm(r3.Sub(Vector(lat[i], lon[i]), Vector(lat[j], lon[j]))) }
	same := func(i int) bool { return lat[i] == lat[first] && lon[i] == lon[first] }
	patch, seen[first] = []int{first}, true
	for k := 0; k < len(patch); k++ {
		for _, d := range [4][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
			next, inside := step(patch[k], d)
			switch beyond, further := step(next, d); {
			case !inside:
			case same(next):
				if !seen[next] {
					seen[next], patch = true, append(patch, next)
				}
			case further && !same(beyond) && chord(next, beyond) > rounding:
				if steps++; chord(first, next) > jump*chord(next, beyond) {
					jumps++
				}
			}
		}
	}
	return patch, steps, jumps
}
