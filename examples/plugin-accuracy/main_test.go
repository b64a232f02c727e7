package main

import (
	"context"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// denseJacobian returns (I − dt·ν∇²)⁻¹·D by a factorisation.
func denseJacobian(t *testing.T, m *model, u []float64) *mat.Dense {
	n, side, kappa := len(u), m.Side, m.Dt*m.Diffusivity
	a, d := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i, v := range u {
		d.Set(i, i, 1+m.Dt-3*m.Dt*v*v)
		a.Set(i, i, 1+4*kappa)
		for _, k := range []int{(i + side) % n, i - i%side + (i+1)%side} {
			a.Set(i, k, -kappa)
			a.Set(k, i, -kappa)
		}
	}
	var j mat.Dense
	if err := j.Solve(a, d); err != nil {
		t.Fatal(err)
	}
	return &j
}

func TestReportedAccuracyBoundsTheError(t *testing.T) {
	const side, n = 6, 36
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(size float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = size * rng.NormFloat64()
		}
		return v
	}
	for _, c := range []struct{ diffusivity, size float64 }{{0.5, 0.5}, {10, 0}, {10, 0.5}, {10, 2}, {200, 1}} {
		m, u := &model{Side: side, Dt: 0.1, Diffusivity: c.diffusivity}, random(c.size)
		if err := m.prepare(); err != nil {
			t.Fatal(err)
		}
		j, dense := dt.Must(m.Linearize(t.Context(), u)), denseJacobian(t, m, u)
		flat := random(0) // the mode that the sweeps get most wrong
		floats.AddConst(1, flat)
		for _, omega := range []float64{0.3, 1e-2, 3e-4, 1e-6, 1e-9, 1e-12, 0} {
			for _, x := range [][]float64{flat, random(1)} {
				for matrix, apply := range map[mat.Matrix]product{dense: j.Apply, dense.T(): j.ApplyTranspose} {
					got, want := make([]float64, n), mat.NewVecDense(n, nil)
					report := dt.Must(apply(t.Context(), got, x, operators.Accuracy{Omega: omega}))
					want.MulVec(matrix, mat.NewVecDense(n, x))
					wrong := floats.Distance(got, want.RawVector().Data, 2) / want.Norm(2)
					if !(wrong <= max(report.Omega, 1e-13) && report.Omega <= omega*(1+1e-15)) {
						t.Errorf("%+v: asked for %g, it reports %g and errs by %g", c, omega, report.Omega, wrong)
					}
				}
			}
		}
		if m.coarse == 0 {
			t.Errorf("%+v: no product was coarse", c)
		}
	}
}

type product = func(context.Context, []float64, []float64, operators.Accuracy) (operators.Report, error)
