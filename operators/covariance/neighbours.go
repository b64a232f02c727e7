package covariance

import (
	"cmp"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// cell is the index of a box of space along each axis.
type cell [3]int32

// neighbours finds the pairs of points whose correlation is not zero, by a cell list. The
// cells are at least as wide as the correlation's support, so such points lie in the same
// cell or in adjacent ones.
type neighbours struct {
	points *points
	cells  []cell // of each point
	touch  []cell // the offsets to the adjacent cells, along all axes but the first

	// sorted holds the points by cell, with the first axis running fastest, so that three
	// consecutive cells along it are contiguous in memory. Within a cell the indices
	// increase.
	sorted []member
	lines  map[cell][]member // the slice of sorted for each line of cells along the first axis
}

type member struct {
	index, slab int32 // slab is its cell on the first axis
	place       [len(cell{})]float64
}

func newNeighbours(p *points) *neighbours {
	n := len(p.sigma)
	near := &neighbours{points: p, cells: make([]cell, n), touch: []cell{{}}, lines: map[cell][]member{}}
	width := reach[p.model.Correlation] * p.model.Length
	byCell, next := make([]int32, n), make([]int32, n)
	for i := range byCell {
		byCell[i] = int32(i)
	}
	for k, axis := range p.axes {
		// The cell boundaries are placed by scanning the sorted coordinates rather than by
		// dividing by the width, so that no outlier or tiny length can overflow a cell's
		// index.
		order := ascending(axis)
		first, start := []int{0}, axis[order[0]]
		for at, i := range order {
			if axis[i]-start > width {
				first, start = append(first, at), axis[i]
			}
			near.cells[i][k] = int32(len(first) - 1)
		}
		for _, i := range byCell { // a pass of a radix sort
			at := &first[near.cells[i][k]]
			next[*at] = i
			*at++
		}
		if byCell, next = next, byCell; k == 0 {
			continue
		}
		for _, offset := range near.touch {
			before, after := offset, offset
			before[k], after[k] = -1, 1
			near.touch = append(near.touch, before, after)
		}
	}
	near.sorted = make([]member, n)
	from := 0
	for at, i := range byCell {
		near.sorted[at] = near.member(i)
		if line := near.cells[i].line(); at == n-1 || near.cells[byCell[at+1]].line() != line {
			near.lines[line], from = near.sorted[from:at+1], at+1
		}
	}
	return near
}

func (c cell) line() cell { return cell{0, c[1], c[2]} }

func (near *neighbours) member(i int32) member {
	m := member{index: i, slab: near.cells[i][0]}
	for k, axis := range near.points.axes {
		m.place[k] = axis[i]
	}
	return m
}

// ascending returns the indices that sort values.
func ascending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	return order
}

// around appends the slices of members that cover c and the cells adjacent to it.
func (near *neighbours) around(dst [][]member, c cell) [][]member {
	bySlab := func(m member, slab int32) int { return cmp.Compare(m.slab, slab) }
	for _, offset := range near.touch {
		line := near.lines[cell{0, c[1] + offset[1], c[2] + offset[2]}]
		from, _ := slices.BinarySearchFunc(line, c[0]-1, bySlab)
		to := from
		for to < len(line) && line[to].slab <= c[0]+1 {
			to++
		}
		dst = append(dst, line[from:to])
	}
	return dst
}

// appendEarlier appends the indices of the points in around that are neighbours of m and
// have a smaller index, in no particular order.
func (near *neighbours) appendEarlier(dst []int32, m *member, around [][]member) []int32 {
	limit, length := reach[near.points.model.Correlation], near.points.model.Length
	for _, stretch := range around {
		for k := range stretch {
			other := &stretch[k]
			if other.index >= m.index {
				continue
			}
			x, y, z := (m.place[0]-other.place[0])/length, (m.place[1]-other.place[1])/length, (m.place[2]-other.place[2])/length
			if x*x+y*y+z*z < limit*limit {
				dst = append(dst, other.index)
			}
		}
	}
	return dst
}

// each calls visit for every point with its neighbours of smaller index. The calls run in
// parallel.
func (near *neighbours) each(visit func(i int32, earlier []int32)) {
	n := len(near.sorted)
	kernels.InRanges(n, 10*entryWork*n, func(from, to int) {
		var around [][]member
		var found []int32
		last := cell{-1}
		for at := from; at < to; at++ {
			m := &near.sorted[at]
			if c := near.cells[m.index]; c != last {
				around, last = near.around(around[:0], c), c
			}
			found = near.appendEarlier(found[:0], m, around)
			visit(m.index, found)
		}
	})
}

// count returns the number of earlier neighbours of each point, and their sum.
func (near *neighbours) count() (counts []int32, pairs float64) {
	counts = make([]int32, len(near.cells))
	near.each(func(i int32, earlier []int32) { counts[i] = int32(len(earlier)) })
	for _, count := range counts {
		pairs += float64(count)
	}
	return counts, pairs
}

// estimate extrapolates the number of pairs of neighbours from one point in every stride.
func (near *neighbours) estimate(stride int) float64 {
	var found []int32
	pairs := 0.0
	for i := stride / 2; i < len(near.cells); i += stride {
		m := near.member(int32(i))
		found = near.appendEarlier(found[:0], &m, near.around(nil, near.cells[i]))
		pairs += float64(len(found))
	}
	return pairs * float64(stride)
}
