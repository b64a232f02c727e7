package models

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// naiveStep is the textbook step. It is in complex numbers so that the
// complex-step method gives its derivative to rounding level.
func naiveStep(x []complex128, forcing, dt complex128) []complex128 {
	n := len(x)
	return naiveRungeKutta(func(s []complex128) []complex128 {
		at := func(i int) complex128 { return s[(i+2*n)%n] }
		out := make([]complex128, n)
		for i := range out {
			out[i] = (at(i+1)-at(i-2))*at(i-1) - at(i) + forcing
		}
		return out
	}, x, dt)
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

func TestLorenz96(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		n           int
		forcing, dt float64
		options     map[string]any
	}{
		{1, 8, 0.05, nil}, {2, 8, 0.05, nil}, {3, 8, 0.05, nil}, {4, 8, 0.05, nil}, {5, 8, 0.05, nil},
		{40, 8, 0.05, nil},
		{arcLength, 8, 0.05, nil}, {arcLength + 1, 8, 0.05, nil}, {shareLength + 5, 8, 0.05, nil},
		{41, 0, 0.05, map[string]any{"forcing": 0}},
		{1000, -3.5, 0.01, map[string]any{"forcing": -3.5, "dt": 0.01}},
	} {
		for where, model := range map[string]operators.Map{
			"in process": newLorenz96(c.n, c.forcing, c.dt),
			"in a child": testkit.Must(start(t, "lorenz96", plugins.Config{Inputs: c.n, Options: c.options})),
		} {
			t.Run(fmt.Sprintf("n=%d %s", c.n, where), func(t *testing.T) {
				checkWindow(t, model, c.forcing, c.dt, []int{1})
				steps := []int{0, 2, 3, 8}
				checkWindow(t, testkit.Must(operators.Trajectory(model, steps)), c.forcing, c.dt, steps)
			})
		}
	}
}

func checkWindow(t *testing.T, m operators.Map, forcing, dt float64, steps []int) {
	t.Helper()
	_, n := m.Dims()
	rng := rand.New(rand.NewPCG(96, uint64(n)))
	x, dx := normal(rng, n, 3), normal(rng, n, 1)
	jdx := checkAdjoint(t, m, x, dx)
	wantY, wantJdx := naiveWindow(x, dx, forcing, dt, steps)
	if e := relativeError(testkit.Evaluate(t, m, x), wantY); !(e < 1e-14) {
		t.Errorf("steps %v: the states differ from the naive ones by %g", steps, e)
	}
	if e := relativeError(jdx, wantJdx); !(e < 1e-14) {
		t.Errorf("steps %v: the tangent differs from the complex-step derivative by %g", steps, e)
	}
	if n >= 4 { // the quadratic terms cancel for some smaller rings, leaving no remainder
		checkTangent(t, m, x, dx, jdx)
	}
}

func TestLorenz96IsTheSameOnAnyCores(t *testing.T) {
	const n = 4*coreLength + 77
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	rng := rand.New(rand.NewPCG(9, 6))
	x, v := normal(rng, n, 3), normal(rng, n, 1)
	on := func(cores int) []float64 {
		runtime.GOMAXPROCS(cores)
		m := newLorenz96(n, 8, 0.05)
		jv, jtv := products(t, m, x, v, v)
		return slices.Concat(testkit.Evaluate(t, m, x), jv, jtv)
	}
	want := on(1)
	for _, cores := range []int{2, 3, 8} {
		if !slices.Equal(on(cores), want) {
			t.Errorf("%d cores and 1 give different results", cores)
		}
	}
}

// Where there is assembly, the other tests reach only that.
func TestPortablePassesAgree(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 9))
	for _, n := range []int{1, 6, 40, arcLength - 1, arcLength} {
		x, v := normal(rng, n, 3), normal(rng, n, 1)
		for name, operation := range map[string]arcOperation{"apply": (*arc).apply, "tangent": (*arc).tangent, "adjoint": (*arc).adjoint} {
			with := func(p passes) []float64 {
				a, dst := newArc(8, 0.05, p), make([]float64, n)
				a.moveTo(x, v, 0, n)
				operation(a, dst)
				return dst
			}
			if e := relativeError(with(portablePasses()), with(fastestPasses())); !(e < 1e-15) {
				t.Errorf("%s, n=%d: they differ by %g", name, n, e)
			}
		}
	}
}
