package vecchia

import "math"

// Point is a position in space.
type Point = [3]float64

func squaredDistance(a, b *Point) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// tree orders points from coarse to fine, much as a maximin ordering does, and finds the
// earlier points near a place. It halves each box across its longest side. One half holds
// the point that stands for the box, and the other brings in a new point, near its centre.
type tree struct {
	splits []split
	root   int32   // the point that stands for all
	twin   []int32 // for each point, the one that stands for it: itself, unless they coincide
	rank   []int32 // of each point that stands for itself
	sorted []Point // by rank
	levels []level
}

// split is a box that has been halved.
type split struct {
	centre Point
	radius float64
	point  int32    // the new one; later, its rank
	halves [2]int32 // 0 for a half that is not split
}

// level is the ranks that are brought in by boxes of about one size.
type level struct {
	from, to int
	diagonal float64 // of the largest such box
}

type member struct {
	at    Point
	index int32
}

// newTree takes points that are within tiny of each other to coincide.
func newTree(points []Point, tiny float64) *tree {
	t := &tree{twin: make([]int32, len(points)), rank: make([]int32, len(points)), splits: make([]split, 0, len(points))}
	members := make([]member, len(points))
	for i, p := range points {
		members[i] = member{p, int32(i)}
	}
	lo, hi := box(members)
	first := central(members, lo, hi)
	t.root = first.index
	t.divide(members, first, lo, hi, tiny)
	t.order(points)
	return t
}

func box(members []member) (lo, hi Point) {
	lo, hi = members[0].at, members[0].at
	for i := range members {
		for d, v := range &members[i].at {
			if v < lo[d] {
				lo[d] = v
			} else if v > hi[d] {
				hi[d] = v
			}
		}
	}
	return lo, hi
}

func middle(lo, hi Point) Point {
	return Point{(lo[0] + hi[0]) / 2, (lo[1] + hi[1]) / 2, (lo[2] + hi[2]) / 2}
}

func central(members []member, lo, hi Point) member {
	centre, best, least := middle(lo, hi), 0, math.Inf(1)
	for i := range members {
		if d := squaredDistance(&members[i].at, &centre); d < least {
			best, least = i, d
		}
	}
	return members[best]
}

// divide splits the box for which chosen stands, and returns the index of the split.
func (t *tree) divide(members []member, chosen member, lo, hi Point, tiny float64) int32 {
	diagonal, centre, axis := math.Sqrt(squaredDistance(&lo, &hi)), middle(lo, hi), 0
	for d := range lo {
		if hi[d]-lo[d] > hi[axis]-lo[axis] {
			axis = d
		}
	}
	if diagonal <= tiny || centre[axis] <= lo[axis] {
		for _, m := range members {
			t.twin[m.index] = chosen.index
		}
		return 0
	}
	below := 0
	for i := range members {
		if members[i].at[axis] < centre[axis] {
			members[i], members[below] = members[below], members[i]
			below++
		}
	}
	at := len(t.splits)
	t.splits = append(t.splits, split{centre: centre, radius: diagonal / 2})
	for side, half := range [2][]member{members[:below], members[below:]} {
		lo, hi := box(half)
		own := chosen
		if (chosen.at[axis] < centre[axis]) != (side == 0) {
			own = central(half, lo, hi)
			t.splits[at].point = own.index
		}
		t.splits[at].halves[side] = t.divide(half, own, lo, hi, tiny)
	}
	return int32(at)
}

// order ranks the points by level, and within a level as the tree does. Boxes shrink by
// √2 from one level to the next, so that each level about doubles the points of a surface.
func (t *tree) order(points []Point) {
	t.sorted = make([]Point, len(t.splits)+1)
	t.sorted[0] = points[t.root]
	t.levels = []level{{to: 1}}
	depths := make([]int16, len(t.splits))
	for k, s := range t.splits {
		depth := 1 + int(2*math.Log2(t.splits[0].radius/s.radius))
		for len(t.levels) <= depth {
			t.levels = append(t.levels, level{})
		}
		l := &t.levels[depth]
		depths[k], l.to, l.diagonal = int16(depth), l.to+1, max(l.diagonal, 2*s.radius)
	}
	next := 1
	for k := 1; k < len(t.levels); k++ {
		l := &t.levels[k]
		l.from, l.to, next = next, next, next+l.to
	}
	for k := range t.splits {
		s, l := &t.splits[k], &t.levels[depths[k]]
		t.sorted[l.to], t.rank[s.point] = points[s.point], int32(l.to)
		s.point = int32(l.to)
		l.to++
	}
}

// earlier appends the ranks under limit of the points within radius of centre.
func (t *tree) earlier(dst []int32, centre *Point, radius float64, limit int32) []int32 {
	if limit > 0 && squaredDistance(&t.sorted[0], centre) <= radius*radius {
		dst = append(dst, 0)
	}
	if len(t.splits) == 0 {
		return dst
	}
	return t.search(dst, &t.splits[0], centre, radius, limit)
}

// search relies on a split's point coming before those of all the splits within it.
func (t *tree) search(dst []int32, s *split, centre *Point, radius float64, limit int32) []int32 {
	if far := radius + s.radius; s.point >= limit || squaredDistance(&s.centre, centre) > far*far {
		return dst
	}
	if squaredDistance(&t.sorted[s.point], centre) <= radius*radius {
		dst = append(dst, s.point)
	}
	for _, half := range s.halves {
		if half != 0 {
			dst = t.search(dst, &t.splits[half], centre, radius, limit)
		}
	}
	return dst
}
