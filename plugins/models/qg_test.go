package models

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// naiveQG is the model point by point, inverted by a dense factorisation.
type naiveQG struct{ qgOptions }

type pointwise func(k, j, i int) float64

func (o naiveQG) read(x []float64) pointwise {
	return func(k, j, i int) float64 {
		if j < 0 || j >= o.Ny {
			return 0
		}
		return x[(k*o.Ny+j)*o.Nx+(i+o.Nx)%o.Nx]
	}
}

func (o naiveQG) tabulate(f pointwise) []float64 {
	x := make([]float64, 2*o.Nx*o.Ny)
	for p := range x {
		x[p] = f(p/o.Nx/o.Ny, p/o.Nx%o.Ny, p%o.Nx)
	}
	return x
}

func (o naiveQG) ddx(f pointwise) pointwise {
	return func(k, j, i int) float64 { return (f(k, j, i+1) - f(k, j, i-1)) / (2 * o.Spacing) }
}

func (o naiveQG) ddy(f pointwise) pointwise {
	return func(k, j, i int) float64 { return (f(k, j+1, i) - f(k, j-1, i)) / (2 * o.Spacing) }
}

func (o naiveQG) laplacian(f pointwise) pointwise {
	return o.read(o.tabulate(func(k, j, i int) float64 {
		return (f(k, j, i+1) + f(k, j, i-1) + f(k, j+1, i) + f(k, j-1, i) - 4*f(k, j, i)) / (o.Spacing * o.Spacing)
	}))
}

// jacobian is the mean of the three centred forms.
func (o naiveQG) jacobian(a, b pointwise) pointwise {
	mul := func(f, g pointwise) pointwise { return func(k, j, i int) float64 { return f(k, j, i) * g(k, j, i) } }
	x, y := o.ddx, o.ddy
	return func(k, j, i int) float64 {
		return (mul(x(a), y(b))(k, j, i) - mul(y(a), x(b))(k, j, i) +
			x(mul(a, y(b)))(k, j, i) - y(mul(a, x(b)))(k, j, i) +
			y(mul(b, x(a)))(k, j, i) - x(mul(b, y(a)))(k, j, i)) / 3
	}
}

func (o naiveQG) depth(k int) float64 { return []float64{o.UpperDepth, 1 - o.UpperDepth}[k] }

func (o naiveQG) froude(k int) float64 { return o.depth(1-k) / (o.Radius * o.Radius) }

func (o naiveQG) vorticity(x []float64) []float64 {
	psi := o.read(x)
	zeta := o.laplacian(psi)
	return o.tabulate(func(k, j, i int) float64 { return zeta(k, j, i) + o.froude(k)*(psi(1-k, j, i)-psi(k, j, i)) })
}

func (o naiveQG) tendency(x []float64) []float64 {
	psi, q, wind := o.read(x), o.read(o.vorticity(x)), []float64{o.UpperWind, o.LowerWind}
	zeta, del4 := o.laplacian(psi), o.laplacian(o.laplacian(q))
	rate := o.tabulate(func(k, j, i int) float64 {
		return -o.jacobian(psi, q)(k, j, i) - wind[k]*o.ddx(q)(k, j, i) -
			(o.Beta+o.froude(k)*(wind[k]-wind[1-k]))*o.ddx(psi)(k, j, i) - float64(k)*o.Drag*zeta(k, j, i) -
			o.Relaxation*(q(k, j, i)-zeta(k, j, i)) - o.Hyperviscosity*del4(k, j, i)
	})
	n := len(x)
	l := mat.NewDense(n, n, nil)
	for p := range n {
		unit := make([]float64, n)
		unit[p] = 1
		l.SetCol(p, o.vorticity(unit))
	}
	var solution mat.VecDense
	testkit.Must(0, solution.SolveVec(l, mat.NewVecDense(n, rate)))
	return solution.RawVector().Data
}

func TestQGMatchesNaive(t *testing.T) {
	for _, size := range [][2]int{{3, 1}, {4, 2}, {7, 5}, {12, 6}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			o := naiveQG{qgOptions{
				Nx: size[0], Ny: size[1], Spacing: 0.8, Dt: 0.1, UpperWind: 1.3, LowerWind: -0.2, Beta: 0.3,
				Radius: 1.2, UpperDepth: 0.35, Drag: 0.15, Relaxation: 0.07, Hyperviscosity: 0.02,
			}}
			m := testkit.Must(start(t, "qg", plugins.Config{Options: map[string]any{
				"nx": o.Nx, "ny": o.Ny, "spacing": o.Spacing, "dt": o.Dt, "upper_wind": o.UpperWind, "lower_wind": o.LowerWind,
				"beta": o.Beta, "deformation_radius": o.Radius, "upper_depth": o.UpperDepth, "drag": o.Drag,
				"relaxation": o.Relaxation, "hyperviscosity": o.Hyperviscosity,
			}}))
			rng, n := rand.New(rand.NewPCG(19, 84)), 2*o.Nx*o.Ny
			x, dx := normal(rng, n, 1), normal(rng, n, 1)
			if e := relativeError(testkit.Evaluate(t, m, x), naiveRungeKutta(o.tendency, x, o.Dt)); !(e < 1e-14) {
				t.Errorf("the step differs from the naive one by %g", e)
			}
			window := testkit.Must(operators.Trajectory(m, []int{1, 5}))
			jdx := checkAdjoint(t, window, x, dx)
			if o.Ny > 1 { // on a single row the model is linear
				checkTangent(t, window, x, dx, jdx)
			}
		})
	}
}

// Only the time step breaks the invariants, so halving it must cut their drift at
// least as the method's order says.
func TestQGConserves(t *testing.T) {
	o := naiveQG{qgOptions{Nx: 16, Ny: 9, Spacing: 1, Radius: 1, UpperDepth: 0.3}}
	invariants := func(x []float64) (energy, enstrophy float64) {
		for p, q := range o.vorticity(x) {
			depth := o.depth(p / o.Nx / o.Ny)
			energy, enstrophy = energy-depth*q*x[p], enstrophy+depth*q*q
		}
		return energy, enstrophy
	}
	x := normal(rand.New(rand.NewPCG(19, 66)), 2*o.Nx*o.Ny, 1)
	energy, enstrophy := invariants(x)
	drift := func(steps int) []float64 {
		o.Dt = 5 / float64(steps)
		end := forecast(t, newQG(o.qgOptions), x, steps)
		if change := relativeError(end, x); !(change > 0.5) {
			t.Errorf("the flow changed by only %g", change)
		}
		e, z := invariants(end)
		return []float64{math.Abs(e/energy - 1), math.Abs(z/enstrophy - 1)}
	}
	coarse, fine := drift(250), drift(500)
	for i, name := range []string{"energy", "enstrophy"} {
		if !(fine[i] < 1e-9 && fine[i] < coarse[i]/14) {
			t.Errorf("%s drifts by %g, and by %g with half the step", name, coarse[i], fine[i])
		}
	}
}

// A small normal mode must move and grow by Phillips's dispersion relation for the
// continuous equations, to within the error of a grid with 64 points to the wave.
func TestQGNormalModes(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name        string
		shear, root float64
		grows       bool
	}{
		{"barotropic Rossby wave", 0, -1, false},
		{"baroclinic Rossby wave", 0, 1, false},
		{"below the threshold of 0.4", 0.38, 1, false},
		{"above the threshold", 0.46, 1, true},
		{"strong shear", 1, 1, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			const steps, f, beta = 50, 0.5, 0.2
			o := naiveQG{qgOptions{Nx: 64, Ny: 63, Spacing: 0.13, Dt: 0.1, UpperWind: c.shear, Beta: beta, Radius: 1, UpperDepth: 0.5}}
			k, l := 2*math.Pi/(64*o.Spacing), math.Pi/(64*o.Spacing)
			k2 := k*k + l*l
			radicand := 4*beta*beta*f*f - c.shear*c.shear*k2*k2*(4*f*f-k2*k2)
			speed := complex(c.shear/2-beta*(k2+f)/(k2*(k2+2*f)), 0) + cmplx.Sqrt(complex(radicand, 0))*complex(c.root/(2*k2*(k2+2*f)), 0)
			amplitude := []complex128{1, complex(k2+f, 0)/f - complex(beta+f*c.shear, 0)/(f*(complex(c.shear, 0)-speed))}
			wave := func(time float64) []float64 {
				return o.tabulate(func(layer, j, i int) float64 {
					phase := complex(0, k) * (complex(float64(i)*o.Spacing, 0) - speed*complex(time, 0))
					return 1e-8 * real(amplitude[layer]*cmplx.Exp(phase)) * math.Sin(l*float64(j+1)*o.Spacing)
				})
			}
			got := forecast(t, newQG(o.qgOptions), wave(0), steps)
			if e := relativeError(got, wave(steps*o.Dt)); !(e < 0.005) {
				t.Errorf("the wave differs from theory by %g", e)
			}
			if growth := floats.Norm(got, 2) / floats.Norm(wave(0), 2); (growth > 1.01) != c.grows {
				t.Errorf("the wave grew by a factor of %g", growth)
			}
		})
	}
}

// spunUp returns a turbulent state.
func spunUp(t *testing.T, m operators.Map, rng *rand.Rand) []float64 {
	_, n := m.Dims()
	return forecast(t, m, normal(rng, n, 0.01), 1000)
}

func TestQGIsChaoticAndBounded(t *testing.T) {
	testenv.Slow(t)
	rng, m := rand.New(rand.NewPCG(2, 1)), newQG(defaultQG())
	x := spunUp(t, m, rng)
	other := plus(x, 1e-6, normal(rng, len(x), 1))
	before := floats.Distance(x, other, 2)
	x, other = forecast(t, m, x, 500), forecast(t, m, other, 500)
	if growth := floats.Distance(x, other, 2) / before; !(growth > 30) {
		t.Errorf("an error grew by only %g in 500 steps", growth)
	}
	if size := max(slices.Max(x), -slices.Min(x)); !(2 < size && size < 20) {
		t.Errorf("the streamfunction reaches %g", size)
	}
}
