package covariance_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func TestEntrywiseAgreesWithProducts(t *testing.T) {
	rng, must, one := densetest.NewRand(1), testkit.Must[operators.Structured], []float64{1}
	span := func(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }
	lat, lon, sigma := span(5, 50, 42), span(6, 10, -5), span(30, 0.5, 2)
	grid := func(c covariance.Correlation, nugget float64) operators.Structured {
		return must(covariance.OnGrid(covariance.Model{Correlation: c, Length: 400, Nugget: nugget}, sigma, lat, lon))
	}
	members := make([][]float64, 4)
	for k := range members {
		for range 60 {
			members[k] = append(members[k], rng.NormFloat64())
		}
	}
	taper := must(covariance.OnGrid(covariance.Model{Length: 300}, one, lat, lon))
	levels := must(covariance.OnPoints(covariance.Model{Length: 2}, one, []float64{0, 1}))
	layered := must(covariance.Separable([]float64{1, 2}, levels, taper))
	localised := must(covariance.Ensemble(members, taper))

	for name, c := range map[string]struct {
		w         operators.Structured
		tolerance float64 // 0 if the entries are exact
	}{
		"soar":         {w: grid(covariance.SOAR, 0.2)},
		"gaussian":     {w: grid(covariance.Gaussian, 0)},
		"exponential":  {w: grid(covariance.Exponential, 0)},
		"gaspari-cohn": {w: grid(covariance.GaspariCohn, 0)},
		"sphere":       {w: must(covariance.OnSphere(covariance.Model{Length: 300, Nugget: 0.1}, one, lat, lon[:5]))},
		"4 dimensions": {w: must(covariance.OnPoints(covariance.Model{Length: 9}, one, lat, lat, lon[:5], sigma[:5]))},
		"separable":    {w: layered},
		"ensemble":     {w: must(covariance.Ensemble(members, nil))},
		"hybrid":       {w: must(covariance.Sum([]float64{0.3, 0.9}, layered, localised))},
		"blocks":       {w: must(covariance.BlockDiagonal(taper, operators.Identity(3), layered))},
		"line":         {must(covariance.MaternOnLine(covariance.Matern{Length: 8}, sigma, 30)), 0.01},
		"ring":         {must(covariance.MaternOnRing(covariance.Matern{Length: 4, Order: 1}, one, 100)), 0.01},
		"rough":        {must(covariance.MaternOnGrid(covariance.Matern{Length: 220}, one, span(12, -2.75, 2.75), span(12, 0, 5.5))), 0.004}, // the plain function errs by 0.03
		"diffusion":    {must(covariance.MaternOnGrid(covariance.Matern{Length: 300, Order: 3, Nugget: 0.1}, one, span(12, 44, 40), span(12, 0, 5.5))), 0.01},
	} {
		n, _ := c.w.Dims()
		var values []int32 // each of them twice, in no order
		for _, k := range densetest.NewRand(2).Perm(2 * n) {
			values = append(values, int32(k%n))
		}
		e := entrywise.Of(c.w)
		if e.Exact() != (c.tolerance == 0) {
			t.Errorf("%s: Exact is %v", name, e.Exact())
		}
		rows, column := e.Among(values), make([]float64, n)
		variances, _ := c.w.Diagonal()
		for a, i := range values {
			unit, row := make([]float64, n), make([]float64, a+1)
			unit[i] = 1
			testkit.Must(c.w.Apply(t.Context(), column, unit, operators.Accuracy{}))
			rows(row, a)
			for b, got := range row {
				if j := values[b]; !(math.Abs(got-column[j]) <= max(c.tolerance, 1e-8)*math.Sqrt(variances[i]*variances[j])) {
					t.Fatalf("%s: entry (%d, %d) is %v, want %v", name, i, j, got, column[j])
				}
			}
		}
	}
}
