package transform

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/radial"
	"github.com/trustvar/trustvar/operators/covariance"
)

// leastWeight is the weight below which the taper is cut off, so that every domain is local.
const leastWeight = 1e-3

// Point is a position.
type Point = [3]float64

// Domains divides a state into parts that are analysed separately.
type Domains struct {
	values [][]int // of the state, in each domain
	placed int     // the values from here on have no position, and are in every domain

	// homes has the observations for which each domain is the nearest. It is their home, and their
	// simulated values are taken to depend on its w and its T alone.
	homes [][]int

	// shares has the sum of each domain's weights, and overlap the mean number of domains
	// that an observation counts in. Sums of local costs are divided by it.
	shares  []float64
	overlap float64

	centres []Point // in lengths of the taper
	near    *cells  // nil without localisation
}

// Whole returns the one domain of n values, in which m observations have their full weight.
func Whole(n, m int) *Domains {
	return &Domains{values: [][]int{numeric.UpTo[int](n)}, placed: n, homes: [][]int{numeric.UpTo[int](m)}, shares: []float64{float64(m)}, overlap: 1}
}

// Local returns a domain for each distinct position of the state.
func Local(state, observations []Point, taper covariance.Correlation, length float64) (*Domains, error) {
	weight := radial.Named(taper.String())
	switch {
	case weight == nil:
		return nil, fmt.Errorf("unknown %v", taper)
	case !(length > 0 && length < math.Inf(1)):
		return nil, fmt.Errorf("the length is %v, but must be positive and finite", length)
	}
	state, observations = slices.Clone(state), slices.Clone(observations)
	for _, points := range [][]Point{state, observations} {
		for i, p := range points {
			p = Point{p[0] / length, p[1] / length, p[2] / length}
			points[i] = p
			// Beyond this, neighbouring cells could not be told apart.
			if !(math.Abs(p[0])+math.Abs(p[1])+math.Abs(p[2]) < 1e14) {
				return nil, fmt.Errorf("a position is %v lengths from the origin, but must be finite, and within 1e14", p)
			}
		}
	}
	d := &Domains{placed: len(state), near: newCells(observations, weight)}
	index := make(map[Point]int, len(state))
	for i, p := range state {
		k, seen := index[p]
		if !seen {
			k, index[p] = len(d.centres), len(d.centres)
			d.centres, d.values = append(d.centres, p), append(d.values, nil)
		}
		d.values[k] = append(d.values[k], i)
	}
	d.findHomes(len(observations))
	return d, nil
}

func (d *Domains) findHomes(observations int) {
	d.homes, d.shares = make([][]int, len(d.centres)), make([]float64, len(d.centres))
	home, greatest := make([]int, observations), make([]float64, observations)
	var found neighbours
	for k := range d.centres {
		d.neighbours(&found, k)
		for i, j := range found.rows {
			weight := found.weights[i]
			if d.shares[k] += weight; weight > greatest[j] {
				home[j], greatest[j] = k, weight
			}
		}
		d.overlap += d.shares[k]
	}
	for j, k := range home {
		if greatest[j] > 0 {
			d.homes[k] = append(d.homes[k], j)
		}
	}
	if d.overlap /= float64(d.Reached()); d.Reached() == 0 {
		d.overlap = 1
	}
}

// Reached counts the observations that have a weight in some domain.
func (d *Domains) Reached() (count int) {
	for _, rows := range d.homes {
		count += len(rows)
	}
	return count
}

// Localised reports whether the domains came from [Local].
func (d *Domains) Localised() bool { return d.near != nil }

// neighbours is some observations with their weights.
type neighbours struct {
	rows    []int
	weights []float64
}

// neighbours overwrites found with the observations of domain k.
func (d *Domains) neighbours(found *neighbours, k int) {
	found.rows, found.weights = found.rows[:0], found.weights[:0]
	if d.near != nil {
		d.near.around(found, d.centres[k])
		return
	}
	for _, j := range d.homes[0] {
		found.rows, found.weights = append(found.rows, j), append(found.weights, 1)
	}
}

// cells sorts points into cubes whose side is the taper's reach.
type cells struct {
	points    []Point
	taper     func(float64) float64
	reach     float64
	members   map[Point][]int
	low, high Point // the range of the cubes that are in use
}

func newCells(points []Point, taper func(float64) float64) *cells {
	c := &cells{points: points, taper: taper, members: map[Point][]int{}}
	for taper(c.reach) >= leastWeight {
		c.reach += 1.0 / 16
	}
	for j, p := range points {
		at := c.cube(p)
		if c.members[at] = append(c.members[at], j); j == 0 {
			c.low, c.high = at, at
		}
		for axis, v := range at {
			c.low[axis], c.high[axis] = min(c.low[axis], v), max(c.high[axis], v)
		}
	}
	return c
}

func (c *cells) cube(p Point) Point {
	return Point{math.Floor(p[0] / c.reach), math.Floor(p[1] / c.reach), math.Floor(p[2] / c.reach)}
}

// around appends the points that have a weight at p.
func (c *cells) around(found *neighbours, p Point) {
	from, to := c.cube(p), Point{}
	for axis, v := range from {
		from[axis], to[axis] = max(v-1, c.low[axis]), min(v+1, c.high[axis])
	}
	for x := from[0]; x <= to[0]; x++ {
		for y := from[1]; y <= to[1]; y++ {
			for z := from[2]; z <= to[2]; z++ {
				c.weigh(found, p, c.members[Point{x, y, z}])
			}
		}
	}
}

func (c *cells) weigh(found *neighbours, p Point, candidates []int) {
	for _, j := range candidates {
		x, y, z := c.points[j][0]-p[0], c.points[j][1]-p[1], c.points[j][2]-p[2]
		if square := x*x + y*y + z*z; square < c.reach*c.reach {
			if weight := c.taper(math.Sqrt(square)); weight >= leastWeight {
				found.rows, found.weights = append(found.rows, j), append(found.weights, weight)
			}
		}
	}
}
