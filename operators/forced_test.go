package operators_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// sineModel is x ↦ M·sin(x).
type sineModel struct{ m *mat.Dense }

func (s sineModel) Dims() (outputs, inputs int) { return s.m.Dims() }

func (s sineModel) Evaluate(_ context.Context, dst, x []float64) error {
	sines := slices.Clone(x)
	for i := range sines {
		sines[i] = math.Sin(x[i])
	}
	copy(dst, dt.Mul(s.m, sines))
	return nil
}

func (s sineModel) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	var j mat.Dense
	j.Apply(func(_, k int, v float64) float64 { return v * math.Cos(x[k]) }, s.m)
	return operators.FromMatrix(&j)
}

func TestForcedTrajectory(t *testing.T) {
	const n = 4
	ctx, rng := t.Context(), dt.NewRand(1)
	m := rng.Matrix(n, n)
	for _, model := range []operators.Map{sineModel{m}, stored(m)} {
		for _, steps := range [][]int{{0}, {1}, {0, 2, 3}} {
			last := steps[len(steps)-1]
			byHand := func(input []float64) (states []float64) {
				x := slices.Clone(input[:n])
				for k := 0; k <= last; k++ {
					if slices.Contains(steps, k) {
						states = append(states, x...)
					}
					if k < last {
						_ = model.Evaluate(ctx, x, slices.Clone(x))
						floats.Add(x, input[(k+1)*n:(k+2)*n])
					}
				}
				return states
			}
			forced := dt.Must(operators.ForcedTrajectory(model, steps))
			outputs, inputs := forced.Dims()
			x, dx, dy := rng.Vector(inputs), rng.Vector(inputs), rng.Vector(outputs)
			j := dt.Must(forced.Linearize(ctx, x))
			dt.Must(forced.Linearize(ctx, dx)) // which must not disturb j

			got, jdx, jtdy := make([]float64, outputs), make([]float64, outputs), make([]float64, inputs)
			if err := forced.Evaluate(ctx, got, x); err != nil || !floats.EqualApprox(got, byHand(x), 1e-14) {
				t.Errorf("%T, steps %v: got %v (%v)", model, steps, got, err)
			}
			dt.Must(j.Apply(ctx, jdx, dx, operators.Accuracy{}))
			dt.Must(j.ApplyTranspose(ctx, jtdy, dy, operators.Accuracy{}))
			at := func(h float64) []float64 { return byHand(floats.AddScaledTo(make([]float64, inputs), x, h, dx)) }
			difference := floats.ScaleTo(got, 0.5e6, dt.Sub(at(1e-6), at(-1e-6)))
			_, linear := forced.(operators.Linear)
			_, wanted := model.(operators.Linear)
			if !floats.EqualApprox(jdx, difference, 1e-7) || !(math.Abs(floats.Dot(dy, jdx)-floats.Dot(dx, jtdy)) <= 1e-12) || linear != wanted {
				t.Errorf("%T, steps %v: the tangent or the adjoint is wrong, or linear = %v", model, steps, linear)
			}
		}
	}
}
