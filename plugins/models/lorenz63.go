package models

import (
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// lorenz63 is Lorenz's convection model, and its options.
type lorenz63 struct {
	Sigma float64 `json:"sigma"`
	Rho   float64 `json:"rho"`
	Beta  float64 `json:"beta"`
	Dt    float64 `json:"dt"`
}

func buildLorenz63(setup plugins.Setup) (operators.Map, error) {
	l := &lorenz63{Sigma: 10, Rho: 28, Beta: 8.0 / 3, Dt: 0.01}
	if err := setup.Options(l); err != nil {
		return nil, err
	}
	if err := positive("dt", l.Dt); err != nil {
		return nil, err
	}
	if setup.Inputs != 0 && setup.Inputs != 3 {
		return nil, fmt.Errorf("lorenz63 has 3 variables, but the state has %d", setup.Inputs)
	}
	return newRungeKutta(l, 3, l.Dt), nil
}

func (l *lorenz63) tendency(dst, s []float64) {
	x, y, z := s[0], s[1], s[2]
	dst[0] = l.Sigma * (y - x)
	dst[1] = x*(l.Rho-z) - y
	dst[2] = x*y - l.Beta*z
}

func (l *lorenz63) tangent(dst, s, d []float64) {
	x, y, z := s[0], s[1], s[2]
	dst[0] = l.Sigma * (d[1] - d[0])
	dst[1] = (l.Rho-z)*d[0] - d[1] - x*d[2]
	dst[2] = y*d[0] + x*d[1] - l.Beta*d[2]
}

func (l *lorenz63) adjoint(dst, s, a []float64) {
	x, y, z := s[0], s[1], s[2]
	dst[0] = -l.Sigma*a[0] + (l.Rho-z)*a[1] + y*a[2]
	dst[1] = l.Sigma*a[0] - a[1] + x*a[2]
	dst[2] = -x*a[1] - l.Beta*a[2]
}
