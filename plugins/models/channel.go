package models

import (
	"cmp"
	"fmt"
)

// channel is the grid of the quasi-geostrophic model: two layers of ny rows of nx
// points, h apart. It is periodic in x, and has walls at rows −1 and ny.
type channel struct {
	nx, ny int
	h      float64
}

// maxChannelPoints keeps a mistyped size from exhausting the memory.
const maxChannelPoints = 1 << 22

// size is the length of the state.
func (c channel) size() int { return 2 * c.nx * c.ny }

// check tests the options nx, ny and spacing. inputs is the length of the host's state, or 0 if that is unknown.
func (c channel) check(inputs int) error {
	err := cmp.Or(between("nx", c.nx, 3, maxChannelPoints), between("ny", c.ny, 1, maxChannelPoints), positive("spacing", c.h))
	switch {
	case err != nil:
		return err
	case c.ny > maxChannelPoints/c.nx:
		return fmt.Errorf(`options "nx" and "ny" give %d × %d points, but a layer has at most %d`, c.nx, c.ny, maxChannelPoints)
	case inputs != 0 && inputs != c.size():
		return fmt.Errorf(`the state has %d values, but 2 layers × %d rows × %d columns make %d; set options "nx" and "ny" to match`,
			inputs, c.ny, c.nx, c.size())
	}
	return nil
}

// field is a quantity on one layer, with a rim that spares the stencils their
// special cases: zeros on the walls, and a copy of the far column at either end.
// A stencil is one loop through all rows, so it leaves wrong values in the copied
// columns. wrap renews them.
type field []float64

func (c channel) newField() field { return make(field, (c.nx+2)*(c.ny+2)) }

func (c channel) newLayers() [2]field { return [2]field{c.newField(), c.newField()} }

func (c channel) row(f field, j int) []float64 { return f[(j+1)*(c.nx+2)+1:][:c.nx] }

// at returns f from its first point to its last, shifted by di columns and dj rows.
func (c channel) at(f field, di, dj int) []float64 {
	return f[(1+dj)*(c.nx+2)+1+di:][:(c.nx+2)*c.ny-2]
}

func (c channel) wrap(f field) {
	for j := 1; j <= c.ny; j++ {
		row := f[j*(c.nx+2):]
		row[0], row[c.nx+1] = row[c.nx], row[1]
	}
}

func (c channel) load(dst [2]field, state []float64) {
	for k, f := range dst {
		for j := range c.ny {
			copy(c.row(f, j), state[(k*c.ny+j)*c.nx:])
		}
		c.wrap(f)
	}
}

func (c channel) store(state []float64, layers [2]field) {
	for k, f := range layers {
		for j := range c.ny {
			copy(state[(k*c.ny+j)*c.nx:], c.row(f, j))
		}
	}
}

// addLaplacian adds scale·∇²f to dst.
func (c channel) addLaplacian(dst field, scale float64, f field) {
	out := c.at(dst, 0, 0)
	m := len(out)
	here, e, w, n, s := c.at(f, 0, 0)[:m], c.at(f, 1, 0)[:m], c.at(f, -1, 0)[:m], c.at(f, 0, 1)[:m], c.at(f, 0, -1)[:m]
	scale /= c.h * c.h
	for i := range out {
		out[i] += scale * ((e[i] + w[i]) + (n[i] + s[i]) - 4*here[i])
	}
}

// addSlope adds scale·∂f/∂x to dst.
func (c channel) addSlope(dst field, scale float64, f field) {
	out := c.at(dst, 0, 0)
	e, w := c.at(f, 1, 0)[:len(out)], c.at(f, -1, 0)[:len(out)]
	scale /= 2 * c.h
	for i := range out {
		out[i] += scale * (e[i] - w[i])
	}
}

// addJacobian adds Arakawa's form of J(a, b) = aₓb_y − a_ybₓ to dst. The sum of
// f·J(a, b) over the grid changes sign when any two of the three are exchanged,
// which conserves energy and enstrophy, and makes J its own adjoint.
func (c channel) addJacobian(dst, a, b field) {
	out := c.at(dst, 0, 0)
	m := len(out) + 2
	rows := func(f field) (north, here, south []float64) {
		return c.at(f, -1, 1)[:m], c.at(f, -1, 0)[:m], c.at(f, -1, -1)[:m]
	}
	an, a0, as := rows(a)
	bn, b0, bs := rows(b)
	scale := 1 / (12 * c.h * c.h)
	for e := 2; e < m; e++ {
		w, i := e-2, e-1
		out[w] += scale * (a0[e]*(bn[i]+bn[e]-bs[i]-bs[e]) - a0[w]*(bn[i]+bn[w]-bs[i]-bs[w]) -
			an[i]*(b0[e]+bn[e]-b0[w]-bn[w]) + as[i]*(b0[e]+bs[e]-b0[w]-bs[w]) +
			an[e]*(bn[i]-b0[e]) - as[w]*(b0[w]-bs[i]) - an[w]*(bn[i]-b0[w]) + as[e]*(b0[e]-bs[i]))
	}
}
