package precondition

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Compensation says what an incomplete factorisation does about an entry e that it
// drops: it adds Compensation·|e| to the two diagonal entries in its row and column.
type Compensation float64

const (
	// Below makes W − M a sum of semidefinite 2×2 blocks, which proves that the
	// eigenvalues of M⁻¹W are at least 1. It keeps a dominant diagonal dominant,
	// and for a Laplacian it is the modified incomplete Cholesky factorisation.
	Below Compensation = -1

	// Uncompensated leaves the diagonal alone.
	Uncompensated Compensation = 0

	// Above makes M − W semidefinite, so it cannot break down if W is definite.
	Above Compensation = 1
)

// dropBelow returns the size, as a correlation, of the entries that are dropped.
// A factor that is compensated Below can drop more, since it stays exact on the smoothest vectors.
func (c Compensation) dropBelow() float64 {
	if c == Below {
		return 0.01
	}
	return 0.003
}

// leastPivot is the least pivot, as a share of its variance, that is not a breakdown.
const leastPivot = 1e-9

// NewIncomplete factorises w, or returns nil if that breaks down or ctx is done.
// weight is one over the standard deviations. The compensation is made in
// diag(balance)·w·diag(balance), which should be diagonally dominant if any
// scaling of w is; nil is for ones.
func NewIncomplete(ctx context.Context, w *kernels.Matrix, weight, balance []float64, c Compensation) *Incomplete {
	part := leastPart
	if c == Below { // it is not cut into parts, since the entries dropped at their borders would slow CG too much
		part = math.MaxInt
	}
	return newIncomplete(ctx, dissect(w, part), weight, balance, c)
}

func newIncomplete(ctx context.Context, order *dissection, weight, balance []float64, c Compensation) *Incomplete {
	n, weight, balance := len(weight), order.arrange(weight), order.arrange(balance)
	lower := 0
	for i := range n {
		columns, _ := order.w.Lower(i)
		lower += len(columns)
	}
	fill := 8 + lower/n
	if lower+n*(fill+3) > math.MaxInt32 { // a sweep pads its rows
		return nil
	}
	e := &elimination{
		order: order, weight: weight, balance: balance, compensation: float64(c), drop: c.dropBelow(), fill: fill,
		start: make([]int32, 1, n+1), row: make([]int32, 0, 2*lower+n), value: make([]float64, 0, 2*lower+n),
		nodes: make([]node, n),
	}
	for i := range e.nodes {
		e.nodes[i] = node{pivot: 1 / weight[i] / weight[i], head: -1, seen: -1}
	}
	for k := n - 1; k >= 0; k-- {
		if !e.eliminate(int32(k)) || k%4096 == 0 && ctx.Err() != nil {
			return nil
		}
	}
	return e.factor()
}

// elimination takes the variables from the last to the first, so that the column
// of a variable is its row of the lower triangle, which every layout has at hand.
// It numbers them by their places in the order.
type elimination struct {
	order              *dissection
	weight, balance    []float64
	compensation, drop float64
	fill               int // the most entries that a column may gain

	// The columns of L in the order made, each with its rows decreasing.
	start, row []int32
	value      []float64

	nodes   []node
	own     []entry   // what W has in the column being made
	pattern []int32   // the rows of the column being made
	sizes   []float64 // of its entries
}

// node is what the elimination knows of one variable.
type node struct {
	pivot   float64 // its entry of D so far
	dropped float64 // the sum of the sizes, as correlations, of what its row has lost
	entry   float64 // in its row of the column being made, if seen is that column
	seen    int32

	// The finished columns wait in lists, by the row of their next entry.
	head     int32 // the first column that waits for this row, or −1
	link     int32 // the next column in the list that this one is in
	next, to int32 // what is left of this column
}

func (e *elimination) eliminate(k int32) bool {
	own := e.assemble(k)
	pivot, kept := e.nodes[k].pivot, e.pattern[:0]
	threshold := e.threshold(k, own+e.fill)
	for _, i := range e.pattern {
		size := math.Abs(e.nodes[i].entry)
		if size*e.weight[i] > threshold {
			kept = append(kept, i)
			continue
		}
		correlation := size * e.weight[i] * e.weight[k]
		e.nodes[i].dropped += correlation
		e.nodes[k].dropped += correlation
		ratio := 1.0
		if e.balance != nil {
			ratio = e.balance[i] / e.balance[k]
		}
		pivot += e.compensation * size * ratio
		e.nodes[i].pivot += e.compensation * size / ratio
	}
	if !(pivot*e.weight[k]*e.weight[k] > leastPivot) {
		return false
	}

	slices.Sort(kept)
	from := int32(len(e.row))
	for _, i := range slices.Backward(kept) {
		v := e.nodes[i].entry
		e.row, e.value = append(e.row, i), append(e.value, v/pivot)
		e.nodes[i].pivot -= v / pivot * v
	}
	e.start = append(e.start, int32(len(e.row)))
	e.nodes[k].pivot, e.nodes[k].next, e.nodes[k].to = pivot, from, int32(len(e.row))
	e.enlist(k)
	return true
}

// assemble forms column k of the Schur complement, and returns the number of
// entries that W has there.
func (e *elimination) assemble(k int32) int {
	e.own = e.order.lower(e.own[:0], k)
	nodes, pattern := e.nodes, e.pattern[:0]
	for _, own := range e.own {
		nodes[own.place].entry, nodes[own.place].seen, pattern = own.value, k, append(pattern, own.place)
	}
	for j := nodes[k].head; j >= 0; {
		c := &nodes[j]
		factor := e.value[c.next] * c.pivot
		c.next++
		values := e.value[c.next:c.to]
		for at, i := range e.row[c.next:c.to] {
			target := &nodes[i]
			if target.seen != k {
				target.entry, target.seen, pattern = 0, k, append(pattern, i)
			}
			target.entry -= factor * values[at]
		}
		following := c.link
		e.enlist(j)
		j = following
	}
	e.pattern = pattern
	return len(e.own)
}

func (e *elimination) enlist(j int32) {
	if c := &e.nodes[j]; c.next < c.to {
		waiting := &e.nodes[e.row[c.next]]
		c.link, waiting.head = waiting.head, j
	}
}

// threshold returns the weighted size that an entry of column k must exceed, for
// no more than most to be kept.
func (e *elimination) threshold(k int32, most int) float64 {
	threshold := e.drop * math.Sqrt(max(0, e.nodes[k].pivot))
	if len(e.pattern) <= most {
		return threshold
	}
	e.sizes = e.sizes[:0]
	for _, i := range e.pattern {
		if size := math.Abs(e.nodes[i].entry) * e.weight[i]; size > threshold {
			e.sizes = append(e.sizes, size)
		}
	}
	if len(e.sizes) <= most {
		return threshold
	}
	slices.Sort(e.sizes)
	return e.sizes[len(e.sizes)-most-1]
}
