package vecchia

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/boxes"
)

// Point is a position in space.
type Point = [3]float64

func squaredDistance(a, b *Point) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// tree orders points from coarse to fine, much as a maximin ordering does, and finds the
// earlier points near a place. It halves each box across its longest side. One point represents
// each box. The half that holds it keeps it, and the other half is represented by the point nearest
// its centre, which joins the ordering there.
type tree struct {
	splits []split
	root   int32   // the point that represents the whole
	twin   []int32 // for each point, the one that is ranked in its place: itself, unless several coincide
	rank   []int32 // of each point that is its own twin
	sorted []Point // by rank
	levels []level
}

// split is a box that has been halved.
type split struct {
	centre Point
	radius float64
	point  int32    // the representative that it adds; once the points are ordered, its rank
	halves [2]int32 // 0 for a half that is not split
}

// level is the ranks of the points that are added by boxes of about one size.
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
	box := boxes.Around(members, position)
	first := central(members, box.Centre())
	t.root = first.index
	t.divide(members, first, &box, tiny)
	t.order(points)
	return t
}

func position(m *member) *Point { return &m.at }

// central returns the member that is nearest to centre.
func central(members []member, centre Point) member {
	best, least := 0, math.Inf(1)
	for i := range members {
		if d := squaredDistance(&members[i].at, &centre); d < least {
			best, least = i, d
		}
	}
	return members[best]
}

// divide splits a box, whose representative is chosen, and returns the index of the split.
func (t *tree) divide(members []member, chosen member, box *boxes.Box[Point], tiny float64) int32 {
	diagonal, centre, axis := math.Sqrt(squaredDistance(&box.Low, &box.High)), box.Centre(), box.Longest()
	below := boxes.Bisect(box, members, position)
	if diagonal <= tiny || below == 0 {
		for _, m := range members {
			t.twin[m.index] = chosen.index
		}
		return 0
	}
	at := len(t.splits)
	t.splits = append(t.splits, split{centre: centre, radius: diagonal / 2})
	for side, half := range [2][]member{members[:below], members[below:]} {
		inner, own := boxes.Around(half, position), chosen
		if (chosen.at[axis] < centre[axis]) != (side == 0) {
			own = central(half, inner.Centre())
			t.splits[at].point = own.index
		}
		t.splits[at].halves[side] = t.divide(half, own, &inner, tiny)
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
