package assimilation_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

func lineCovariance(rng *rand.Rand, n int, nugget float64) operators.Structured {
	return testkit.Must(covariance.OnPoints(covariance.Model{Length: 2, Nugget: nugget}, uniform(rng, n, 0.3, 0.9), spaced(0, float64(n), n)))
}

// randomWindow draws a small window with any combination of features.
func randomWindow(rng *rand.Rand) assimilation.Window {
	const n = 6
	var b operators.Operator = lineCovariance(rng, n, 0)
	switch rng.IntN(3) {
	case 0:
		b = productsOnly{b}
	case 1: // which is singular
		b = testkit.Must(covariance.Ensemble([][]float64{uniform(rng, n, -1, 1), uniform(rng, n, -1, 1), uniform(rng, n, -1, 1)}, nil))
	}
	w := assimilation.Window{Background: &trustregion.Background{State: uniform(rng, n, -1, 1), Covariance: b}}
	switch kind := rng.IntN(4); kind {
	case 1, 2, 3:
		if w.Model, w.FGAT = newBent(rng, n, n), kind == 2; kind == 3 {
			w.ModelError = lineCovariance(rng, n, 0.5)
		}
	}
	for range 1 + rng.IntN(3) {
		m := 2 + rng.IntN(5)
		g := assimilation.Observations{Values: uniform(rng, m, -2, 2), Steps: make([]int, m)}
		index := make([]int, m)
		for i := range index {
			if index[i] = rng.IntN(n); w.Model != nil {
				g.Steps[i] = rng.IntN(3)
			}
		}
		g.Operator = []operators.Map{testkit.Must(assimilation.Select(n, index)), newBent(rng, m, n), valuesOnly(newBent(rng, m, n))}[rng.IntN(3)]
		switch rng.IntN(4) {
		case 0:
			g.Weight = inverse(lineCovariance(rng, m, 0.3))
		case 1:
			g.Weight = inverse(productsOnly{lineCovariance(rng, m, 0.3)})
		case 2:
			g.Weight, g.Loss = inverse(testkit.Must(operators.NewDiagonal(uniform(rng, m, 0.1, 1)))), trustregion.Huber(1)
		}
		w.Observations = append(w.Observations, g)
	}
	return w
}

// denseProblem is a problem linearised by central differences.
type denseProblem struct {
	j, b, r     *mat.Dense
	innovations []float64
}

func densify(t *testing.T, p trustregion.Problem, x []float64, losses bool) denseProblem {
	t.Helper()
	departures := func(x []float64) (d []float64) {
		s := testkit.Must(assimilation.Simulate(t.Context(), p, x))
		for i := range p.Terms {
			d = append(d, testkit.Must(s.Departures(t.Context(), i))...)
		}
		return d
	}
	const h = 1e-5
	d := departures(x)
	dp := denseProblem{j: mat.NewDense(len(d), len(x), nil), b: form(t, p.Background.Covariance), r: mat.NewDense(len(d), len(d), nil)}
	for k := range x {
		above, below := slices.Clone(x), slices.Clone(x)
		above[k], below[k] = x[k]+h, x[k]-h
		column := dt.Sub(departures(below), departures(above))
		dp.j.SetCol(k, floats.ScaleTo(column, 0.5/h, column))
	}
	start := 0
	for _, term := range p.Terms {
		end := start + len(term.Values)
		block := dp.r.Slice(start, end, start, end).(*mat.Dense)
		if block.Copy(operators.Identity(end - start)); term.Weight != nil {
			block.Copy(form(t, term.Weight.Covariance()))
		}
		for i := start; i < end && losses && term.Loss != (trustregion.Loss{}); i++ {
			dp.r.Set(i, i, dp.r.At(i, i)*max(1, math.Abs(d[i])/math.Sqrt(dp.r.At(i, i))))
		}
		start = end
	}
	dp.innovations = floats.AddTo(d, d, dt.Mul(dp.j, dt.Sub(x, p.Background.State)))
	return dp
}

func (p denseProblem) s() *mat.Dense {
	var s mat.Dense
	s.Product(p.j, p.b, p.j.T())
	s.Add(&s, p.r)
	return &s
}

func (p denseProblem) posterior() (kernel, covariance *mat.Dense) {
	kernel, covariance = new(mat.Dense), new(mat.Dense)
	kernel.Product(p.b, p.j.T(), dt.Factor(p.s()).Inverse(), p.j)
	covariance.Mul(kernel, p.b)
	covariance.Sub(p.b, covariance)
	return kernel, covariance
}

func (p denseProblem) cost() float64 {
	determinant, _ := mat.LogDet(p.s())
	return (floats.Dot(p.innovations, dt.Factor(p.s()).Solve(p.innovations)) + determinant) / 2
}

// leaveOut predicts row i from the rows that are still in.
func (p denseProblem) leaveOut(i int, in []int) (departure, sigma float64) {
	s, others := p.s(), slices.DeleteFunc(slices.Clone(in), func(k int) bool { return k == i })
	if len(others) == 0 {
		return p.innovations[i], math.Sqrt(s.At(i, i))
	}
	among, c, d := mat.NewDense(len(others), len(others), nil), make([]float64, len(others)), make([]float64, len(others))
	for a, k := range others {
		for b, l := range others {
			among.Set(a, b, s.At(k, l))
		}
		c[a], d[a] = s.At(i, k), p.innovations[k]
	}
	weights := dt.Factor(among).Solve(c)
	return p.innovations[i] - floats.Dot(weights, d), math.Sqrt(s.At(i, i) - floats.Dot(weights, c))
}

// eachRandomProblem calls check with problems, and a point away from each one's background.
func eachRandomProblem(t *testing.T, check func(t *testing.T, w assimilation.Window, p trustregion.Problem, x []float64)) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			w := randomWindow(rng)
			p := testkit.Must(w.Problem(t.Context()))
			x := uniform(rng, len(p.Background.State), -0.5, 0.5)
			check(t, w, p, floats.AddTo(x, x, p.Background.State))
		})
	}
}

// differenced is the tolerance for what may come from finite differences.
const differenced = 1e-5

func TestErrorAndKernelAgreeWithDenseAlgebra(t *testing.T) {
	eachRandomProblem(t, func(t *testing.T, _ assimilation.Window, p trustregion.Problem, x []float64) {
		wantKernel, want := densify(t, p, x, true).posterior()
		kernel, got, err := assimilation.AveragingKernel(t.Context(), p, x)
		if err != nil || !mat.EqualApprox(kernel, wantKernel, differenced) || !mat.EqualApprox(got, want, differenced) {
			t.Fatalf("%v: kernel\n%.6f\nwant\n%.6f", err, mat.Formatted(kernel), mat.Formatted(wantKernel))
		}
		field := testkit.Must(assimilation.AnalysisError(t.Context(), p, x))
		for j, sigma := range field.Sigma {
			if field.Method != "exact" || !(math.Abs(sigma*sigma-want.At(j, j)) <= differenced) {
				t.Errorf("%s: variance %d is %v, want %v", field.Method, j, sigma*sigma, want.At(j, j))
			}
		}
	})
}

func TestBuddyCheckAgreesWithDenseAlgebra(t *testing.T) {
	rejections := 0
	eachRandomProblem(t, func(t *testing.T, _ assimilation.Window, p trustregion.Problem, x []float64) {
		const limit = 1.5
		dense, limits := densify(t, p, x, false), slices.Repeat([]float64{limit}, len(p.Terms))
		unchecked := 0
		if len(limits) > 1 {
			limits[0], unchecked = 0, len(p.Terms[0].Values)
		}
		m := len(dense.innovations)
		in, departures, sigmas := make([]int, m), make([]float64, m), make([]float64, m)
		for i := range in {
			in[i] = i
		}
		for {
			worst, most := -1, float64(limit)
			for _, i := range in {
				departures[i], sigmas[i] = dense.leaveOut(i, in)
				if z := math.Abs(departures[i]) / sigmas[i]; z > most && i >= unchecked {
					worst, most = i, z
				}
			}
			if worst < 0 {
				break
			}
			in, rejections = slices.DeleteFunc(in, func(i int) bool { return i == worst }), rejections+1
		}
		start := 0
		for _, term := range testkit.Must(assimilation.BuddyCheck(t.Context(), p, x, limits)) {
			for k, d := range term.Departures {
				if i := start + k; !(math.Abs(d-departures[i])+math.Abs(term.Sigmas[k]-sigmas[i]) <= 10*differenced) || slices.Contains(term.Rejected, k) == slices.Contains(in, i) {
					t.Errorf("row %d: %v ± %v, want %v ± %v; rejected %v of its term, want to keep %v", i, d, term.Sigmas[k], departures[i], sigmas[i], term.Rejected, in)
				}
			}
			start += len(term.Departures)
		}
	})
	if rejections < 60 {
		t.Errorf("only %d rejections were tested", rejections)
	}
}

func TestLikelihoodAgreesWithDenseAlgebra(t *testing.T) {
	eachRandomProblem(t, func(t *testing.T, w assimilation.Window, p trustregion.Problem, x []float64) {
		var e assimilation.Evidence
		if err := e.Add(t.Context(), p, x); err != nil {
			t.Fatal(err)
		}
		c := assimilation.Covariances{ModelError: w.ModelError, Terms: make([]operators.Operator, len(p.Terms))}
		for i, term := range p.Terms {
			if term.Weight != nil {
				c.Terms[i] = term.Weight.Covariance()
			}
		}
		b, dense := form(t, w.Background.Covariance), densify(t, p, x, true)
		scaled := func(_ context.Context, factor []float64) (_ []assimilation.Covariances, err error) {
			var times mat.Dense
			times.Scale(factor[0], b)
			c.Background, err = operators.FromMatrix(&times)
			return []assimilation.Covariances{c}, err
		}
		cost := func(factor float64) float64 {
			dense.b.Slice(0, 6, 0, 6).(*mat.Dense).Scale(factor, b)
			return dense.cost()
		}
		r := testkit.Must(e.Tune(t.Context(), assimilation.Tuning{Start: []float64{1}, Covariances: scaled}))
		best := r.Values[0]
		if !r.Converged || !(math.Abs(r.InitialCost-cost(1))+math.Abs(r.Cost-cost(best)) <= 100*differenced) || min(cost(best*1.5), cost(best/1.5)) < r.Cost-0.02 {
			t.Errorf("%+v: dense algebra gives %v at the start, and %v, %v, %v about the end", r, cost(1), cost(best/1.5), cost(best), cost(best*1.5))
		}
	})
}

func TestSamplesHaveThePosteriorDistribution(t *testing.T) {
	const count = 1500
	w, _, _ := linearWindow(dt.NewRand(3))
	w.ModelError = lineCovariance(rand.New(rand.NewPCG(1, 1)), len(w.Background.State), 0.2)
	p, x := testkit.Must(w.Problem(t.Context())), analyse(t, w).X
	draws := mat.NewDense(count, len(x), nil)
	for k, member := range testkit.Must(assimilation.Sampling{Count: count, Seed: 4}.Draw(t.Context(), p, x)) {
		draws.SetRow(k, member.X)
	}
	var got mat.SymDense
	stat.CovarianceMatrix(&got, draws, nil)
	_, want := densify(t, p, x, true).posterior()
	for i := range x {
		if mean := stat.Mean(mat.Col(nil, i, draws), nil); !(math.Abs(mean-x[i]) <= 4*math.Sqrt(want.At(i, i)/count)) {
			t.Errorf("mean %d is %v, want %v", i, mean, x[i])
		}
		for j := range x {
			if math.Abs(got.At(i, j)-want.At(i, j)) > 4*math.Sqrt(2*want.At(i, i)*want.At(j, j)/count) {
				t.Errorf("covariance (%d, %d) is %v, want %v", i, j, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestSamplesDependOnTheSeedAlone(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for seed := range uint64(8) {
		problem := func(ctx context.Context) (trustregion.Problem, error) {
			w := randomWindow(rand.New(rand.NewPCG(seed, 2)))
			if _, stored := w.Background.Covariance.(mat.Matrix); stored {
				w.Lower = slices.Repeat([]float64{-1}, 6)
			}
			return w.Problem(ctx)
		}
		p := testkit.Must(problem(t.Context()))
		draw := func(threads, count int, seed uint64) []assimilation.Sample {
			runtime.GOMAXPROCS(threads)
			return testkit.Must(assimilation.Sampling{Count: count, Seed: seed, Copy: problem}.Draw(t.Context(), p, p.Background.State))
		}
		few, many, other := draw(1, 3, 1), draw(4, 5, 1), draw(1, 3, 2)
		for k, member := range few {
			if !slices.Equal(member.X, many[k].X) || slices.Equal(member.X, other[k].X) || p.Lower != nil && slices.Min(member.X[:6]) < -1 {
				t.Errorf("problem %d, member %d: %v, on four threads %v, with another seed %v", seed, k, member, many[k], other[k])
			}
		}
	}
}

func TestErrorWithoutABackground(t *testing.T) {
	for _, n := range []int{3, 1001} {
		variances := spaced(1, 4, n)
		p := trustregion.Problem{Terms: []trustregion.Term{{Operator: operators.Identity(n), Weight: inverse(testkit.Must(operators.NewDiagonal(variances)))}}}
		field, squares := testkit.Must(assimilation.AnalysisError(t.Context(), p, make([]float64, n))), 0.0
		for j, sigma := range field.Sigma {
			squares += math.Pow(sigma/math.Sqrt(variances[j])-1, 2) / float64(n)
		}
		if got := math.Sqrt(squares); !(math.Abs(got-field.Accuracy) <= 0.1*field.Accuracy+1e-12) {
			t.Errorf("%d unknowns, %s: the error is %v, but is said to be %v", n, field.Method, got, field.Accuracy)
		}
	}
}

func TestSamplesOfAFitHaveItsStandardError(t *testing.T) {
	const m, count = 400, 400
	values := dt.NewRand(1).Vector(m)
	floats.Scale(1e-3, values)
	for _, loss := range []trustregion.Loss{{}, trustregion.Huber(2e-3)} {
		if loss != (trustregion.Loss{}) {
			values[0] = 1
		}
		p := trustregion.Problem{Terms: []trustregion.Term{{Operator: testkit.Must(assimilation.Select(1, make([]int, m))), Values: values, Loss: loss}}}
		x := testkit.Must(trustregion.Minimize(t.Context(), p, []float64{0}, trustregion.Settings{})).X
		var means []float64
		for _, member := range testkit.Must(assimilation.Sampling{Count: count}.Draw(t.Context(), p, x)) {
			means = append(means, member.X[0])
		}
		if got, want := stat.StdDev(means, nil), testkit.Must(assimilation.AnalysisError(t.Context(), p, x)).Sigma[0]; !(math.Abs(got/want-1) <= 0.2) {
			t.Errorf("%v: the samples spread by %v, and the error is %v", loss, got, want)
		}
	}
}

func TestPosteriorRefusesBadInput(t *testing.T) {
	ctx, x := t.Context(), []float64{0, 0}
	p := trustregion.Problem{Background: &trustregion.Background{State: x}, Terms: []trustregion.Term{{Operator: operators.Identity(2)}}}
	wantError(t, failure(assimilation.AnalysisError(ctx, p, x[:1])), "the point has 1 values", true)
	wantError(t, failure(assimilation.BuddyCheck(ctx, p, x, []float64{1, 2})), "2 limits for 1 terms", true)
	wantError(t, failure(assimilation.BuddyCheck(ctx, p, x, []float64{math.NaN()})), "must be 0 or more", false)
	wantError(t, failure(assimilation.BuddyCheck(ctx, trustregion.Problem{Terms: p.Terms}, x, nil)), "no background", false)
	wantError(t, failure(assimilation.Sampling{}.Draw(ctx, p, x)), "0 members", false)

	var e assimilation.Evidence
	tuning := assimilation.Tuning{Start: []float64{1}, Covariances: func(context.Context, []float64) ([]assimilation.Covariances, error) {
		return []assimilation.Covariances{{Terms: []operators.Operator{operators.Identity(3)}}}, nil
	}}
	wantError(t, failure(e.Tune(ctx, tuning)), "no observations", false)
	if err := e.Add(ctx, p, x); err != nil {
		t.Fatal(err)
	}
	wantError(t, failure(e.Tune(ctx, tuning)), "is 3×3, but it has 2 values", true)
	tuning.Start[0] = 0
	wantError(t, failure(e.Tune(ctx, tuning)), "must be positive", false)
}
