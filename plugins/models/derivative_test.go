package models

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func forecast(t *testing.T, m operators.Map, x []float64, steps int) []float64 {
	for range steps {
		x = testkit.Evaluate(t, m, x)
	}
	return x
}

func plus(x []float64, h float64, dx []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, h, dx)
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// products returns J·dx and Jᵀ·dy at x.
func products(t *testing.T, m operators.Map, x, dx, dy []float64) (jdx, jtdy []float64) {
	j := testkit.Must(m.Linearize(t.Context(), x))
	testkit.Must(m.Linearize(t.Context(), dx)) // which must not disturb j
	jdx, jtdy = make([]float64, len(dy)), make([]float64, len(dx))
	testkit.Must(j.Apply(t.Context(), jdx, dx, operators.Accuracy{}))
	testkit.Must(j.ApplyTranspose(t.Context(), jtdy, dy, operators.Accuracy{}))
	return jdx, jtdy
}

// checkAdjoint is the dot-product test. It returns J·dx.
func checkAdjoint(t *testing.T, m operators.Map, x, dx []float64) []float64 {
	t.Helper()
	outputs, _ := m.Dims()
	dy := normal(rand.New(rand.NewPCG(1, 2)), outputs, 1)
	jdx, jtdy := products(t, m, x, dx, dy)
	if e := math.Abs(floats.Dot(jdx, dy)-floats.Dot(dx, jtdy)) / (floats.Norm(jdx, 2) * floats.Norm(dy, 2)); !(e < 1e-14) {
		t.Errorf("<J dx, dy> and <dx, Jᵀ dy> differ by %g", e)
	}
	return jdx
}

// checkTangent is the Taylor test.
func checkTangent(t *testing.T, m operators.Map, x, dx, jdx []float64) {
	t.Helper()
	y := testkit.Evaluate(t, m, x)
	remainder := func(h float64) float64 {
		return floats.Distance(testkit.Evaluate(t, m, plus(x, h, dx)), plus(y, h, jdx), 2)
	}
	if order := math.Log10(remainder(1e-3) / remainder(1e-4)); !(math.Abs(order-2) < 0.01) {
		t.Errorf("the Taylor remainder has order %g, want 2", order)
	}
}

// naiveRungeKutta is the textbook step.
func naiveRungeKutta[T float64 | complex128](f func([]T) []T, x []T, dt T) []T {
	at := func(k []T, h T) []T {
		s := make([]T, len(x))
		for i := range s {
			s[i] = x[i] + h*k[i]
		}
		return f(s)
	}
	k1 := f(x)
	k2 := at(k1, dt/2)
	k3 := at(k2, dt/2)
	k4 := at(k3, dt)
	out := make([]T, len(x))
	for i := range out {
		out[i] = x[i] + dt/6*(k1[i]+2*k2[i]+2*k3[i]+k4[i])
	}
	return out
}
