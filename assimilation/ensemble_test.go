package assimilation_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

func randomMembers(rng dt.Rand, count, n int) (members [][]float64) {
	for range count {
		members = append(members, rng.Vector(n))
	}
	return members
}

func moments(members [][]float64) (mean []float64, cov *mat.SymDense) {
	x, cov := mat.NewDense(len(members), len(members[0]), slices.Concat(members...)), new(mat.SymDense)
	for j := range members[0] {
		mean = append(mean, stat.Mean(mat.Col(nil, j, x), nil))
	}
	stat.CovarianceMatrix(cov, x, nil)
	return mean, cov
}

// kalman returns the mean and the covariance after observing y = Hx, and the least cost.
func kalman(t *testing.T, xb, y []float64, b, h, r mat.Matrix) (x []float64, p *mat.Dense, cost float64) {
	t.Helper()
	x, cost = closedForm(t, xb, dt.Sub(y, dt.Mul(h, xb)), b, h, r)
	p = mat.NewDense(len(xb), len(xb), nil)
	for j := range xb {
		column := mat.Col(nil, j, b)
		column, _ = closedForm(t, column, dt.Sub(make([]float64, len(y)), dt.Mul(h, column)), b, h, r)
		p.SetCol(j, column)
	}
	return x, p, cost
}

func analyseMembers(t *testing.T, e assimilation.Ensemble, w assimilation.Window, s trustregion.Settings) (trustregion.Result, [][]float64) {
	t.Helper()
	r, members, err := e.Analyse(t.Context(), testkit.Must(w.Problem(t.Context())), s)
	if err != nil {
		t.Fatal(err)
	}
	return r, members
}

func onLine(n int) (points [][3]float64) {
	for i := range n {
		points = append(points, [3]float64{float64(i)})
	}
	return points
}

func iterativeInverse(r operators.Operator) *operators.Inverse {
	return testkit.Must(operators.NewInverse(context.Background(), r, operators.InverseSettings{Method: operators.CG, NoPreconditioner: true}))
}

func TestEnsembleIsTheKalmanSmoother(t *testing.T) {
	const n, m = 6, 60
	everywhere := &assimilation.Localisation{Correlation: covariance.Gaussian, Length: 1e9, State: onLine(n - 1), Observations: onLine(m)}
	for name, c := range map[string]struct {
		members       int
		sigma, nugget float64
		e             assimilation.Ensemble
	}{
		"full rank":                 {12, 1, 1, assimilation.Ensemble{}},
		"few members":               {3, 1, 1, assimilation.Ensemble{}},
		"weak observations":         {12, 30, 1, assimilation.Ensemble{}},
		"precise observations":      {12, 1e-3, 1, assimilation.Ensemble{}},
		"inflated and rotated":      {12, 1, 1, assimilation.Ensemble{Inflation: 1.5, Seed: 7}},
		"correlated":                {12, 1, 0.1, assimilation.Ensemble{}},
		"endless taper":             {12, 10, 1, assimilation.Ensemble{Localisation: everywhere}},
		"endless taper, correlated": {12, 1, 0.1, assimilation.Ensemble{Localisation: everywhere}},
	} {
		t.Run(name, func(t *testing.T) {
			rng := dt.NewRand(1)
			step := rng.Matrix(n, n)
			step.Scale(0.4, step)
			model, h := testkit.Must(operators.FromMatrix(step)), testkit.Must(operators.FromMatrix(rng.Matrix(m, n)))
			var r operators.Operator = testkit.Must(operators.NewDiagonal(slices.Repeat([]float64{c.sigma * c.sigma}, m)))
			if c.nugget < 1 {
				r = testkit.Must(covariance.OnPoints(covariance.Model{Length: 2, Nugget: c.nugget}, []float64{c.sigma}, spaced(0, m, m)))
			}
			steps, y := slices.Repeat([]int{0, 1, 3}, m/3), rng.Vector(m)
			c.e.Members = randomMembers(rng, c.members, n)
			result, members := analyseMembers(t, c.e, assimilation.Window{Model: valuesOnly(model), Observations: []assimilation.Observations{
				{Operator: valuesOnly(h), Values: y, Steps: steps, Weight: iterativeInverse(r)},
			}}, trustregion.Settings{Tolerance: 1e-14})

			xb, b := moments(c.e.Members)
			b.ScaleSym(math.Pow(max(c.e.Inflation, 1), 2), b)
			_, jacobian := predict(t, model, h, steps, xb)
			x, p, cost := kalman(t, xb, y, b, jacobian, form(t, r))
			mean, cov := moments(members)
			p.Sub(p, cov)
			if result.Status != trustregion.Converged || result.Counts.Iterations != 1 || !(math.Abs(result.Cost-cost) <= 1e-6*cost) {
				t.Errorf("%v after %d steps at a cost of %v, want %v", result.Status, result.Counts.Iterations, result.Cost, cost)
			}
			if !floats.EqualApprox(mean, x, 1e-6) || !floats.EqualApprox(mean, result.X, 1e-12) || mat.Norm(p, 2) > 1e-6*mat.Norm(cov, 2) {
				t.Errorf("mean %v, want %v; the covariance is off by %v of %v", mean, x, mat.Norm(p, 2), mat.Norm(cov, 2))
			}
			if !floats.EqualApprox(result.Terms[0].Departures, dt.Sub(y, dt.Mul(jacobian, result.X)), 1e-10) {
				t.Error("the departures are not those from X")
			}
		})
	}
}

func TestEnsembleTruncatesItsInnerSolves(t *testing.T) {
	const n = 200
	rng := dt.NewRand(2)
	r := testkit.Must(covariance.OnPoints(covariance.Model{Length: 3, Nugget: 0.05}, []float64{1}, spaced(0, n, n)))
	e, y := assimilation.Ensemble{Members: randomMembers(rng, 8, n)}, rng.Vector(n)
	xb, b := moments(e.Members)
	_, least := closedForm(t, xb, dt.Sub(y, xb), b, operators.Identity(n), form(t, r))
	var products []int
	for _, tolerance := range []float64{1e-2, 1e-14} {
		w := assimilation.Window{Observations: []assimilation.Observations{{Operator: operators.Identity(n), Values: y, Weight: iterativeInverse(r)}}}
		result, _ := analyseMembers(t, e, w, trustregion.Settings{Tolerance: tolerance})
		if result.Status != trustregion.Converged || !(math.Abs(result.Cost-least) <= result.CostError+result.Remaining+1e-12*least) {
			t.Errorf("%v at %v ± %v with %v left, but the least is %v", result.Status, result.Cost, result.CostError, result.Remaining, least)
		}
		products = append(products, result.Counts.Cost.Inner)
	}
	if products[0] == 0 || 3*products[0] > 2*products[1] {
		t.Errorf("products with R at a loose and a tight tolerance: %v", products)
	}
	w := assimilation.Window{Observations: []assimilation.Observations{{Operator: operators.Identity(n), Values: y, Weight: iterativeInverse(r)}}}
	if result, _ := analyseMembers(t, e, w, trustregion.Settings{Tolerance: 1e-40}); result.Status == trustregion.Converged && result.Remaining > 1e-20 {
		t.Errorf("converged with %v left", result.Remaining)
	}
}

// Each value is that of a Kalman analysis in which the variances of R are divided by the taper,
// whether the operator is stated to be linear or is iterated on, and whatever the units.
func TestLocalisedEnsembleIsAKalmanFilterAtEachPoint(t *testing.T) {
	testenv.Slow(t)
	for _, sigma := range []float64{0.1, 3} {
		for _, unit := range []float64{1, 1e9} {
			checkLocalFilters(t, sigma, unit, true)
			checkLocalFilters(t, sigma, unit, false)
		}
	}
}

func checkLocalFilters(t *testing.T, sigma, unit float64, stated bool) {
	t.Helper()
	const points, length = 12, 2.0
	rng := dt.NewRand(3)
	members, y := randomMembers(rng, 7, 2*points), rng.Vector(points) // two fields, of which the first is observed
	xb, b := moments(members)
	for _, member := range members {
		floats.Scale(unit, member[points:])
	}
	h := testkit.Must(assimilation.Select(2*points, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}))
	group := assimilation.Observations{Operator: h, Values: y, Weight: inverse(testkit.Must(operators.NewDiagonal(slices.Repeat([]float64{sigma * sigma}, points))))}
	if !stated {
		group.Operator = valuesOnly(h)
	}
	l := &assimilation.Localisation{Correlation: covariance.Exponential, Length: length, State: slices.Repeat(onLine(points), 2), Observations: onLine(points)}
	result, analysed := analyseMembers(t, assimilation.Ensemble{Members: members, Localisation: l},
		assimilation.Window{Observations: []assimilation.Observations{group}}, trustregion.Settings{Tolerance: 1e-14})
	if result.Status != trustregion.Converged || result.Counts.Iterations != 1 {
		t.Errorf("%v after %d steps", result.Status, result.Counts.Iterations)
	}
	for _, member := range analysed {
		floats.Scale(1/unit, member[points:])
	}
	mean, cov := moments(analysed)
	for i := range xb {
		r := mat.NewDiagDense(points, nil)
		for j := range points {
			r.SetDiag(j, sigma*sigma*math.Exp(math.Abs(float64(i%points-j))/length))
		}
		if x, p, _ := kalman(t, xb, y, b, h, r); !(math.Abs(mean[i]-x[i]) <= 1e-9) || !(math.Abs(cov.At(i, i)/p.At(i, i)-1) <= 1e-9) {
			t.Fatalf("σ %v, unit %v, stated %v: value %d is %v ± %v², want %v ± %v²", sigma, unit, stated, i, mean[i], cov.At(i, i), x[i], p.At(i, i))
		}
	}
}

// ringTwin draws a truth, members and observations of every point from known covariances.
func ringTwin(t *testing.T, n int, r operators.Operator) (truth, y []float64, e assimilation.Ensemble) {
	t.Helper()
	b, noise := testkit.Must(covariance.MaternOnRing(covariance.Matern{Length: 1.5}, []float64{1}, n)), assimilation.Twin{Seed: 1}.Noise("twin")
	draw := func(w operators.Operator) []float64 {
		x := make([]float64, n)
		if err := noise.Add(t.Context(), x, w); err != nil {
			t.Fatal(err)
		}
		return x
	}
	for range 20 {
		e.Members = append(e.Members, draw(b))
	}
	e.Localisation = &assimilation.Localisation{Correlation: covariance.GaspariCohn, Length: 6, State: onLine(n), Observations: onLine(n)}
	truth, y = draw(b), draw(r)
	floats.Add(y, truth)
	return truth, y, e
}

func TestLocalisedEnsembleGainsFromKnowingThatErrorsAreCorrelated(t *testing.T) {
	const n = 600
	r := testkit.Must(covariance.OnPoints(covariance.Model{Length: 6, Nugget: 0.02}, []float64{1}, spaced(0, n, n)))
	truth, y, e := ringTwin(t, n, r)
	miss := func(weight *operators.Inverse) float64 {
		result, _ := analyseMembers(t, e, assimilation.Window{Observations: []assimilation.Observations{{Operator: operators.Identity(n), Values: y, Weight: weight}}}, trustregion.Settings{})
		if result.Status != trustregion.Converged {
			t.Error(result.Status)
		}
		return floats.Distance(result.X, truth, 2)
	}
	if knowing, ignoring := miss(iterativeInverse(r)), miss(nil); !(knowing < ignoring) {
		t.Errorf("the error is %v, and %v if the correlations are ignored", knowing, ignoring)
	}
}

func TestEnsembleDoesNotDependOnTheCores(t *testing.T) {
	const n = 700
	_, y, e := ringTwin(t, n, nil)
	e.Localisation.State = e.Localisation.State[:n-1]
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var all [][][]float64
	for _, cores := range []int{1, 3} {
		runtime.GOMAXPROCS(cores)
		_, members := analyseMembers(t, e, assimilation.Window{Observations: []assimilation.Observations{{Operator: valuesOnly(operators.Identity(n)), Values: y}}}, trustregion.Settings{})
		all = append(all, members)
	}
	if !reflect.DeepEqual(all[0], all[1]) {
		t.Error("the members differ")
	}
}

func TestValuesOutOfReachKeepTheirBackground(t *testing.T) {
	e := assimilation.Ensemble{Members: randomMembers(dt.NewRand(4), 5, 3)}
	e.Localisation = &assimilation.Localisation{Correlation: covariance.GaspariCohn, Length: 1, State: onLine(2), Observations: [][3]float64{{0, 50}}}
	h := valuesOnly(testkit.Must(assimilation.Select(3, []int{0})))
	result, members := analyseMembers(t, e, assimilation.Window{Observations: []assimilation.Observations{{Operator: h, Values: []float64{9}}}}, trustregion.Settings{})
	if result.Status != trustregion.Converged || !floats.EqualApprox(slices.Concat(members...), slices.Concat(e.Members...), 1e-14) {
		t.Errorf("%v with %v, want %v", result.Status, members, e.Members)
	}
}

// scalarProblem observes f(x) with an error of 0.01.
func scalarProblem(f func(float64) float64, y float64) trustregion.Problem {
	h := operators.Functions{Inputs: 1, Outputs: 1, Apply: func(dst, x []float64) error { dst[0] = f(x[0]); return nil }}
	weight := inverse(testkit.Must(operators.NewDiagonal([]float64{1e-4})))
	return trustregion.Problem{Terms: []trustregion.Term{{Name: "gauge", Operator: h, Values: []float64{y}, Weight: weight}}}
}

func TestEnsembleShortensStepsThatFail(t *testing.T) {
	for name, c := range map[string]struct {
		f       func(float64) float64
		y, root float64
		first   trustregion.Outcome
	}{
		"overshoot":          {math.Atan, 0, 0, trustregion.Rejected}, // Newton's method diverges from 3
		"outside the domain": {math.Log, math.Log(0.5), 0.5, trustregion.Invalid},
	} {
		e := assimilation.Ensemble{Members: [][]float64{{2.5}, {3.5}}}
		r, _, err := e.Analyse(t.Context(), scalarProblem(c.f, c.y), trustregion.Settings{Tolerance: 1e-8})
		if err != nil || r.Status != trustregion.Converged || r.History[0].Outcome != c.first || !(math.Abs(r.X[0]-c.root) <= 1e-3) {
			t.Errorf("%s: %v at %v after %+v: %v", name, r.Status, r.X, r.History, err)
		}
	}
}

// Over the first members the function rises, but at their mean it falls.
func TestEnsembleRunsItsMembersAgainWhenTheirSlopeMisleads(t *testing.T) {
	e, f := assimilation.Ensemble{Members: [][]float64{{-3}, {3}}}, func(x float64) float64 { return x*x*x - x }
	r, _, err := e.Analyse(t.Context(), scalarProblem(f, 0.2), trustregion.Settings{Tolerance: 1e-6})
	if err != nil || r.Status != trustregion.Converged || !(math.Abs(f(r.X[0])-0.2) <= 1e-3) {
		t.Errorf("%v at %v after %+v: %v", r.Status, r.X, r.History, err)
	}
}

func TestEnsembleSaysWhyItStopped(t *testing.T) {
	e := assimilation.Ensemble{Members: [][]float64{{2.5}, {3.5}}}
	cliff := func(x float64) float64 {
		return map[bool]float64{true: x, false: math.NaN()}[x == 3 || math.Abs(x-3) == 0.5]
	}
	for want, c := range map[trustregion.Status]struct {
		f func(float64) float64
		s trustregion.Settings
	}{
		trustregion.IterationLimit: {math.Atan, trustregion.Settings{MaxIterations: 2}},
		trustregion.TimeLimit:      {math.Atan, trustregion.Settings{MaxTime: 1}},
		trustregion.Stalled:        {cliff, trustregion.Settings{}},
	} {
		if r, members, err := e.Analyse(t.Context(), scalarProblem(c.f, 0), c.s); err != nil || r.Status != want || len(members) != 2 || r.Cost > r.InitialCost {
			t.Errorf("got %v at a cost of %v (%v), want %v", r.Status, r.Cost, err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, members, err := e.Analyse(ctx, scalarProblem(math.Atan, 0), trustregion.Settings{Observer: trustregion.Observer{Start: func(float64) { cancel() }}})
	if !errors.Is(err, context.Canceled) || r.Status != trustregion.Interrupted || len(members) != 2 || r.X[0] != 3 {
		t.Errorf("%v at %v: %v", r.Status, r.X, err)
	}
}

// batchesOnly notes the size of each batch, and refuses single points.
type batchesOnly struct {
	operators.Map
	sizes *[]int
}

func (batchesOnly) Evaluate(context.Context, []float64, []float64) error {
	return errors.New("not in a batch")
}

func (b batchesOnly) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	*b.sizes = append(*b.sizes, len(points))
	return batch.Evaluate(ctx, b.Map, points)
}

func TestMembersReachAnOperatorInBatches(t *testing.T) {
	w, _, _ := linearWindow(dt.NewRand(5))
	e, sizes := assimilation.Ensemble{Members: randomMembers(dt.NewRand(6), 4, 5)}, []int{}
	want, _ := analyseMembers(t, e, w, trustregion.Settings{})
	w.Observations[1].Operator = batchesOnly{operators.Identity(5), &sizes}
	got, _ := analyseMembers(t, e, w, trustregion.Settings{})
	if sizes = slices.DeleteFunc(sizes, func(n int) bool { return n == 0 }); !slices.Equal(sizes, []int{5, 5}) || !floats.EqualApprox(got.X, want.X, 1e-12) {
		t.Errorf("batches of %v gave %v, want %v", sizes, got.X, want.X)
	}
}

func TestEnsembleRefusesBadInput(t *testing.T) {
	type (
		ensemble = *assimilation.Ensemble
		problem  = *trustregion.Problem
	)
	for text, spoil := range map[string]func(ensemble, problem){
		"two members or more":     func(e ensemble, _ problem) { e.Members = e.Members[:1] },
		"but the first has 1":     func(e ensemble, _ problem) { e.Members[1] = nil },
		"of member 1":             func(e ensemble, _ problem) { e.Members[1][0] = math.NaN() },
		"inflation":               func(e ensemble, _ problem) { e.Inflation = -1 },
		"NaN as value 0":          func(e ensemble, _ problem) { e.Members[0][0] = -1 },
		"the length is 0":         func(e ensemble, _ problem) { e.Localisation.Length = 0 },
		"unknown Correlation":     func(e ensemble, _ problem) { e.Localisation.Correlation = 9 },
		"0 for 1 observations":    func(e ensemble, _ problem) { e.Localisation.Observations = nil },
		"lengths from the origin": func(e ensemble, _ problem) { e.Localisation.State[0][1] = math.NaN() },
		"bounds":                  func(_ ensemble, p problem) { p.Lower = []float64{0} },
		"a loss":                  func(_ ensemble, p problem) { p.Terms[0].Loss = trustregion.Huber(1) },
		"no operator":             func(_ ensemble, p problem) { p.Terms[0].Operator = nil },
		"is +Inf, but must be":    func(_ ensemble, p problem) { p.Terms[0].Values[0] = math.Inf(1) },
		"the group has 2":         func(_ ensemble, p problem) { p.Terms[0].Values = []float64{1, 2} },
		"the problem has 2":       func(_ ensemble, p problem) { p.Model = operators.Identity(2) },
		"check their units":       func(_ ensemble, p problem) { *p = scalarProblem(func(x float64) float64 { return 1e200 * (x - 3) }, 0) },
	} {
		e, p := assimilation.Ensemble{Members: [][]float64{{2}, {4}}}, scalarProblem(math.Log, 0)
		e.Localisation = &assimilation.Localisation{Length: 1, State: onLine(1), Observations: onLine(1)}
		spoil(&e, &p)
		if _, _, err := e.Analyse(t.Context(), p, trustregion.Settings{}); !errors.Is(err, trustregion.ErrInput) || !strings.Contains(fmt.Sprint(err), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}

func BenchmarkLocalisedEnsemble(b *testing.B) {
	const n = 10_000
	rng := dt.NewRand(1)
	e := assimilation.Ensemble{Members: randomMembers(rng, 20, n), Inflation: 0.2, Seed: 1}
	e.Localisation = &assimilation.Localisation{Correlation: covariance.GaspariCohn, Length: 10, State: onLine(n), Observations: onLine(n)}
	p := trustregion.Problem{Terms: []trustregion.Term{{Operator: operators.Identity(n), Values: rng.Vector(n)}}}
	for b.Loop() {
		if _, _, err := e.Analyse(b.Context(), p, trustregion.Settings{}); err != nil {
			b.Fatal(err)
		}
	}
}
