package models

import (
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/plugins"
)

// system is the right-hand side of dx/dt = f(x). Each method overwrites dst.
type system interface {
	tendency(dst, x []float64)   // f(x)
	tangent(dst, x, d []float64) // f′(x)·d
	adjoint(dst, x, a []float64) // f′(x)ᵀ·a
}

// rungeKutta is one step of the classical method:
//
//	s₀ = x,   sₖ₊₁ = x + cₖ·f(sₖ),   x ↦ x + Σ bₖ·f(sₖ) .
//
// The tangent and adjoint compute the stages sₖ again each time. Storing them
// would make a window's linearisation four times as large.
type rungeKutta struct {
	f      system
	b, c   [4]float64 // dt included; the last c is unused
	stages [4][]float64
	u, v   []float64 // workspace
}

func newRungeKutta(f system, n int, dt float64) plugins.Functions {
	r := &rungeKutta{
		f: f,
		b: [4]float64{dt / 6, dt / 3, dt / 3, dt / 6},
		c: [4]float64{dt / 2, dt / 2, dt},
		u: make([]float64, n),
		v: make([]float64, n),
	}
	for k := range r.stages {
		r.stages[k] = make([]float64, n)
	}
	return plugins.Functions{Inputs: n, Outputs: n, Apply: r.apply, Tangent: r.tangent, Adjoint: r.adjoint}
}

func (r *rungeKutta) apply(dst, x []float64) error {
	copy(dst, x)
	copy(r.u, x)
	for k := range 4 {
		r.f.tendency(r.v, r.u)
		floats.AddScaled(dst, r.b[k], r.v)
		floats.AddScaledTo(r.u, x, r.c[k], r.v)
	}
	return nil
}

func (r *rungeKutta) setStages(x []float64) {
	copy(r.stages[0], x)
	for k := range 3 {
		r.f.tendency(r.v, r.stages[k])
		floats.AddScaledTo(r.stages[k+1], x, r.c[k], r.v)
	}
}

// tangent is the step differentiated: d₀ = dx, dₖ₊₁ = dx + cₖ·f′(sₖ)dₖ, and
// dst = dx + Σ bₖ·f′(sₖ)dₖ.
func (r *rungeKutta) tangent(dst, x, dx []float64) error {
	r.setStages(x)
	copy(dst, dx)
	copy(r.u, dx)
	for k, s := range r.stages {
		r.f.tangent(r.v, s, r.u)
		floats.AddScaled(dst, r.b[k], r.v)
		floats.AddScaledTo(r.u, dx, r.c[k], r.v)
	}
	return nil
}

// adjoint is tangent transposed: g₄ = 0, gₖ = f′(sₖ)ᵀ(bₖ·dy + cₖ·gₖ₊₁), and
// dst = dy + Σ gₖ.
func (r *rungeKutta) adjoint(dst, x, dy []float64) error {
	r.setStages(x)
	copy(dst, dy)
	clear(r.v)
	for k := 3; k >= 0; k-- {
		floats.AddScaled(floats.ScaleTo(r.u, r.b[k], dy), r.c[k], r.v)
		r.f.adjoint(r.v, r.stages[k], r.u)
		floats.Add(dst, r.v)
	}
	return nil
}
