package innovation

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/boxes"
	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

type box = boxes.Box[entrywise.Point]

// among returns the function that gives the position of a member, which is an index of points.
func among(points []entrywise.Point) func(*int32) *entrywise.Point {
	return func(i *int32) *entrywise.Point { return &points[*i] }
}

func squaredDistance(p, q *entrywise.Point) float64 {
	x, y, z, w := p[0]-q[0], p[1]-q[1], p[2]-q[2], p[3]-q[3]
	return x*x + y*y + z*z + w*w
}

// bisect cuts the box of two or more members across its longest side, and reorders them. Neither
// half is empty.
func bisect(b *box, points []entrywise.Point, members []int32) (lower, upper []int32) {
	count := boxes.Bisect(b, members, among(points))
	if count == 0 || count == len(members) { // the points coincide
		count = len(members) / 2
	}
	return members[:count], members[count:]
}

// tree is a k-d tree whose points have ranks. It finds the nearest among those below a rank,
// as Vecchia's ordering needs, without visiting the branches that have none.
type tree struct {
	points []entrywise.Point
	ranks  []int32 // which may be raised
	root   *branch
}

type branch struct {
	box
	least    int32 // no rank in it is lower
	members  []int32
	children [2]*branch
}

// removed is a rank that no search takes.
const removed = math.MaxInt32

func newTree(points []entrywise.Point, ranks []int32) *tree {
	t := &tree{points: points, ranks: ranks}
	t.root = t.grow(numeric.UpTo[int32](len(points)))
	return t
}

func (t *tree) grow(members []int32) *branch {
	const leaf = 16
	b := &branch{box: boxes.Around(members, among(t.points)), least: removed}
	for _, i := range members {
		b.least = min(b.least, t.ranks[i])
	}
	if len(members) <= leaf {
		b.members = members
		return b
	}
	lower, upper := bisect(&b.box, t.points, members)
	b.children = [2]*branch{t.grow(lower), t.grow(upper)}
	return b
}

// nearest returns up to k points of a rank below the one given, the nearest first, and the
// distance within which there is no other.
func (t *tree) nearest(p entrywise.Point, k int, below int32) (found []int32, reach float64) {
	s := search{tree: t, from: p, k: k, below: below, limit: math.Inf(1), found: make([]int32, 0, k+1), squares: make([]float64, 0, k+1)}
	s.visit(t.root)
	return s.found, math.Sqrt(s.limit)
}

type search struct {
	*tree
	from    entrywise.Point
	k       int
	below   int32
	limit   float64 // the squared distance of the farthest, once there are k
	found   []int32
	squares []float64
}

func (s *search) visit(b *branch) {
	for _, i := range b.members {
		if square := squaredDistance(&s.points[i], &s.from); square < s.limit && s.ranks[i] < s.below {
			at, _ := slices.BinarySearch(s.squares, square)
			s.found, s.squares = slices.Insert(s.found, at, i), slices.Insert(s.squares, at, square)
			if len(s.found) >= s.k {
				s.found, s.squares, s.limit = s.found[:s.k], s.squares[:s.k], s.squares[s.k-1]
			}
		}
	}
	if b.members != nil {
		return
	}
	gaps, first := [2]float64{b.children[0].SquaredGap(&s.from), b.children[1].SquaredGap(&s.from)}, 0
	if gaps[1] < gaps[0] {
		first = 1
	}
	for _, side := range [2]int{first, 1 - first} {
		if child := b.children[side]; gaps[side] < s.limit && child.least < s.below {
			s.visit(child)
		}
	}
}
