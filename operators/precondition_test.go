package operators_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

const side = 16 // of the grids: enough rows for a factor to be tried

func entriesOf(w operators.Operator) *mat.Dense {
	n, _ := w.Dims()
	d := mat.NewDense(n, n, nil)
	d.Apply(func(i, j int, _ float64) float64 { return w.(interface{ At(i, j int) float64 }).At(i, j) }, d)
	return d
}

// scattered returns a covariance on random points, of which every tenth is repeated.
func scattered(m covariance.Model, sigma []float64) operators.Operator {
	rng, x, y := dt.NewRand(1), make([]float64, side*side), make([]float64, side*side)
	for i := range x {
		if x[i], y[i] = side*rng.Float64(), side*rng.Float64(); i%10 == 9 && m.Nugget > 0 {
			x[i], y[i] = x[i-5], y[i-5]
		}
	}
	return dt.Must(covariance.OnPoints(m, sigma, x, y))
}

type preconditionerCase struct {
	name      string
	w         operators.Operator
	dense     mat.Matrix // if w has no entries
	estimated bool
	saving    float64 // the least factor in products; 1 for none at all
}

func preconditionerCases() []preconditionerCase {
	rng := dt.NewRand(3)
	uneven, ones := make([]float64, side*side), []float64{2}
	for i := range uneven {
		uneven[i] = math.Exp(rng.NormFloat64())
	}
	grid := func(weights [3]float64, sigma []float64) operators.Operator {
		rows, cols, values := dt.Stencil(side, weights)
		for k := range values {
			values[k] *= sigma[rows[k]%len(sigma)] * sigma[cols[k]%len(sigma)]
		}
		return dt.Must(operators.NewSparse(side*side, side*side, rows, cols, values))
	}
	soar := scattered(covariance.Model{Correlation: covariance.SOAR, Length: 1.5, Nugget: 0.05}, uneven)
	spectrum := floats.Span(make([]float64, side*side), 1, 5)
	floats.LogSpan(spectrum[:40], 10, 1e4)
	outliers := rng.Symmetric(spectrum)
	explicit := entriesOf(soar)
	floor := floats.MulTo(make([]float64, len(uneven)), uneven, uneven)
	floats.Scale(0.05, floor)
	return []preconditionerCase{
		{"dense points", soar, nil, false, 5},
		{"points without a nugget", scattered(covariance.Model{Correlation: covariance.Exponential, Length: 3}, ones), nil, true, 5},
		{"compact, long rows", scattered(covariance.Model{Correlation: covariance.GaspariCohn, Length: 2.5, Nugget: 0.02}, uneven), nil, false, 5},
		{"compact, short rows", scattered(covariance.Model{Correlation: covariance.GaspariCohn, Length: 1, Nugget: 0.02}, ones), nil, false, 5},
		{"dominant", grid([3]float64{4.02, -1, 0}, ones), nil, false, 5},
		{"dominant correlations", grid([3]float64{4.02, 1, 0}, uneven), nil, false, 5},
		{"weakly dominant", grid([3]float64{8, -1, -1}, ones), nil, false, 4},
		{"not dominant", grid([3]float64{1, 0.4, 0.155}, uneven), nil, false, 3},
		{"explicit dense", stored(explicit), nil, true, 5},
		{"black box", &blackBox{Operator: stored(outliers)}, outliers, true, 3},
		{"black box with a floor", withFloor{stored(explicit), floor}, explicit, false, 1.5},
		{"well conditioned", grid([3]float64{10, 1, 0}, ones), nil, false, 1},
	}
}

func (c preconditionerCase) definite() *dt.Definite {
	if c.dense == nil {
		return dt.Factor(entriesOf(c.w))
	}
	return dt.Factor(c.dense)
}

func TestPreconditionersSaveProductsAndKeepTheBounds(t *testing.T) {
	testenv.Slow(t)
	for _, c := range preconditionerCases() {
		t.Run(c.name, func(t *testing.T) {
			rng, w := dt.NewRand(1), c.definite()
			inverse := dt.Must(operators.NewInverse(t.Context(), c.w, operators.InverseSettings{Method: operators.CG}))
			for _, v := range hardVectors(rng, w) {
				checkRequests(t, w, inverse, v, c.estimated)
			}

			plain := dt.Must(operators.NewInverse(t.Context(), c.w, operators.InverseSettings{Method: operators.CG, NoPreconditioner: true}))
			y, v := make([]float64, side*side), rng.Vector(side*side)
			products := func(inv *operators.Inverse) float64 {
				return float64(dt.Must(inv.Apply(t.Context(), y, v, operators.Accuracy{Omega: 1e-6})).Cost.Inner)
			}
			products(plain) // this one carries the set-up
			if with, without := products(inverse), products(plain); with*c.saving > without || c.saving == 1 && with != without {
				t.Errorf("%v products, against %v without a preconditioner", with, without)
			}
			if allocations := testing.AllocsPerRun(3, func() { products(inverse) }); allocations > 0 {
				t.Errorf("a solve allocates %v times", allocations)
			}
		})
	}
}

func TestPreconditionedAndRoundedProductsAreTallied(t *testing.T) {
	testenv.Slow(t)
	operators.RoundEagerly(t)
	for _, c := range preconditionerCases() {
		t.Run(c.name, func(t *testing.T) {
			rng := dt.NewRand(2)
			j := rng.Matrix(side*side, 200)
			weight := dt.Must(operators.NewInverse(t.Context(), c.w, operators.InverseSettings{Method: operators.CG}))
			a := dt.Factor(c.definite().Normal(j))
			p := roundedProblem{
				normal: dt.Must(operators.NewNormal(nil, operators.Term{Jacobian: stored(j), Weight: weight})),
				a:      a, whole: a, estimated: c.estimated,
			}
			p.normal.AllowRounding(nil)
			p.check(t, rng)
		})
	}
}

// An FSAI factor spreads the two eigenvalues of this matrix, and would slow CG.
func TestAFactorThatLosesIsDropped(t *testing.T) {
	const n = 400
	w := mat.NewSymDense(n, nil)
	w.SymRankOne(w, 1, mat.NewVecDense(n, dt.NewRand(1).Vector(n)))
	floor := make([]float64, n)
	for i := range n {
		floor[i] = 1e-2 * w.At(i, i)
		w.SetSym(i, i, w.At(i, i)+floor[i])
	}
	inverse := dt.Must(operators.NewInverse(t.Context(), nugget{stored(w).(*operators.Dense), floor}, operators.InverseSettings{Method: operators.CG}))
	var report operators.Report
	for range 2 {
		report = dt.Must(inverse.Apply(t.Context(), make([]float64, n), dt.NewRand(2).Vector(n), operators.Accuracy{Omega: 1e-6}))
	}
	if report.Cost.Inner > 3 {
		t.Errorf("%d products for two eigenvalues", report.Cost.Inner)
	}
}

func TestNoFactorHidesABadCovariance(t *testing.T) {
	grid := func(weights [3]float64) operators.Operator {
		rows, cols, values := dt.Stencil(side, weights)
		return dt.Must(operators.NewSparse(side*side, side*side, rows, cols, values))
	}
	rows, cols, values := dt.Stencil(side, [3]float64{0, -1, 0})
	for _, i := range rows {
		rows, cols, values = append(rows, i), append(cols, i), append(values, 1)
	}
	x := floats.Span(make([]float64, side*side), 0, 20)
	x[7] = x[100]
	for name, w := range map[string]operators.Operator{
		"barely indefinite": grid([3]float64{3.93, -1, 0}),
		"indefinite":        grid([3]float64{1, 0.6, 0.1}),
		"singular":          dt.Must(operators.NewSparse(side*side, side*side, rows, cols, values)),
		"repeated station":  dt.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.Exponential, Length: 1}, []float64{1}, x)),
	} {
		if _, err := operators.NewInverse(t.Context(), w, operators.InverseSettings{Method: operators.CG}); !errors.Is(err, operators.ErrNotPositiveDefinite) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAutoPrefersCGOnlyWithAProvedConditionNumber(t *testing.T) {
	for _, c := range []struct {
		n      int
		nugget float64
		cg     bool
	}{{300, 0.1, false}, {600, 0.1, true}, {600, 1e-6, false}, {600, 0, false}} {
		m := covariance.Model{Correlation: covariance.Exponential, Length: 5, Nugget: c.nugget}
		w := dt.Must(covariance.OnPoints(m, []float64{1}, floats.Span(make([]float64, c.n), 0, 300)))
		inverse := dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{}))
		report := dt.Must(inverse.Apply(t.Context(), make([]float64, c.n), dt.NewRand(1).Vector(c.n), operators.Accuracy{}))
		if (report.Cost.Inner > 0) != c.cg || report.Estimated {
			t.Errorf("%+v: got %+v", c, report)
		}
	}
}

func TestDeflationIsGivenUpWithoutOutliers(t *testing.T) {
	const n = 60 * 60
	rows, cols, values := dt.Stencil(60, [3]float64{4.1, -1, 0})
	w := &blackBox{Operator: dt.Must(operators.NewSparse(n, n, rows, cols, values))}
	var last [2][]float64
	for k := range last {
		inverse := dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{NoPreconditioner: k == 1}))
		last[k] = make([]float64, n)
		for seed := range 4 {
			dt.Must(inverse.Apply(t.Context(), last[k], dt.NewRand(seed).Vector(n), operators.Accuracy{Omega: 1e-4}))
		}
	}
	if !floats.Equal(last[0], last[1]) {
		t.Error("the fourth solve is still deflated")
	}
}
