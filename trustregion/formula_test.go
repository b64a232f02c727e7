package trustregion_test

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/trustregion"
)

// data is a formula in t and up to four of a, b, c and d, with values to fit.
type data struct {
	program *formula.Program
	y       []float64
}

// newData draws values around the curve at truth.
func newData(text string, times, truth []float64, noise float64, rng dt.Rand) data {
	names := []string{"a", "b", "c", "d"}[:len(truth)]
	d := data{dt.Must(dt.Must(formula.Parse(text)).Bind(names, map[string][]float64{"t": times}, len(times))), make([]float64, len(times))}
	d.program.Evaluate(d.y, truth)
	floats.AddScaled(d.y, noise, rng.Vector(len(times)))
	return d
}

func (d data) residuals(x []float64) ([]float64, error) {
	r := make([]float64, len(d.y))
	d.program.Evaluate(r, x)
	return floats.SubTo(r, r, d.y), nil
}

func (d data) cost(x []float64) float64 {
	return math.Pow(floats.Norm(dt.Must(d.residuals(x)), 2), 2) / 2
}

func (d data) jacobian(x []float64) (mat.Matrix, error) {
	j := mat.NewDense(len(d.y), len(x), nil)
	d.program.Jacobian(j.RawMatrix().Data, x)
	return j, nil
}

// fit uses exact derivatives.
func (d data) fit(ctx context.Context, start []float64, settings trustregion.FitSettings) trustregion.Result {
	settings.Jacobian = d.jacobian
	return dt.Must(trustregion.Fit(ctx, d.residuals, start, &settings))
}

// leastNearby returns the least cost among random points within a distance of x.
func leastNearby(cost func([]float64) float64, x []float64, distance float64, rng dt.Rand) float64 {
	least := math.Inf(1)
	for range 500 {
		least = min(least, cost(floats.AddScaledTo(make([]float64, len(x)), x, distance*math.Pow(10, -2*rng.Float64()), rng.Vector(len(x)))))
	}
	return least
}
