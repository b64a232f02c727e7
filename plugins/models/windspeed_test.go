package models

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

func TestWindSpeed(t *testing.T) {
	o, mean := naiveQG{qgOptions{Nx: 5, Ny: 4, Spacing: 0.7}}, []float64{1.5, -0.25}
	rng := rand.New(rand.NewPCG(4, 2))
	x, dx := normal(rng, 40, 1), normal(rng, 40, 0.1)
	u, v := o.ddy(o.read(x)), o.ddx(o.read(x))
	speed := func(k int, y, x float64) float64 {
		j, i := int(y), int(x)
		s, r := y-float64(j), x-float64(i)
		at := func(f pointwise) float64 {
			return (1-s)*((1-r)*f(k, j, i)+r*f(k, j, i+1)) + s*((1-r)*f(k, j+1, i)+r*f(k, j+1, i+1))
		}
		return math.Hypot(mean[k]-at(u), at(v))
	}
	for name, c := range map[string]struct {
		options map[string]any
		want    []float64
	}{
		"everywhere": {map[string]any{}, o.tabulate(func(k, j, i int) float64 { return speed(k, float64(j), float64(i)) })},
		"subsample": {map[string]any{"every": 3}, []float64{
			speed(0, 0, 0), speed(0, 0, 3), speed(0, 3, 0), speed(0, 3, 3), speed(1, 0, 0), speed(1, 0, 3), speed(1, 3, 0), speed(1, 3, 3),
		}},
		"one layer": {map[string]any{"every": 4, "layer": []int{1}}, []float64{speed(1, 0, 0), speed(1, 0, 4)}},
		"lists": {
			map[string]any{"layer": []int{1, 0, 1, 0}, "y": []float64{1.25, 3, 0.5, 0}, "x": []float64{2.6, 4.5, 0, 5}},
			[]float64{speed(1, 1.25, 2.6), speed(0, 3, 4.5), speed(1, 0.5, 0), speed(0, 0, 0)},
		},
	} {
		t.Run(name, func(t *testing.T) {
			options := c.options
			options["nx"], options["ny"], options["spacing"] = o.Nx, o.Ny, o.Spacing
			options["upper_wind"], options["lower_wind"] = mean[0], mean[1]
			m := testkit.Must(start(t, "qg-wind-speed", plugins.Config{Options: options}))
			if got := testkit.Evaluate(t, m, x); !floats.EqualApprox(got, c.want, 1e-14) {
				t.Errorf("got %v, want %v", got, c.want)
			}
			checkTangent(t, m, x, dx, checkAdjoint(t, m, x, dx))
		})
	}
}

func TestWindSpeedAtCalm(t *testing.T) {
	m := newWindSpeed(channel{4, 3, 1}, [2]float64{}, subsample(4, 3, 1, 0, 1))
	calm, v := make([]float64, 24), normal(rand.New(rand.NewPCG(0, 0)), 24, 1)
	jv, jtv := products(t, m, calm, v, v)
	for name, got := range map[string][]float64{"speed": testkit.Evaluate(t, m, calm), "tangent": jv, "adjoint": jtv} {
		if !slices.Equal(got, calm) {
			t.Errorf("the %s is %v, want zeros", name, got)
		}
	}
}

func TestFourDVarFromWindSpeeds(t *testing.T) {
	testenv.Slow(t)
	const sigmaB, length, sigmaO, window, interval = 0.5, 3, 0.1, 20, 5
	o, rng := defaultQG(), rand.New(rand.NewPCG(4, 1))
	o.Nx, o.Ny = 20, 10
	model, speed := newQG(o), newWindSpeed(o.channel(), [2]float64{o.UpperWind, o.LowerWind}, subsample(o.Nx, o.Ny, 3, 0, 1))
	truth := spunUp(t, model, rng)

	// The layers are two cylinders, far enough apart to be uncorrelated.
	grid, angle := naiveQG{o}, 2*math.Pi/float64(o.Nx)
	b := testkit.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.SOAR, Length: length}, []float64{sigmaB},
		grid.tabulate(func(_, _, i int) float64 { return math.Cos(angle*float64(i)) / angle }),
		grid.tabulate(func(_, _, i int) float64 { return math.Sin(angle*float64(i)) / angle }),
		grid.tabulate(func(k, j, _ int) float64 { return float64(100*k + j) })))
	mistake := make([]float64, len(truth))
	testkit.Must(b.Apply(t.Context(), mistake, normal(rng, len(truth), 1), operators.Accuracy{}))
	background := plus(truth, sigmaB*math.Sqrt(float64(len(truth)))/floats.Norm(mistake, 2), mistake)

	group := assimilation.Observations{Name: "speeds"}
	var groups []assimilation.Observations
	for step := 0; step <= window; step += interval {
		exact := testkit.Evaluate(t, speed, forecast(t, model, truth, step))
		variance := testkit.Must(operators.NewDiagonal(slices.Repeat([]float64{sigmaO * sigmaO}, len(exact))))
		group.Operator, group.Weight = speed, testkit.Must(operators.NewInverse(t.Context(), variance, operators.InverseSettings{}))
		group.Values, group.Steps = plus(exact, sigmaO, normal(rng, len(exact), 1)), slices.Repeat([]int{step}, len(exact))
		groups = append(groups, group)
	}
	problem := testkit.Must(assimilation.Window{Background: &trustregion.Background{State: background, Covariance: b}, Model: model, Observations: groups}.Problem(t.Context()))
	result := testkit.Must(trustregion.Minimize(t.Context(), problem, nil, trustregion.Settings{MaxIterations: 3, MaxCGIterations: 25}))

	for _, step := range []int{0, window} {
		want := forecast(t, model, truth, step)
		before, after := relativeError(forecast(t, model, background, step), want), relativeError(forecast(t, model, result.X, step), want)
		t.Logf("step %d: the relative error falls from %.3f to %.3f", step, before, after)
		if !(after < before/2) {
			t.Errorf("step %d: the error is not halved", step)
		}
	}
}
