package assimilation_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// closedForm returns xb + BHᵀ(HBHᵀ + R)⁻¹d, and the cost there, ½dᵀ(HBHᵀ + R)⁻¹d.
func closedForm(t *testing.T, xb, d []float64, b, h, r mat.Matrix) (x []float64, cost float64) {
	t.Helper()
	var s, bht mat.Dense
	bht.Mul(b, h.T())
	s.Mul(h, &bht)
	s.Add(&s, r)
	var w, increment mat.VecDense
	if err := w.SolveVec(&s, vector(d)); err != nil {
		t.Fatal(err)
	}
	increment.MulVec(&bht, &w)
	return floats.AddTo(unset(len(xb)), xb, increment.RawVector().Data), mat.Dot(&w, vector(d)) / 2
}

// checkAnalysis solves p to a tolerance of 1e-12 in the cost, which is 1e-6 in the state.
func checkAnalysis(t *testing.T, p trustregion.Problem, x []float64, cost float64) {
	t.Helper()
	got := testkit.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: 1e-12}))
	increment := floats.Distance(x, p.Background.State, 2)
	if d := floats.Distance(got.X, x, 2); got.Status != trustregion.Converged || !(math.Abs(got.Cost-cost) <= 1e-10*cost) || !(d <= 1e-5*increment) {
		t.Errorf("%v at cost %.14g, want %.14g; the state is off by %g in %g", got.Status, got.Cost, cost, d, increment)
	}
}

func Test3DVarAgainstClosedForm(t *testing.T) {
	const m = 60
	g := assimilation.Grid{Lat: spaced(50, 30, 11), Lon: spaced(170, 198, 15)}
	// The Gaussian B is singular to working precision.
	for _, correlation := range []covariance.Correlation{covariance.SOAR, covariance.Gaussian, covariance.GaspariCohn} {
		for _, method := range []operators.Method{operators.CG, operators.Cholesky} {
			t.Run(fmt.Sprint(correlation, "/", method), func(t *testing.T) {
				rng := rand.New(rand.NewPCG(5, 5))
				lat, lon, y, xb := uniform(rng, m, 30, 50), uniform(rng, m, -190, -162), uniform(rng, m, -5, 5), uniform(rng, 11*15, -1, 1)
				b := testkit.Must(covariance.OnGrid(covariance.Model{Correlation: correlation, Length: 700}, []float64{3}, g.Lat, g.Lon))
				r := testkit.Must(covariance.OnSphere(covariance.Model{Correlation: correlation, Length: 200, Nugget: 0.2}, uniform(rng, m, 1, 2), lat, lon))
				h := testkit.Must(assimilation.Interpolate(g, lat, lon))
				p := testkit.Must(strong(t, &trustregion.Background{State: xb, Covariance: b}, nil, assimilation.Observations{
					Operator: h, Values: y, Weight: testkit.Must(operators.NewInverse(t.Context(), r, operators.InverseSettings{Method: method})),
				}))
				x, cost := closedForm(t, xb, floats.SubTo(unset(m), y, evaluate(t, h, xb)), form(t, b), h, form(t, r))
				checkAnalysis(t, p, x, cost)
			})
		}
	}
}

// gaussNewton iterates the closed form on the problem linearised at its last answer.
func gaussNewton(t *testing.T, b *trustregion.Background, model operators.Map, groups []assimilation.Observations, r mat.Matrix) ([]float64, float64) {
	t.Helper()
	x := b.State
	for range 200 {
		var d, rows []float64 // d = y − H(x) + H′(x − xb)
		for _, g := range groups {
			values, jacobian := predict(t, model, g.Operator, g.Steps, x)
			for i, v := range values {
				d = append(d, g.Values[i]-v+floats.Dot(jacobian.RawRowView(i), floats.SubTo(unset(len(x)), x, b.State)))
			}
			rows = append(rows, jacobian.RawMatrix().Data...)
		}
		next, cost := closedForm(t, b.State, d, form(t, b.Covariance), mat.NewDense(len(d), len(x), rows), r)
		if floats.Distance(next, x, 2) < 1e-12 {
			return next, cost
		}
		x = next
	}
	t.Fatal("the dense Gauss–Newton iteration did not converge")
	return nil, 0
}

func Test4DVarAgainstDenseGaussNewton(t *testing.T) {
	const n, m = 8, 8
	for seed := range uint64(3) {
		rng := rand.New(rand.NewPCG(seed, 6))
		nonlinear, operator := newBent(rng, n, n), kinds(rng, n)
		for _, c := range []struct {
			name     string
			model, h operators.Map
		}{
			{"nonlinear", nonlinear, operator["nonlinear"]},
			{"linear", testkit.Must(operators.FromMatrix(nonlinear.a)), operator["matrix-free"]},
		} {
			t.Run(fmt.Sprint(c.name, "/", seed), func(t *testing.T) {
				truth, xb := uniform(rng, n, -2, 2), uniform(rng, n, -0.8, 0.8)
				floats.Add(xb, truth)
				b := &trustregion.Background{
					State: xb, Covariance: testkit.Must(covariance.OnPoints(covariance.Model{Length: 0.5}, []float64{0.6}, spaced(1, n, n))),
				}
				r := testkit.Must(covariance.OnPoints(covariance.Model{Length: 1, Nugget: 0.2}, []float64{0.1}, spaced(1, m, m)))
				weight := testkit.Must(operators.NewInverse(t.Context(), r, operators.InverseSettings{Method: operators.CG}))
				groups := []assimilation.Observations{
					{Operator: operator["sparse"], Steps: []int{3, 0, 1, 3, 5, 1, 0, 5}, Weight: weight},
					{Operator: c.h, Steps: []int{2, 2, 5, 4, 2, 4, 4, 5}, Weight: weight},
				}
				whole := mat.NewDense(2*m, 2*m, nil)
				for i, g := range groups {
					groups[i].Values, _ = predict(t, c.model, g.Operator, g.Steps, truth)
					floats.Add(groups[i].Values, uniform(rng, m, -0.1, 0.1))
					whole.Slice(i*m, (i+1)*m, i*m, (i+1)*m).(*mat.Dense).Copy(form(t, r))
				}
				x, cost := gaussNewton(t, b, c.model, groups, whole)
				checkAnalysis(t, testkit.Must(strong(t, b, c.model, groups...)), x, cost)
			})
		}
	}
}

// The expected figures come from dense algebra. One report has the longitude
// −790.2, which two turns would bring inside the grid.
func TestStationAnalysis(t *testing.T) {
	file := testkit.Must(dataio.Open(testenv.NCARG(t, "95031812_sao.cdf")))
	read := func(name string) []float64 { return testkit.Must(file.Read(name, nil)).Data }
	g, allLat, allLon := assimilation.Grid{Lat: spaced(24, 50, 53), Lon: spaced(-125, -66, 119)}, read("lat"), read("lon")
	var lat, lon, y []float64
	outside := 0
	for i, v := range read("T") {
		switch {
		case math.IsNaN(v + allLat[i] + allLon[i]):
		case g.Contains(allLat[i], allLon[i]):
			lat, lon, y = append(lat, allLat[i]), append(lon, allLon[i]), append(y, v)
		default:
			outside++
		}
	}
	if len(y) != 917 || outside != 452 {
		t.Fatalf("%d reports are inside the grid and %d outside, want 917 and 452", len(y), outside)
	}

	b := testkit.Must(covariance.OnGrid(covariance.Model{Length: 500}, []float64{8}, g.Lat, g.Lon))
	r := testkit.Must(covariance.OnSphere(covariance.Model{Length: 60, Nugget: 0.3}, []float64{2}, lat, lon))
	p := testkit.Must(strong(t, &trustregion.Background{State: slices.Repeat([]float64{5}, 53*119), Covariance: b}, nil,
		assimilation.Observations{
			Operator: testkit.Must(assimilation.Interpolate(g, lat, lon)), Values: y,
			Weight: testkit.Must(operators.NewInverse(t.Context(), r, operators.InverseSettings{Method: operators.CG})),
		}))
	result := testkit.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: 1e-12}))
	got := evaluate(t, testkit.Must(assimilation.Interpolate(g, []float64{40, 42, 26, 47.5}, []float64{-105, -87.5, -80.5, -122.5})), result.X)
	want := []float64{0.71106, 1.59919, 18.81795, 8.30728}
	if !(math.Abs(result.Cost-397.8564793) <= 1e-6) || !(dt.LargestDifference(got, want) <= 1e-3) {
		t.Errorf("got the cost %.7f and the values %.5f, want 397.8564793 and %v", result.Cost, got, want)
	}
}
