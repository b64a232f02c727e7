package verify

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/plugins"
)

// product is fᵢ = xᵢ·xᵢ₊₁², with hooks to spoil it.
func product(round func(float64) float64, tangentShift, adjointShift int) plugins.Functions {
	const n = 50
	next := func(i, shift int) int { return (i + 1 + shift) % n }
	return plugins.Functions{
		Inputs: n, Outputs: n,
		Apply: func(dst, x []float64) error {
			for i := range dst {
				dst[i] = round(x[i] * math.Pow(x[next(i, 0)], 2))
			}
			return nil
		},
		Tangent: func(dst, x, dx []float64) error {
			for i := range dst {
				dst[i] = round(dx[i]*math.Pow(x[next(i, tangentShift)], 2) + 2*x[i]*x[next(i, 0)]*dx[next(i, 0)])
			}
			return nil
		},
		Adjoint: func(dst, x, dy []float64) error {
			for i := range dy {
				dst[i] += round(dy[i] * math.Pow(x[next(i, adjointShift)], 2))
				dst[next(i, 0)] += round(2 * x[i] * x[next(i, 0)] * dy[i])
			}
			return nil
		},
	}
}

func TestVerdicts(t *testing.T) {
	double := func(v float64) float64 { return v }
	single := func(v float64) float64 { return float64(float32(v)) }
	uniform := make([]float64, 50) // where the wrong indices would give the right answer
	for i := range uniform {
		uniform[i] = 3
	}
	for _, c := range []struct {
		name             string
		m                plugins.Functions
		adjoint, tangent Verdict
	}{
		{"right", product(double, 0, 0), Passed, Passed},
		{"single precision", product(single, 0, 0), Marginal, Marginal},
		{"wrong adjoint", product(double, 0, 1), Failed, Passed},
		{"wrong tangent with its adjoint", product(double, 1, 1), Passed, Failed},
	} {
		tests, err := Map(t.Context(), c.m, Place{X: uniform})
		if err != nil || tests[0].Verdict != c.adjoint || tests[1].Verdict > c.tangent || c.tangent == Failed && tests[1].Verdict != Failed {
			t.Errorf("%s: got %+v, %v", c.name, tests, err)
		}
	}

	_, err := Map(t.Context(), product(math.Log, 0, 0), Place{X: make([]float64, 50)})
	if _, ok := errors.AsType[*UndefinedError](err); !ok {
		t.Errorf("a map that is undefined at the start gave %v", err)
	}
}

func TestMapStaysWithinBounds(t *testing.T) {
	x := slices.Repeat([]float64{3}, 50)
	bounds := bounds.Box{Lower: slices.Clone(x), Upper: slices.Repeat([]float64{3.5}, 50)}
	bounds.Upper[0], bounds.Upper[1] = 3, math.Inf(1)
	for shift, want := range []Verdict{Passed, Failed} {
		m := product(func(v float64) float64 { return v }, shift, shift)
		apply := m.Apply
		m.Apply = func(dst, x []float64) error {
			for j, v := range x {
				if v < bounds.Lower[j] || v > bounds.Upper[j] {
					return errors.New("out of bounds")
				}
			}
			return apply(dst, x)
		}
		if tests, err := Map(t.Context(), m, Place{X: x, Bounds: bounds}); err != nil || tests[1].Verdict != want {
			t.Errorf("shift %d: got %+v, %v", shift, tests, err)
		}
	}
}
