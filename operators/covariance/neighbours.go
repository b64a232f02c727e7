package covariance

import (
	"cmp"
	"slices"
)

// cell numbers a box of space along each axis.
type cell [3]int32

// neighbours finds the points within reach of each other. It cuts space into
// cells so wide that they lie in the same cell or in touching ones.
type neighbours struct {
	points  *points
	cells   []cell           // of each point
	members map[cell][]int32 // in increasing order
	touch   []cell           // the offsets from a cell to itself and those it touches
}

func newNeighbours(p *points) *neighbours {
	n := len(p.sigma)
	near := &neighbours{points: p, cells: make([]cell, n), members: map[cell][]int32{}, touch: []cell{{}}}
	width := reach[p.model.Correlation] * p.model.Length
	for k, axis := range p.axes {
		// Cuts are placed by walking along the sorted points rather than by
		// division, so that no outlier or tiny length can overflow their numbers.
		order := ascending(axis)
		slab, start := int32(0), axis[order[0]]
		for _, i := range order {
			if axis[i]-start > width {
				slab, start = slab+1, axis[i]
			}
			near.cells[i][k] = slab
		}
		for _, offset := range near.touch {
			before, after := offset, offset
			before[k], after[k] = -1, 1
			near.touch = append(near.touch, before, after)
		}
	}
	for i, c := range near.cells {
		near.members[c] = append(near.members[c], int32(i))
	}
	return near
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

// appendEarlier appends the neighbours of point i that have a smaller index, in no order.
func (near *neighbours) appendEarlier(dst []int32, i int) []int32 {
	c, limit := near.cells[i], reach[near.points.model.Correlation]
	for _, offset := range near.touch {
		for _, j := range near.members[cell{c[0] + offset[0], c[1] + offset[1], c[2] + offset[2]}] {
			if int(j) >= i {
				break
			}
			if near.points.squared(i, int(j)) < limit*limit {
				dst = append(dst, j)
			}
		}
	}
	return dst
}

// count returns the number of pairs of neighbours: exactly if stride is 1, and
// otherwise as estimated from one point in every stride.
func (near *neighbours) count(stride int) float64 {
	var found []int32
	pairs := 0.0
	for i := stride / 2; i < len(near.cells); i += stride {
		found = near.appendEarlier(found[:0], i)
		pairs += float64(len(found))
	}
	return pairs * float64(stride)
}
