// Package frontal solves with K = diag(mass) + a graph's Laplacian, by multifrontal Cholesky
// factorisation, and finds the diagonal of K⁻¹. On a surface mesh of n nodes the factor
// holds O(n log n) numbers and takes O(n^1.5) time.
package frontal

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// Factor is the U of K = UᵀU. Its vectors have an entry for each node of the graph, and those
// of inactive nodes are neither read nor written. It must not be used by two goroutines at once.
type Factor struct {
	graph  *Graph
	fronts []front // each after its children
	place  []int32 // of each node in the order of elimination, or −1

	entries []float64 // of all panels
	stored  int       // the number of those entries
	vectors []float64 // workspace of all fronts

	// Subtrees can be done at the same time. The fronts above them follow in order.
	subtrees          []span
	top               []int32
	team              parallel.Team
	x                 []float64 // the argument of the current solve
	forward, backward parallel.Func
}

type span struct{ from, to int32 }

// front is the dense matrix in which a separator is eliminated. Its rows are the pivots, and
// then the border: the later nodes that the pivots are coupled to.
type front struct {
	pivots   []int32 // nodes
	border   []int32 // places, ascending
	up       []int32 // the row in the parent of each row of the border
	children []int32
	parent   int32
	first    int32 // the first front of its subtree

	entries, vector int // where its parts of Factor.entries and Factor.vectors start
}

func (f *front) size() int { return len(f.pivots) + len(f.border) }

// width is the most pivots in a panel, which are eliminated together.
const width = 24

// panel is q pivots from row at of a front, with r rows after them. If the front is then
// [D E; Eᵀ ·], w is the inverse of D's lower Cholesky factor, and h is −D⁻¹E. Both are stored
// by rows, and run on to the end of the factor.
type panel struct {
	at, q, r int
	w, h     []float64
}

func (f *front) panels() int { return (len(f.pivots) + width - 1) / width }

func (c *Factor) panel(f *front, k int) panel {
	m, at := f.size(), k*width
	q := min(width, len(f.pivots)-at)
	w := c.entries[f.entries+at*m-width*width*k*(k-1)/2:]
	return panel{at: at, q: q, r: m - at - q, w: w, h: w[q*q:]}
}

// Analyse plans the factorisation for the active nodes of g. Edges to other nodes are cut.
func Analyse(g *Graph, d *Dissection, active []bool) *Factor {
	c := &Factor{graph: g, place: slices.Repeat([]int32{-1}, g.Len())}
	placed := int32(0)
	c.number(d, active, &placed)
	rows := 0
	for k := range c.fronts {
		f := &c.fronts[k]
		c.findBorder(f)
		f.entries, f.vector = c.stored, rows
		for at := 0; at < len(f.pivots); at += width {
			c.stored += min(width, len(f.pivots)-at) * (f.size() - at)
		}
		rows += f.size()
	}
	c.vectors = make([]float64, rows)
	c.share(int32(len(c.fronts) - 1))
	c.forward, c.backward = c.forwardSubtree, c.backwardSubtree
	return c
}

// Bytes returns the memory that [Factor.Factorise] takes for the factor.
func (c *Factor) Bytes() float64 { return 8 * float64(c.stored) }

// number lists the fronts of d, and returns the index of its own.
func (c *Factor) number(d *Dissection, active []bool, placed *int32) int32 {
	f := front{first: int32(len(c.fronts)), parent: -1}
	for _, part := range d.parts {
		f.children = append(f.children, c.number(part, active, placed))
	}
	for _, i := range d.separator {
		if active[i] {
			f.pivots, c.place[i] = append(f.pivots, i), *placed
			*placed++
		}
	}
	own := int32(len(c.fronts))
	for _, k := range f.children {
		c.fronts[k].parent = own
	}
	c.fronts = append(c.fronts, f)
	return own
}

func (c *Factor) findBorder(f *front) {
	last := int32(-1)
	if len(f.pivots) > 0 {
		last = c.place[f.pivots[len(f.pivots)-1]]
	}
	var border []int32
	for _, i := range f.pivots {
		for _, j := range c.graph.neighbours(i) {
			if c.place[j] > last {
				border = append(border, c.place[j])
			}
		}
	}
	for _, k := range f.children {
		later, _ := slices.BinarySearch(c.fronts[k].border, last+1)
		border = append(border, c.fronts[k].border[later:]...)
	}
	slices.Sort(border)
	f.border = slices.Clone(slices.Compact(border))
	for _, k := range f.children {
		child := &c.fronts[k]
		child.up = make([]int32, len(child.border))
		for a, place := range child.border {
			child.up[a] = int32(c.row(f, place))
		}
	}
}

// row returns the row of f for a place, or a negative number if that was eliminated before f.
func (c *Factor) row(f *front, place int32) int {
	if p := len(f.pivots); p > 0 && place <= c.place[f.pivots[p-1]] {
		return int(place - c.place[f.pivots[0]])
	}
	a, _ := slices.BinarySearch(f.border, place)
	return len(f.pivots) + a
}

// large reports whether the subtree of front k is worth sharing among the cores.
func (c *Factor) large(k int32) bool {
	const shares, fewestFronts = 16, 512
	return int(k-c.fronts[k].first) > max(len(c.fronts)/shares, fewestFronts)
}

func (c *Factor) share(k int32) {
	if !c.large(k) {
		c.subtrees = append(c.subtrees, span{c.fronts[k].first, k + 1})
		return
	}
	for _, child := range c.fronts[k].children {
		c.share(child)
	}
	c.top = append(c.top, k)
}
