package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func stations(t *testing.T) string {
	t.Helper()
	testenv.NCARG(t, "95031812_sao.cdf")
	return filepath.Join(testenv.Root(t), "configs", "stations.yaml")
}

// The expected figures come from dense algebra.
func TestStationAnalysisOpensInXarray(t *testing.T) {
	testenv.Slow(t)
	o := converge(t, stations(t), "solver.tolerance=1e-12")
	if g := o.Observations[0]; g.Used != 917 || g.Read != 2021 || o.Counts.Iterations != 1 ||
		math.Abs(o.InitialCost-1311.1823278) > 1e-7 || math.Abs(o.Cost-397.8564793) > 1e-7 {
		t.Errorf("got %+v", o)
	}

	const script = `
import sys, numpy, xarray
field = xarray.open_dataset(sys.argv[1] + "/analysis.nc")["T"]
assert field.units == "celsius" and (field.values.ravel() == numpy.load(sys.argv[1] + "/solution.npy")).all()
print([float(field.sel(lat=lat, lon=lon)) for lat, lon in [(40, -105), (42, -87.5), (26, -80.5), (47.5, -122.5)]])`
	python := exec.Command(testenv.Python(t, "xarray", "netCDF4"), "-c", script, o.dir)
	python.Stderr = os.Stderr
	var got []float64
	if err := json.Unmarshal(testkit.Must(python.Output()), &got); err != nil {
		t.Fatal(err)
	}
	if want := []float64{0.71106, 1.59919, 18.81795, 8.30728}; !(floats.Distance(got, want, math.Inf(1)) <= 1e-3) {
		t.Errorf("the analysis is %v, want %v", got, want)
	}
}

func TestAdaptiveAccuracySavesCovarianceProducts(t *testing.T) {
	testenv.Slow(t)
	for _, tolerance := range []float64{1e-6, 1e-8} {
		set := []string{fmt.Sprint("solver.tolerance=", tolerance), "observations.stations.covariance.preconditioner=none"}
		adaptive, fixed := converge(t, stations(t), set...), converge(t, stations(t), append(set, "solver.accuracy.fixed=1e-10")...)
		saving := float64(fixed.Counts.CovarianceProducts) / float64(adaptive.Counts.CovarianceProducts)
		if saving < 2.5 || math.Abs(adaptive.Cost-fixed.Cost) > tolerance*fixed.Cost {
			t.Errorf("tolerance %g: %.2f times fewer products, for a cost of %v against %v", tolerance, saving, adaptive.Cost, fixed.Cost)
		}
	}
}

func TestPreconditioningSavesCovarianceProducts(t *testing.T) {
	testenv.Slow(t)
	for _, tolerance := range []string{"solver.tolerance=1e-6", "solver.tolerance=1e-8"} {
		nested := converge(t, stations(t), tolerance, "observations.stations.covariance.preconditioner=none", "solver.accuracy.fixed=1e-10")
		if o := converge(t, stations(t), tolerance); 15*o.Counts.CovarianceProducts > nested.Counts.CovarianceProducts || o.Estimated {
			t.Errorf("%s: got %+v, against %+v", tolerance, o, nested)
		}
	}
}

func TestLowerPrecisionKeepsTheStationAnalysisProved(t *testing.T) {
	testenv.Slow(t)
	for setting, rounded := range map[string]bool{
		"solver.precision=auto": true, "solver.precision=double": false, "solver.accuracy=full": false, "solver.accuracy.fixed=1e-10": false,
	} {
		o := converge(t, stations(t), setting)
		if p := o.Counts.Products; o.Estimated || math.Abs(o.Cost-397.8564793) > 1e-8*o.Cost || p.Double == 0 || (p.Single > 0) != rounded {
			t.Errorf("%s: got %+v", setting, o)
		}
	}
}

// lorenz96 returns the states at steps 0 to last. It is complex so that a
// Jacobian can be had by the complex step, with no tangent code to get wrong.
func lorenz96(x []complex128, last int) [][]complex128 {
	const forcing, h = 8, 0.05
	n := len(x)
	slope := func(x, k []complex128, by complex128) []complex128 {
		at := func(i int) complex128 { return x[(i+n)%n] + by*k[(i+n)%n] }
		f := make([]complex128, n)
		for i := range f {
			f[i] = (at(i+1)-at(i-2))*at(i-1) - at(i) + forcing
		}
		return f
	}
	states := [][]complex128{x}
	for range last {
		k1 := slope(x, x, 0)
		k2 := slope(x, k1, h/2)
		k3 := slope(x, k2, h/2)
		k4 := slope(x, k3, h)
		x = slices.Clone(x)
		for i := range x {
			x[i] += h / 6 * (k1[i] + 2*k2[i] + 2*k3[i] + k4[i])
		}
		states = append(states, x)
	}
	return states
}

// observe returns the components index of the trajectory at the given steps, and
// their Jacobian.
func observe(x []float64, step, index []int) ([]float64, *mat.Dense) {
	values, jacobian := make([]float64, len(step)), mat.NewDense(len(step), len(x), nil)
	for j := range x {
		z := make([]complex128, len(x))
		for i := range z {
			z[i] = complex(x[i], 0)
		}
		z[j] += 1e-30i
		states := lorenz96(z, slices.Max(step))
		for row := range values {
			v := states[step[row]][index[row]]
			values[row] = real(v)
			jacobian.Set(row, j, imag(v)/1e-30)
		}
	}
	return values, jacobian
}

func TestFourDVarAgreesWithDenseGaussNewton(t *testing.T) {
	testenv.Slow(t)
	const n, m, sigma = 40, 120, 0.6
	for seed := range 3 {
		rng := dt.NewRand(seed)
		truth := floats.AddScaledTo(make([]float64, n), slices.Repeat([]float64{2}, n), 3, rng.Vector(n))
		background := floats.AddScaledTo(make([]float64, n), truth, sigma, rng.Vector(n))
		step, index := make([]int, m), make([]int, m)
		for i := range m {
			step[i], index[i] = rng.IntN(9), rng.IntN(n)
		}
		r := dt.Factor(rng.Symmetric(floats.LogSpan(make([]float64, m), 0.01, 2)))
		y, _ := observe(truth, step, index)
		floats.AddScaled(y, 0.3, rng.Vector(m))

		x, cost := slices.Clone(background), 0.0
		for range 40 {
			h, j := observe(x, step, index)
			departure, increment := dt.Sub(y, h), dt.Sub(x, background)
			cost = (math.Pow(r.DualNorm(departure), 2) + floats.Dot(increment, increment)/(sigma*sigma)) / 2
			hessian, descent := r.Normal(j), dt.Mul(j.T(), r.Solve(departure))
			for i := range n {
				hessian.SetSym(i, i, hessian.At(i, i)+1/(sigma*sigma))
			}
			floats.AddScaled(descent, -1/(sigma*sigma), increment)
			floats.Add(x, dt.Factor(hessian).Solve(descent))
		}

		o := converge(t, writeFourDVar(t, background, y, step, index, r))
		if distance := floats.Distance(o.solution(), x, math.Inf(1)); !(math.Abs(o.Cost-cost) <= 1e-6 && distance <= 1e-3) {
			t.Errorf("seed %d: the cost is %v against %v, and the solutions are %g apart", seed, o.Cost, cost, distance)
		}
	}
}

func writeFourDVar(t *testing.T, background, y []float64, step, index []int, r mat.Matrix) string {
	t.Helper()
	var table strings.Builder
	table.WriteString("y,step,index\n")
	for i := range y {
		fmt.Fprintf(&table, "%s,%d,%d\n", strconv.FormatFloat(y[i], 'g', -1, 64), step[i], index[i])
	}
	var state, covariance bytes.Buffer
	err := errors.Join(
		dataio.WriteNPY(&state, []int{len(background)}, background),
		dataio.WriteNPY(&covariance, []int{len(y), len(y)}, mat.DenseCopyOf(r).RawMatrix().Data))
	dir := t.TempDir()
	for name, content := range map[string]string{
		"background.npy": state.String(), "R.npy": covariance.String(), "obs.csv": table.String(),
		"run.yaml": `
background: {state: background.npy, covariance: {sigma: 0.6}}
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}
observations:
  - {file: obs.csv, values: y, step: step, operator: {select: index}, covariance: {matrix: R.npy, inverse: cg}}`,
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
	}
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, "run.yaml")
}

// The example's observations are the model's from [2, -0.5], to two decimals.
func TestSeparatelyBuiltPlugin(t *testing.T) {
	testenv.Slow(t)
	x := converge(t, filepath.Join(testenv.Root(t), "examples", "plugin-go", "run.yaml")).solution()
	if !floats.EqualApprox(x, []float64{2, -0.5}, 0.01) {
		t.Errorf("the pendulum started at %v", x)
	}
}
