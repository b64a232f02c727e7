package models

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

type qgOptions struct {
	Nx             int     `json:"nx"`
	Ny             int     `json:"ny"`
	Spacing        float64 `json:"spacing"`
	Dt             float64 `json:"dt"`
	UpperWind      float64 `json:"upper_wind"`
	LowerWind      float64 `json:"lower_wind"`
	Beta           float64 `json:"beta"`
	Radius         float64 `json:"deformation_radius"`
	UpperDepth     float64 `json:"upper_depth"`
	Drag           float64 `json:"drag"`
	Relaxation     float64 `json:"relaxation"`
	Hyperviscosity float64 `json:"hyperviscosity"`
}

func defaultQG() qgOptions {
	return qgOptions{
		Nx: 40, Ny: 20, Spacing: 1, Dt: 0.2, UpperWind: 1, Beta: 0.2, Radius: 1, UpperDepth: 0.5,
		Drag: 0.25, Relaxation: 0.03, Hyperviscosity: 0.01,
	}
}

func (o qgOptions) channel() channel { return channel{o.Nx, o.Ny, o.Spacing} }

func (o qgOptions) check(inputs int) error {
	if err := cmp.Or(o.channel().check(inputs), positive("dt", o.Dt), positive("deformation_radius", o.Radius),
		notNegative("drag", o.Drag), notNegative("relaxation", o.Relaxation), notNegative("hyperviscosity", o.Hyperviscosity),
	); err != nil {
		return err
	}
	if o.UpperDepth <= 0 || o.UpperDepth >= 1 {
		return fmt.Errorf(`option "upper_depth" is a fraction of the whole depth, above 0 and below 1, but is %v`, o.UpperDepth)
	}
	const stable = 2.78 // how far the method's stability region reaches along the negative axis
	if rate := 64 * o.Hyperviscosity / math.Pow(o.Spacing, 4); rate*o.Dt > stable {
		return fmt.Errorf(`option "dt" is %v, but this "hyperviscosity" and "spacing" are unstable above %.3g; lower "dt" or "hyperviscosity"`,
			o.Dt, stable/rate)
	}
	return nil
}

func buildQG(setup plugins.Setup) (operators.Map, error) {
	o := defaultQG()
	if err := setup.Options(&o); err != nil {
		return nil, err
	}
	if err := o.check(setup.Inputs); err != nil {
		return nil, err
	}
	return newQG(o), nil
}

// qg is the two-layer quasi-geostrophic model, for the departure ψ from uniform
// winds U. With (Cψ)ₖ = Fₖ·(ψ₁₋ₖ − ψₖ), the potential vorticity is q = Lψ = ∇²ψ + Cψ, and
//
//	L·∂ψ/∂t = J(q, ψ) + A·q + B·ψ ,   A = −U·∂ₓ − ν∇⁴ ,   B = −Q·∂ₓ − r∇² − κC .
//
// In the inner product that weights each layer by its depth, L and C are
// self-adjoint, and the adjoints of A and B differ only in the sign of ∂ₓ.
type qg struct {
	channel
	depth, coupling      [2]float64 // a fraction of the whole; F
	wind, gradient, drag [2]float64 // U; Q, the mean ∂q/∂y; r
	kappa, nu            float64

	barotropic, baroclinic *helmholtz

	psi, q, dpsi, dq, sum [2]field // workspace
	spare                 field
}

func newQG(o qgOptions) operators.Map {
	c, lambda := o.channel(), 1/(o.Radius*o.Radius)
	m := &qg{
		channel:  c,
		depth:    [2]float64{o.UpperDepth, 1 - o.UpperDepth},
		coupling: [2]float64{lambda * (1 - o.UpperDepth), lambda * o.UpperDepth},
		wind:     [2]float64{o.UpperWind, o.LowerWind},
		drag:     [2]float64{0, o.Drag},
		kappa:    o.Relaxation, nu: o.Hyperviscosity,
		barotropic: newHelmholtz(c, 0), baroclinic: newHelmholtz(c, lambda),
		psi: c.newLayers(), q: c.newLayers(), dpsi: c.newLayers(), dq: c.newLayers(), sum: c.newLayers(),
		spare: c.newField(),
	}
	for k := range 2 {
		m.gradient[k] = o.Beta + m.coupling[k]*(m.wind[k]-m.wind[1-k])
	}
	return newRungeKutta(m, c.size(), o.Dt)
}

func (m *qg) tendency(dst, x []float64) {
	m.set(m.psi, m.q, x)
	for k, sum := range m.sum {
		clear(sum)
		m.addJacobian(sum, m.q[k], m.psi[k])
	}
	m.addA(m.sum, m.q, 1)
	m.addB(m.sum, m.psi, 1)
	m.invert(m.sum)
	m.store(dst, m.sum)
}

func (m *qg) tangent(dst, x, d []float64) {
	m.set(m.psi, m.q, x)
	m.set(m.dpsi, m.dq, d)
	for k, sum := range m.sum {
		clear(sum)
		m.addJacobian(sum, m.dq[k], m.psi[k])
		m.addJacobian(sum, m.q[k], m.dpsi[k])
	}
	m.addA(m.sum, m.dq, 1)
	m.addB(m.sum, m.dpsi, 1)
	m.invert(m.sum)
	m.store(dst, m.sum)
}

// adjoint is D·(J(w, q) + B*w + L·(J(ψ, w) + A*w)) for w = L⁻¹D⁻¹a, where D holds
// the depths.
func (m *qg) adjoint(dst, x, a []float64) {
	m.set(m.psi, m.q, x)
	w := m.dpsi
	m.load(w, a)
	for k := range w {
		floats.Scale(1/m.depth[k], w[k])
	}
	m.invert(w)
	for k := range w {
		clear(m.sum[k])
		clear(m.dq[k])
		m.addJacobian(m.sum[k], w[k], m.q[k])
		m.addJacobian(m.dq[k], m.psi[k], w[k])
	}
	m.addB(m.sum, w, -1)
	m.addA(m.dq, w, -1)
	m.wrap(m.dq[0])
	m.wrap(m.dq[1])
	m.addL(m.sum, m.dq)
	for k, sum := range m.sum {
		floats.Scale(m.depth[k], sum)
	}
	m.store(dst, m.sum)
}

// set makes psi the state, and q its potential vorticity.
func (m *qg) set(psi, q [2]field, state []float64) {
	m.load(psi, state)
	clear(q[0])
	clear(q[1])
	m.addL(q, psi)
}

// addL adds L·f to dst, and renews its rim.
func (m *qg) addL(dst, f [2]field) {
	m.addC(dst, f, 1)
	for k := range dst {
		m.addLaplacian(dst[k], 1, f[k])
		m.wrap(dst[k])
	}
}

func (m *qg) addC(dst, f [2]field, scale float64) {
	floats.SubTo(m.spare, f[1], f[0])
	floats.AddScaled(dst[0], scale*m.coupling[0], m.spare)
	floats.AddScaled(dst[1], -scale*m.coupling[1], m.spare)
}

// addA adds A·f to dst if sign is 1, and A*·f if it is −1.
func (m *qg) addA(dst, f [2]field, sign float64) {
	for k := range dst {
		m.addSlope(dst[k], -sign*m.wind[k], f[k])
		clear(m.spare)
		m.addLaplacian(m.spare, 1, f[k])
		m.wrap(m.spare)
		m.addLaplacian(dst[k], -m.nu, m.spare)
	}
}

// addB is addA for B.
func (m *qg) addB(dst, f [2]field, sign float64) {
	m.addC(dst, f, -m.kappa)
	for k := range dst {
		m.addSlope(dst[k], -sign*m.gradient[k], f[k])
		m.addLaplacian(dst[k], -m.drag[k], f[k])
	}
}

// invert overwrites f with L⁻¹f. The depth-weighted mean of the layers and their
// difference are the eigenvectors of C, so each has an equation of its own.
func (m *qg) invert(f [2]field) {
	upper, lower := f[0], f[1]
	for i, u := range upper {
		upper[i], lower[i] = m.depth[0]*u+m.depth[1]*lower[i], u-lower[i]
	}
	m.barotropic.solve(upper)
	m.baroclinic.solve(lower)
	for i, mean := range upper {
		upper[i], lower[i] = mean+m.depth[1]*lower[i], mean-m.depth[0]*lower[i]
	}
	m.wrap(upper)
	m.wrap(lower)
}
