package precondition

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// dissection orders the variables of a banded W so that a solve can use several
// cores. W is cut into parts that touch only the thin borders between them. The
// borders come first, and so are eliminated last, and no fill joins two parts.
// The cuts depend on W alone, so that results do not depend on the cores.
type dissection struct {
	w       *kernels.Matrix
	spans   []span // in their new order
	borders int    // how many of them are borders

	variable, place []int32           // what is at each place in the order, and the reverse
	above           map[int32][]entry // by place, the entries that have moved below the diagonal
}

// span is a range of variables.
type span struct{ from, to int }

type entry struct {
	place int32
	value float64
}

const (
	mostParts   = 8
	leastPart   = 1 << 14 // variables, which repay the waking of a core
	borderShare = 32      // the borders hold at most one variable in so many
)

func dissect(w *kernels.Matrix, leastPart int) *dissection {
	n, _ := w.Dims()
	d := &dissection{w: w, spans: []span{{0, n}}, variable: make([]int32, 0, n), place: make([]int32, n), above: map[int32][]entry{}}
	for count := mostParts; count > 1; count /= 2 {
		if n/count >= leastPart && d.cut(count) {
			break
		}
	}
	for _, s := range d.spans {
		for i := s.from; i < s.to; i++ {
			d.place[i], d.variable = int32(len(d.variable)), append(d.variable, int32(i))
		}
	}
	for _, s := range d.spans[:d.borders] {
		for i := s.from; i < s.to; i++ {
			columns, values := w.Lower(i)
			for at, j := range columns {
				if k := d.place[j]; k > d.place[i] {
					d.above[k] = append(d.above[k], entry{d.place[i], values[at]})
				}
			}
		}
	}
	return d
}

// cut makes so many parts, unless their borders would be too wide.
func (d *dissection) cut(count int) bool {
	n := len(d.place)
	var borders, parts []span
	reach, end, width := n, n, 0 // reach is the first column of the rows seen
	for k := count - 1; k > 0; k-- {
		from := k * (n / count)
		for i := from; i < min(n, from+n/count+count); i++ {
			if columns, _ := d.w.Lower(i); len(columns) > 0 {
				reach = min(reach, int(columns[0]))
			}
		}
		reach = min(reach, from)
		if width += from - reach; width > n/borderShare {
			return false
		}
		borders, parts, end = append(borders, span{reach, from}), append(parts, span{from, end}), reach
	}
	parts = append(parts, span{0, end})
	slices.Reverse(borders)
	slices.Reverse(parts)
	d.spans, d.borders = slices.Concat(borders, parts), len(borders)
	return true
}

// lower appends the entries left of the diagonal in the row at place k, in no order.
func (d *dissection) lower(dst []entry, k int32) []entry {
	columns, values := d.w.Lower(int(d.variable[k]))
	for at, j := range columns {
		if place := d.place[j]; place < k {
			dst = append(dst, entry{place, values[at]})
		}
	}
	return append(dst, d.above[k]...)
}

// arrange returns x in the new order, or nil for nil.
func (d *dissection) arrange(x []float64) []float64 {
	if x == nil || d.borders == 0 {
		return x
	}
	arranged := make([]float64, 0, len(x))
	for _, s := range d.spans {
		arranged = append(arranged, x[s.from:s.to]...)
	}
	return arranged
}
