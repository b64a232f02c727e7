package precondition

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/lanes"
)

// InOrder reports whether consecutive rows have many of their columns in common, in R and in J. They
// do for points that are listed in order of position. It judges by a sample of the blocks.
func (s *Sum) InOrder() bool {
	const samples = 64
	n, entries, distinct := len(s.weight), 0, 0
	var columns []int
	for k := range samples {
		from := k * (n / samples)
		columns = columns[:0]
		for i := from; i < min(from+lanes.Width, n); i++ {
			first, row, _ := s.lower(i)
			for _, j := range row {
				columns = append(columns, first+int(j))
			}
			if s.background != nil {
				row, _ = s.rows.row(i)
				for _, j := range row {
					columns = append(columns, n+int(j))
				}
			}
		}
		slices.Sort(columns)
		entries, distinct = entries+len(columns), distinct+len(slices.Compact(columns))
	}
	return 2*entries > 3*distinct
}

// reordered returns the sum with its rows in clusters of correlated ones, and the old index of each
// new row. It returns s and nil if R has too many entries to be copied.
func (s *Sum) reordered() (*Sum, []int32) {
	errors := s.offDiagonal()
	if errors == nil {
		return s, nil
	}
	order, n := s.clusters(errors), len(s.weight)
	rank := make([]int32, n)
	t := &Sum{weight: make([]float64, n), background: s.background}
	t.rows.start, t.joined.start = make([]int32, n+1), make([]int32, n+1)
	for k, i := range order {
		rank[i], t.weight[k] = int32(k), s.weight[i]
		index, value := s.rows.row(int(i))
		t.rows.index, t.rows.value = append(t.rows.index, index...), append(t.rows.value, value...)
		t.rows.start[k+1] = int32(len(t.rows.index))
	}
	t.joined.index, t.joined.value = make([]int32, 0, len(errors.index)/2), make([]float64, 0, len(errors.index)/2)
	for k, i := range order {
		index, value := errors.row(int(i))
		for at, j := range index {
			if int(rank[j]) < k {
				t.joined.index, t.joined.value = append(t.joined.index, rank[j]), append(t.joined.value, value[at])
			}
		}
		t.joined.start[k+1] = int32(len(t.joined.index))
	}
	t.transpose()
	return t, order
}

// offDiagonal returns the entries of R on both sides of its diagonal, or nil if an int32 cannot count them.
func (s *Sum) offDiagonal() *compressed[float64] {
	if s.entries() > math.MaxInt32 {
		return nil
	}
	each := func(visit func(i, j int32, v float64)) {
		for i := range s.weight {
			first, columns, values := s.lower(i)
			for at, j := range columns {
				visit(int32(i), int32(first)+j, values[at])
			}
		}
	}
	c := &compressed[float64]{start: make([]int32, len(s.weight)+1)}
	each(func(i, j int32, _ float64) { c.start[i+1], c.start[j+1] = c.start[i+1]+1, c.start[j+1]+1 })
	next := c.allocate()
	each(func(i, j int32, v float64) {
		c.index[next[i]], c.value[next[i]], c.index[next[j]], c.value[next[j]] = j, v, i, v
		next[i], next[j] = next[i]+1, next[j]+1
	})
	return c
}

// clusters orders the rows by a breadth-first search. Each row that it takes from its queue is followed
// by the free rows most correlated with it, until a block is full.
func (s *Sum) clusters(errors *compressed[float64]) (order []int32) {
	n := len(s.weight)
	taken, queued, place := make([]bool, n), make([]bool, n), make([]int32, n)
	var queue []int32
	var free []candidate
	for unreached := 0; len(order) < n; {
		seed := int32(unreached)
		if len(queue) > 0 {
			seed, queue = queue[0], queue[1:]
		} else {
			unreached++
		}
		if taken[seed] {
			continue
		}
		order, taken[seed], free = append(order, seed), true, free[:0]
		s.correlated(int(seed), errors, func(j int32, strength float32) {
			if !taken[j] {
				free = strengthen(free, place, j, strength)
			}
		})
		var chosen [lanes.Width]int32
		followers := chosen[:min(len(free), (lanes.Width-len(order)%lanes.Width)%lanes.Width)]
		strongest(followers, free)
		for _, j := range followers {
			order, taken[j] = append(order, j), true
		}
		for _, c := range free {
			if place[c.index] = 0; !queued[c.index] {
				queue, queued[c.index] = append(queue, c.index), true
			}
		}
	}
	return order
}

// correlated visits the rows that are correlated with row i, with the square of each term of the correlation.
func (s *Sum) correlated(i int, errors *compressed[float64], visit func(j int32, strength float32)) {
	index, value := errors.row(i)
	for at, j := range index {
		c := value[at] * s.weight[i] * s.weight[j]
		visit(j, float32(c*c))
	}
	index, value = s.rows.row(i)
	for at, k := range index {
		own := float32(s.share(i, k, value[at]))
		rows, shares := s.columns.row(int(k))
		for other, j := range rows {
			visit(j, own*shares[other])
		}
	}
}

// permuted is a factor of a matrix whose rows have been reordered.
type permuted struct {
	Factor
	order []int32 // the old index of each new row
	z, r  []float64
}

// Apply implements [Factor].
func (p *permuted) Apply(z, r []float64) float64 {
	for k, i := range p.order {
		p.r[k] = r[i]
	}
	squares := p.Factor.Apply(p.z, p.r)
	for k, i := range p.order {
		z[i] = p.z[k]
	}
	return squares
}
