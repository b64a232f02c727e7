package frontal

import (
	"runtime"
	"slices"
)

// Forward overwrites x with U⁻ᵀx.
func (c *Factor) Forward(x []float64) {
	c.x = x
	c.team.Run(c.forward, len(c.subtrees), runtime.GOMAXPROCS(0))
	for _, k := range c.top {
		c.forwardFront(&c.fronts[k])
	}
	c.x = nil
}

// Backward overwrites x with U⁻¹x. After Forward, that completes a solve with K.
func (c *Factor) Backward(x []float64) {
	c.x = x
	for _, k := range slices.Backward(c.top) {
		c.backwardFront(&c.fronts[k])
	}
	c.team.Run(c.backward, len(c.subtrees), runtime.GOMAXPROCS(0))
	c.x = nil
}

func (c *Factor) forwardSubtree(_, part int) {
	for k := c.subtrees[part].from; k < c.subtrees[part].to; k++ {
		c.forwardFront(&c.fronts[k])
	}
}

func (c *Factor) backwardSubtree(_, part int) {
	for k := c.subtrees[part].to - 1; k >= c.subtrees[part].from; k-- {
		c.backwardFront(&c.fronts[k])
	}
}

func (c *Factor) vector(f *front) []float64 { return c.vectors[f.vector:][:f.size()] }

func (c *Factor) forwardFront(f *front) {
	v := c.vector(f)
	for r, i := range f.pivots {
		v[r] = c.x[i]
	}
	clear(v[len(f.pivots):])
	for _, k := range f.children {
		child := &c.fronts[k]
		for a, rest := range c.vector(child)[len(child.pivots):] {
			v[child.up[a]] += rest
		}
	}
	for k := range f.panels() {
		p := c.panel(f, k)
		own := v[p.at:][:p.q]
		addRows(v[p.at+p.q:], own, p.h)
		for i := range own {
			sum := 0.0
			for j, w := range p.w[i*p.q:][:i+1] {
				sum += w * own[j]
			}
			c.x[f.pivots[p.at+i]] = flush(sum)
		}
	}
}

func (c *Factor) backwardFront(f *front) {
	v := c.vector(f)
	for a, r := range f.up {
		v[len(f.pivots)+a] = c.vectors[c.fronts[f.parent].vector+int(r)]
	}
	for k := f.panels() - 1; k >= 0; k-- {
		p := c.panel(f, k)
		own := v[p.at:][:p.q]
		dotRows(own, p.h, v[p.at+p.q:])
		for i := range own {
			y := c.x[f.pivots[p.at+i]]
			for j, w := range p.w[i*p.q:][:i+1] {
				own[j] += w * y
			}
		}
		for i := range own {
			own[i] = flush(own[i])
			c.x[f.pivots[p.at+i]] = own[i]
		}
	}
}

// addRows adds Hᵀx to dst.
func addRows(dst, x, h []float64) {
	r, i := len(dst), 0
	for ; i+4 <= len(x); i += 4 {
		x0, x1, x2, x3 := x[i], x[i+1], x[i+2], x[i+3]
		h0, h1, h2, h3 := h[i*r:][:r], h[(i+1)*r:][:r], h[(i+2)*r:][:r], h[(i+3)*r:][:r]
		for j := range dst {
			dst[j] += x0*h0[j] + x1*h1[j] + (x2*h2[j] + x3*h3[j])
		}
	}
	for ; i < len(x); i++ {
		for j, v := range h[i*r:][:r] {
			dst[j] += x[i] * v
		}
	}
}

// dotRows sets dst to Hx.
func dotRows(dst, h, x []float64) {
	r, i := len(x), 0
	for ; i+4 <= len(dst); i += 4 {
		var s0, s1, s2, s3 float64
		h0, h1, h2, h3 := h[i*r:][:r], h[(i+1)*r:][:r], h[(i+2)*r:][:r], h[(i+3)*r:][:r]
		for j, v := range x {
			s0, s1, s2, s3 = s0+h0[j]*v, s1+h1[j]*v, s2+h2[j]*v, s3+h3[j]*v
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = s0, s1, s2, s3
	}
	for ; i < len(dst); i++ {
		sum := 0.0
		for j, v := range h[i*r:][:r] {
			sum += v * x[j]
		}
		dst[i] = sum
	}
}
