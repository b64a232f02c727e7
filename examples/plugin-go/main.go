// Command plugin-go is a trustvar plugin: one step of a damped pendulum, whose
// state is its angle and its angular velocity. See run.yaml for its use.
package main

import (
	"math"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func main() {
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		p := pendulum{Dt: 0.1} // the defaults
		if err := setup.Options(&p); err != nil {
			return nil, err
		}
		return plugins.Functions{Inputs: 2, Outputs: 2, Apply: p.apply, Tangent: p.tangent, Adjoint: p.adjoint}, nil
	})
}

// pendulum steps θ″ = −sin θ − damping·θ′ by the semi-implicit Euler method.
type pendulum struct {
	Dt      float64 `json:"dt"`
	Damping float64 `json:"damping"`
}

func (p pendulum) apply(dst, x []float64) error {
	dst[1] = x[1] - p.Dt*(math.Sin(x[0])+p.Damping*x[1])
	dst[0] = x[0] + p.Dt*dst[1]
	return nil
}

// tangent is apply, differentiated line by line.
func (p pendulum) tangent(dst, x, dx []float64) error {
	dst[1] = dx[1] - p.Dt*(math.Cos(x[0])*dx[0]+p.Damping*dx[1])
	dst[0] = dx[0] + p.Dt*dst[1]
	return nil
}

// adjoint is tangent, transposed from the last line to the first.
func (p pendulum) adjoint(dst, x, dy []float64) error {
	velocity := dy[1] + p.Dt*dy[0]
	dst[0] = dy[0] - p.Dt*math.Cos(x[0])*velocity
	dst[1] = (1 - p.Dt*p.Damping) * velocity
	return nil
}
