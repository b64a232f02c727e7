package models

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// naiveStep is the textbook step. It is in complex numbers so that the
// complex-step method gives its derivative to rounding level.
func naiveStep(x []complex128, forcing, dt complex128) []complex128 {
	n := len(x)
	f := func(k []complex128, h complex128) []complex128 {
		at := func(i int) complex128 { return x[(i+2*n)%n] + h*k[(i+2*n)%n] }
		out := make([]complex128, n)
		for i := range out {
			out[i] = (at(i+1)-at(i-2))*at(i-1) - at(i) + forcing
		}
		return out
	}
	k1 := f(x, 0)
	k2 := f(k1, dt/2)
	k3 := f(k2, dt/2)
	k4 := f(k3, dt)
	out := make([]complex128, n)
	for i := range out {
		out[i] = x[i] + dt/6*(k1[i]+2*k2[i]+2*k3[i]+k4[i])
	}
	return out
}

// naiveWindow returns the states after steps, and their derivative along dx.
func naiveWindow(x, dx []float64, forcing, dt float64, steps []int) (states, derivative []float64) {
	const h = 1e-100
	z := make([]complex128, len(x))
	for i := range z {
		z[i] = complex(x[i], h*dx[i])
	}
	for step := range slices.Max(steps) + 1 {
		if slices.Contains(steps, step) {
			for _, value := range z {
				states, derivative = append(states, real(value)), append(derivative, imag(value)/h)
			}
		}
		z = naiveStep(z, complex(forcing, 0), complex(dt, 0))
	}
	return states, derivative
}

func normal(rng *rand.Rand, n int, sigma float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = sigma * rng.NormFloat64()
	}
	return v
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestLorenz96(t *testing.T) {
	for _, c := range []struct {
		n           int
		forcing, dt float64
		options     map[string]any
	}{
		{1, 8, 0.05, nil}, {2, 8, 0.05, nil}, {3, 8, 0.05, nil}, {4, 8, 0.05, nil}, {5, 8, 0.05, nil},
		{40, 8, 0.05, nil},
		{41, 0, 0.05, map[string]any{"forcing": 0}},
		{1000, -3.5, 0.01, map[string]any{"forcing": -3.5, "dt": 0.01}},
	} {
		for where, model := range map[string]operators.Map{
			"in process": newLorenz96(c.n, c.forcing, c.dt),
			"in a child": must(start(t, "lorenz96", plugins.Config{Inputs: c.n, Options: c.options})),
		} {
			t.Run(fmt.Sprintf("n=%d %s", c.n, where), func(t *testing.T) {
				checkWindow(t, model, c.forcing, c.dt, []int{1})
				steps := []int{0, 2, 3, 8}
				checkWindow(t, must(operators.Trajectory(model, steps)), c.forcing, c.dt, steps)
			})
		}
	}
}

func checkWindow(t *testing.T, m operators.Map, forcing, dt float64, steps []int) {
	t.Helper()
	outputs, n := m.Dims()
	rng := rand.New(rand.NewPCG(96, uint64(n)))
	x, dx, dy := normal(rng, n, 3), normal(rng, n, 1), normal(rng, outputs, 1)
	evaluate := func(h float64) []float64 {
		y := make([]float64, outputs)
		if err := m.Evaluate(t.Context(), y, floats.AddScaledTo(make([]float64, n), x, h, dx)); err != nil {
			t.Fatal(err)
		}
		return y
	}
	j := must(m.Linearize(t.Context(), x))
	must(m.Linearize(t.Context(), dx)) // which must not disturb j
	y, jdx, jtdy := evaluate(0), make([]float64, outputs), make([]float64, n)
	must(j.Apply(t.Context(), jdx, dx, operators.Accuracy{}))
	must(j.ApplyTranspose(t.Context(), jtdy, dy, operators.Accuracy{}))

	wantY, wantJdx := naiveWindow(x, dx, forcing, dt, steps)
	if e := floats.Distance(y, wantY, 2) / floats.Norm(wantY, 2); !(e < 1e-14) {
		t.Errorf("steps %v: the states differ from the naive ones by %g", steps, e)
	}
	if e := floats.Distance(jdx, wantJdx, 2) / floats.Norm(wantJdx, 2); !(e < 1e-14) {
		t.Errorf("steps %v: the tangent differs from the complex-step derivative by %g", steps, e)
	}
	if e := math.Abs(floats.Dot(jdx, dy)-floats.Dot(dx, jtdy)) / (floats.Norm(jdx, 2) * floats.Norm(dy, 2)); !(e < 1e-14) {
		t.Errorf("steps %v: <J dx, dy> and <dx, Jᵀ dy> differ by %g", steps, e)
	}

	if n < 4 { // the quadratic terms cancel for some of these, leaving no remainder
		return
	}
	remainder := func(h float64) float64 {
		return floats.Distance(evaluate(h), floats.AddScaledTo(make([]float64, outputs), y, h, jdx), 2)
	}
	if order := math.Log10(remainder(1e-3) / remainder(1e-4)); !(math.Abs(order-2) < 0.01) {
		t.Errorf("steps %v: the Taylor remainder has order %g, want 2", steps, order)
	}
}

// lorenz96Operations returns the operations of a model with n variables.
func lorenz96Operations(tb testing.TB, n int) map[string]func() {
	ctx, rng := tb.Context(), rand.New(rand.NewPCG(9, 6))
	x, v, dst := normal(rng, n, 3), normal(rng, n, 1), make([]float64, n)
	m := newLorenz96(n, 8, 0.05)
	j := must(m.Linearize(ctx, x))
	return map[string]func(){
		"apply":   func() { must(0, m.Evaluate(ctx, dst, x)) },
		"tangent": func() { must(j.Apply(ctx, dst, v, operators.Accuracy{})) },
		"adjoint": func() { must(j.ApplyTranspose(ctx, dst, v, operators.Accuracy{})) },
	}
}

func TestLorenz96DoesNotAllocate(t *testing.T) {
	for name, operation := range lorenz96Operations(t, 40) {
		if count := testing.AllocsPerRun(10, operation); count != 0 {
			t.Errorf("%s allocates %v times", name, count)
		}
	}
}

func BenchmarkLorenz96(b *testing.B) {
	for name, operation := range lorenz96Operations(b, 1_000_000) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				operation()
			}
		})
	}
}
