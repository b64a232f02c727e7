// Command plugin-accuracy is a trustvar plugin whose tangent and adjoint are only
// as accurate as the solver asks. See run.yaml for its use.
//
// The model is the Allen–Cahn equation, ∂u/∂t = ν∇²u + u − u³, on a periodic square
// grid. The diffusion is implicit, so each step solves an elliptic equation:
//
//	f(u) = S(u + dt·(u − u³)),  S = (I − dt·ν∇²)⁻¹.
//
// That solve is nearly all of the work, and a coarse product cuts it short.
package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func main() {
	m := &model{Side: 32, Dt: 0.1, Diffusivity: 10} // the defaults
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		if err := setup.Options(m); err != nil {
			return nil, err
		}
		return m, m.prepare()
	})
	fmt.Fprintf(os.Stderr, "%d solves, %d of them coarse, took %d sweeps\n", m.solves, m.coarse, m.sweeps)
	if m.Audit {
		fmt.Fprintf(os.Stderr, "the true error was at most %.6f of the reported one\n", m.worst)
	}
}

type model struct {
	Side        int     `json:"side"`
	Dt          float64 `json:"dt"`
	Diffusivity float64 `json:"diffusivity"` // ν, for a grid spacing of 1
	Audit       bool    `json:"audit"`       // measure the error of each coarse product

	solver                 *operators.Ladder // S
	solves, coarse, sweeps int
	worst                  float64
}

func (m *model) prepare() (err error) {
	if m.Side < 1 || !(m.Dt > 0 && m.Diffusivity > 0) {
		return errors.New("side, dt and diffusivity must be positive")
	}
	var levels []operators.Level
	for _, omega := range []float64{1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 0} { // the cheapest first
		levels = append(levels, operators.Level{Omega: omega, Build: func(context.Context) (operators.Operator, float64, error) {
			return newDiffusion(m.Side, m.Dt*m.Diffusivity, omega), omega, nil
		}})
	}
	m.solver, err = operators.NewLadder(m.Side*m.Side, m.Side*m.Side, levels...)
	return err
}

func (m *model) Dims() (outputs, inputs int) { return m.solver.Dims() }

// solve applies the cheapest S whose relative error is at most omega.
func (m *model) solve(ctx context.Context, dst, b []float64, omega float64) (operators.Report, error) {
	report, err := m.solver.Apply(ctx, dst, b, operators.Accuracy{Omega: omega})
	m.solves++
	m.sweeps += report.Cost.Products
	if report.Omega > 0 {
		m.coarse++
	}
	return report, err
}

// Evaluate defines the cost, so it always uses the fine solve.
func (m *model) Evaluate(ctx context.Context, dst, u []float64) error {
	reacted := make([]float64, len(u))
	for i, v := range u {
		reacted[i] = v + m.Dt*(v-v*v*v)
	}
	_, err := m.solve(ctx, dst, reacted, 0)
	return err
}

func (m *model) Linearize(_ context.Context, u []float64) (operators.Linear, error) {
	d, least, most := make([]float64, len(u)), math.Inf(1), 0.0
	for i, v := range u {
		d[i] = 1 + m.Dt*(1-3*v*v)
		least, most = min(least, math.Abs(d[i])), max(most, math.Abs(d[i]))
	}
	return &jacobian{m: m, d: d, evenness: least / most}, nil
}

// jacobian is S·D, where the diagonal D is the derivative of the reaction.
type jacobian struct {
	m        *model
	d        []float64
	evenness float64 // min|D|/max|D|
}

func (j *jacobian) Dims() (rows, cols int) { return j.m.Dims() }

// Apply ends with the solve, whose relative error is thus that of the product.
func (j *jacobian) Apply(ctx context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	b := floats.MulTo(make([]float64, len(dx)), j.d, dx)
	report, err := j.m.solve(ctx, dst, b, acc.Omega)
	return report, errors.Join(err, j.m.audit(ctx, dst, b, nil, report.Omega))
}

// ApplyTranspose ends with D, which may magnify a relative error by 1/evenness.
func (j *jacobian) ApplyTranspose(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := j.m.solve(ctx, dst, dy, acc.Omega*j.evenness)
	floats.Mul(dst, j.d)
	if report.Omega > 0 {
		report.Omega /= j.evenness
	}
	return report, errors.Join(err, j.m.audit(ctx, dst, dy, j.d, report.Omega))
}

// audit compares a coarse product with the fine S·b, times d if that is given.
// Its sweeps are not counted.
func (m *model) audit(ctx context.Context, got, b, d []float64, reported float64) error {
	if !m.Audit || reported == 0 {
		return nil
	}
	fine := make([]float64, len(b))
	_, err := m.solver.Apply(ctx, fine, b, operators.Accuracy{})
	if d != nil {
		floats.Mul(fine, d)
	}
	if wrong := floats.Distance(got, fine, 2); wrong != 0 {
		m.worst = max(m.worst, wrong/floats.Norm(fine, 2)/reported)
	}
	return err
}
