package models

import (
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func buildLorenz96(setup plugins.Setup) (operators.Map, error) {
	options := struct {
		Forcing float64 `json:"forcing"`
		Dt      float64 `json:"dt"`
	}{Forcing: 8, Dt: 0.05}
	if err := setup.Options(&options); err != nil {
		return nil, err
	}
	if options.Dt <= 0 {
		return nil, fmt.Errorf(`option "dt" must be positive, but is %v`, options.Dt)
	}
	if setup.Inputs < 1 {
		return nil, errors.New("lorenz96 takes its size from the state, which was not given")
	}
	return newLorenz96(setup.Inputs, options.Forcing, options.Dt), nil
}

// lorenz96 is one Runge–Kutta step for dx/dt = f(x):
//
//	s₀ = x,   sₖ₊₁ = x + cₖ·f(sₖ),   x ↦ x + Σ bₖ·f(sₖ) .
//
// The tangent and adjoint compute the stages sₖ again each time. Storing them
// would make a window's linearisation four times as large.
type lorenz96 struct {
	forcing float64
	b, c    [4]float64 // dt included; the last c is unused
	stages  [4]ring
	u, v    ring // workspace
}

func newLorenz96(n int, forcing, dt float64) operators.Map {
	l := &lorenz96{
		forcing: forcing,
		b:       [4]float64{dt / 6, dt / 3, dt / 3, dt / 6},
		c:       [4]float64{dt / 2, dt / 2, dt},
		stages:  [4]ring{newRing(n), newRing(n), newRing(n), newRing(n)},
		u:       newRing(n),
		v:       newRing(n),
	}
	return plugins.Functions{Inputs: n, Outputs: n, Apply: l.apply, Tangent: l.tangent, Adjoint: l.adjoint}
}

// ring is a cyclic vector with copies of two neighbours at either end, which
// spares the loops their modulo.
type ring []float64

func newRing(n int) ring { return make(ring, n+4) }

// at returns the vector whose element i is element i+shift of r.
func (r ring) at(shift, n int) []float64 { return r[2+shift:][:n] }

// wrap renews the copies. In this order it is right for a single element too.
func (r ring) wrap() {
	n := len(r) - 4
	r[1] = r[n+1]
	r[0] = r[n]
	r[n+2] = r[2]
	r[n+3] = r[3]
}

func (r ring) set(x []float64) {
	copy(r[2:], x)
	r.wrap()
}

// setStages computes the stages of the step from x.
func (l *lorenz96) setStages(x []float64) {
	n := len(x)
	l.stages[0].set(x)
	for k, c := range l.c[:3] {
		s, next, forcing := l.stages[k], l.stages[k+1].at(0, n), l.forcing
		sm2, sm1, s0, sp1 := s.at(-2, n), s.at(-1, n), s.at(0, n), s.at(1, n)
		for i := range n {
			next[i] = x[i] + c*tendency(sm2[i], sm1[i], s0[i], sp1[i], forcing)
		}
		l.stages[k+1].wrap()
	}
}

// tendency is fᵢ(s), given sᵢ₋₂ to sᵢ₊₁.
func tendency(sm2, sm1, s0, sp1, forcing float64) float64 { return (sp1-sm2)*sm1 - s0 + forcing }

func (l *lorenz96) apply(dst, x []float64) error {
	n := len(dst)
	l.setStages(x)
	copy(dst, x)
	for k, s := range l.stages {
		b, forcing := l.b[k], l.forcing
		sm2, sm1, s0, sp1 := s.at(-2, n), s.at(-1, n), s.at(0, n), s.at(1, n)
		for i := range n {
			dst[i] += b * tendency(sm2[i], sm1[i], s0[i], sp1[i], forcing)
		}
	}
	return nil
}

// tangent is the step differentiated: d₀ = dx, dₖ₊₁ = dx + cₖ·f′(sₖ)dₖ, and
// dst = dx + Σ bₖ·f′(sₖ)dₖ.
func (l *lorenz96) tangent(dst, x, dx []float64) error {
	n := len(dst)
	dx = dx[:n]
	l.setStages(x)
	copy(dst, dx)
	d, other := l.u, l.v
	d.set(dx)
	for k, s := range l.stages {
		b, c, next := l.b[k], l.c[k], other.at(0, n)
		sm2, sm1, sp1 := s.at(-2, n), s.at(-1, n), s.at(1, n)
		dm2, dm1, d0, dp1 := d.at(-2, n), d.at(-1, n), d.at(0, n), d.at(1, n)
		for i := range n {
			df := (dp1[i]-dm2[i])*sm1[i] + (sp1[i]-sm2[i])*dm1[i] - d0[i]
			dst[i] += b * df
			next[i] = dx[i] + c*df
		}
		other.wrap()
		d, other = other, d
	}
	return nil
}

// adjoint is tangent transposed: a₃ = b₃·dy, gₖ = f′(sₖ)ᵀaₖ,
// aₖ₋₁ = bₖ₋₁·dy + cₖ₋₁·gₖ, and dst = dy + Σ gₖ.
func (l *lorenz96) adjoint(dst, x, dy []float64) error {
	n := len(dst)
	dy = dy[:n]
	l.setStages(x)
	copy(dst, dy)
	a, other := l.u, l.v
	for i, y := range dy {
		a[2+i] = l.b[3] * y
	}
	for k := 3; k >= 0; k-- {
		a.wrap()
		earlier := max(k-1, 0) // what the last round writes to next is not used
		s, b, c, next := l.stages[k], l.b[earlier], l.c[earlier], other.at(0, n)
		sm2, sm1, sp1, sp2 := s.at(-2, n), s.at(-1, n), s.at(1, n), s.at(2, n)
		am1, a0, ap1, ap2 := a.at(-1, n), a.at(0, n), a.at(1, n), a.at(2, n)
		for i := range n {
			g := am1[i]*sm2[i] - ap2[i]*sp1[i] + ap1[i]*(sp2[i]-sm1[i]) - a0[i]
			dst[i] += g
			next[i] = b*dy[i] + c*g
		}
		a, other = other, a
	}
	return nil
}
