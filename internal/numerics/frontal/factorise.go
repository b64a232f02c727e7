package frontal

import (
	"math"
	"sync"
)

// stack holds the matrix of one front for each depth of the tree.
type stack struct {
	matrices [][]float64
	rows     []float64 // workspace for one panel
}

// zeros returns room for n numbers, with the slack that multiply needs.
func zeros(buffer *[]float64, n int) []float64 {
	if n += tileColumns; cap(*buffer) < n {
		*buffer = make([]float64, n)
		return *buffer
	}
	clear((*buffer)[:n])
	return (*buffer)[:n]
}

func (s *stack) push(depth, size int) []float64 {
	for len(s.matrices) <= depth {
		s.matrices = append(s.matrices, nil)
	}
	return zeros(&s.matrices[depth], size*size)
}

// flush drops a number on its way to the subnormal range, where processors are slow.
func flush(v float64) float64 {
	const guard = 1e-100
	return (v + guard) - guard
}

// Factorise factorises K for these masses, which must be positive. If rounding leaves K
// singular, solves give NaNs.
func (c *Factor) Factorise(mass []float64) {
	zeros(&c.entries, c.stored)
	c.eliminate(int32(len(c.fronts)-1), mass, &stack{}, 0)
}

// eliminate factorises a subtree. It returns the upper triangle of its front, whose last
// rows and columns are the Schur complement on the border.
func (c *Factor) eliminate(k int32, mass []float64, s *stack, depth int) []float64 {
	f := &c.fronts[k]
	m := f.size()
	a := s.push(depth, m)
	c.assemble(a, f, mass)
	var shared sync.WaitGroup
	updates := make([][]float64, len(f.children))
	for i, child := range f.children {
		if c.large(child) {
			shared.Go(func() { updates[i] = c.eliminate(child, mass, &stack{}, 0) })
		} else {
			extendAdd(a, m, &c.fronts[child], c.eliminate(child, mass, s, depth+1))
		}
	}
	shared.Wait()
	for i, update := range updates {
		if update != nil {
			extendAdd(a, m, &c.fronts[f.children[i]], update)
		}
	}
	for i := range f.panels() {
		c.panel(f, i).eliminate(a, m, s)
	}
	return a
}

// assemble puts the pivots' rows of K into a front.
func (c *Factor) assemble(a []float64, f *front, mass []float64) {
	m, g := f.size(), c.graph
	for r, i := range f.pivots {
		a[r*m+r] = mass[i]
		for e := g.Start[i]; e < g.Start[i+1]; e++ {
			place := c.place[g.To[e]]
			if place >= 0 {
				a[r*m+r] += g.Weight[e]
			}
			if place > c.place[i] {
				a[r*m+c.row(f, place)] -= g.Weight[e]
			}
		}
	}
}

func extendAdd(a []float64, m int, child *front, update []float64) {
	p, size := len(child.pivots), child.size()
	for i, r := range child.up {
		row, up := a[int(r)*m:][:m], child.up[i:]
		for j, v := range update[(p+i)*size+p+i:][:len(up)] {
			row[up[j]] += v
		}
	}
}

// eliminate fills the panel from a front of m rows, and updates the rows after it.
func (p panel) eliminate(a []float64, m int, s *stack) {
	q, r := p.q, p.r
	d := a[p.at*m+p.at:]
	invertCholesky(p.w, d, q, m)
	if r == 0 {
		return
	}
	work := zeros(&s.rows, 2*q*r)
	v, minus := work[:q*r+tileColumns], work[q*r:]
	multiply(v, r, operand{p.w, q, 1}, d[q:], m, q, r, q, false)
	for i := range q * r {
		v[i] = flush(v[i])
		minus[i] = -v[i]
	}
	multiply(d[q*m+q:], m, operand{v, 1, r}, minus, r, r, r, q, true)
	multiply(p.h, r, operand{p.w, 1, q}, minus, r, q, r, q, false)
}

// invertCholesky sets the zero matrix w to L⁻¹, where L·Lᵀ is the q×q matrix whose upper
// triangle is in d, with rows m apart. It overwrites that triangle.
func invertCholesky(w, d []float64, q, m int) {
	for i := range q {
		row, inverse := d[i*m:][:q], w[i*q:][:i+1]
		scale := 1 / math.Sqrt(row[i])
		inverse[i] = 1
		for j := range inverse {
			inverse[j] *= scale
		}
		for j := i + 1; j < q; j++ {
			l := row[j] * scale
			if l == 0 {
				continue
			}
			below, other := d[j*m:][:q], w[j*q:][:i+1]
			for k, ls := j, l*scale; k < q; k++ {
				below[k] -= ls * row[k]
			}
			for k, v := range inverse {
				other[k] -= l * v
			}
		}
	}
}

// InverseDiagonal sets dst to the diagonal of K⁻¹, by Takahashi's recurrence: the entries of
// K⁻¹ on a front follow from those on its border.
func (c *Factor) InverseDiagonal(dst []float64) {
	c.invert(dst, int32(len(c.fronts)-1), nil, &stack{}, 0)
}

func (c *Factor) invert(dst []float64, k int32, above []float64, s *stack, depth int) {
	f := &c.fronts[k]
	m, pivots := f.size(), len(f.pivots)
	a := s.push(depth, m)
	for i, r := range f.up {
		row, from := a[(pivots+i)*m+pivots:][:len(f.up)], above[int(r)*c.fronts[f.parent].size():]
		for j, column := range f.up {
			row[j] = from[column]
		}
	}
	for i := f.panels() - 1; i >= 0; i-- {
		c.panel(f, i).invert(a, m)
	}
	for r, i := range f.pivots {
		dst[i] = a[r*m+r]
	}
	var shared sync.WaitGroup
	for _, child := range f.children {
		if c.large(child) {
			shared.Go(func() { c.invert(dst, child, a, &stack{}, 0) })
		} else {
			c.invert(dst, child, a, s, depth+1)
		}
	}
	shared.Wait()
}

// invert extends the inverse S from the rows after the panel to [WᵀW + HSHᵀ, HS; SHᵀ, S].
func (p panel) invert(a []float64, m int) {
	q, r := p.q, p.r
	d := a[p.at*m+p.at:]
	multiply(d, m, operand{p.w, 1, q}, p.w, q, q, q, q, false)
	if r == 0 {
		return
	}
	multiply(d[q:], m, operand{p.h, r, 1}, d[q*m+q:], m, q, r, r, false)
	for j := q; j < q+r; j++ {
		for i := range q {
			v := flush(d[i*m+j])
			d[i*m+j], d[j*m+i] = v, v
		}
	}
	multiply(d, m, operand{p.h, r, 1}, d[q*m:], m, q, q, r, false)
}
