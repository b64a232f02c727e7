package trustregion_test

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/trustregion"
)

// curve is a formula in a, b, c and t, fitted to its own values at truth.
type curve struct {
	formula      string
	times        []float64 // by default, 20 from 0.1 to 4
	truth, start []float64
	lower, upper []float64

	want         []float64 // by default, truth
	undetermined []int     // these are not compared with want
	unordered    bool      // the variables can change places
	tolerance    float64   // relative; by default, 1e-13
}

func (c curve) fit(t *testing.T, differences bool) trustregion.Result {
	t.Helper()
	if c.times == nil {
		c.times = floats.Span(make([]float64, 20), 0.1, 4)
	}
	m, n := len(c.times), len(c.start)
	program := dt.Must(dt.Must(formula.Parse(c.formula)).Bind([]string{"a", "b", "c"}[:n], map[string][]float64{"t": c.times}, m))
	y, r, j := make([]float64, m), make([]float64, m), mat.NewDense(m, n, nil)
	program.Evaluate(y, c.truth)

	inside := func(x []float64) {
		for k := range x {
			if c.lower != nil && x[k] < c.lower[k] || c.upper != nil && x[k] > c.upper[k] {
				t.Errorf("evaluated outside the bounds, at %v", x)
			}
		}
	}
	settings := trustregion.FitSettings{Lower: c.lower, Upper: c.upper}
	if !differences {
		settings.Jacobian = func(x []float64) (mat.Matrix, error) {
			inside(x)
			program.Jacobian(j.RawMatrix().Data, x)
			return j, nil
		}
	}
	result, err := trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
		inside(x)
		program.Evaluate(r, x)
		return floats.SubTo(r, r, y), nil
	}, c.start, &settings)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestAwkwardFits(t *testing.T) {
	v := func(x ...float64) []float64 { return x }
	const decay = "a*exp(-b*t)"
	for name, c := range map[string]curve{
		"NaN at a trial point":                 {formula: "sqrt(a)", truth: v(1e-4), start: v(25)},
		"infinity at a trial point":            {formula: "exp(a*t)", truth: v(3), start: v(-3)},
		"tiny start":                           {formula: "a", truth: v(3), start: v(1e-9)},
		"tinier start, nonlinear":              {formula: decay, truth: v(3, 0.7), start: v(1e-30, 1e-30)},
		"tiny amplitude":                       {formula: "a*exp(-(t - b)^2/c)", truth: v(3, 2, 0.5), start: v(1e-12, 1.7, 0.8)},
		"far below the scale of the data":      {formula: "a + b*t", truth: v(1e20, 1e19), start: v(1, 1)},
		"the edge of the domain is in the way": {formula: "sqrt(a)*t + b", truth: v(0.01, -30), start: v(25, 0), tolerance: 1e-12},
		"start at the solution":                {formula: decay, truth: v(3, 0.7), start: v(3, 0.7)},
		"solution at zero":                     {formula: "sin(a*t) + b", truth: v(0, 1), start: v(0.1, 0)},
		"a zero column":                        {formula: decay, truth: v(3, 0.7), start: v(0, 0)},
		"every column zero":                    {formula: "a*(1-exp(-b*t))", truth: v(3, 0.7), start: v(0, 0)},
		"start on a maximum":                   {formula: "a^2*t", truth: v(2), start: v(0)},
		"deficient in rank":                    {formula: "a*b*t + c", truth: v(2, 3, 1), start: v(1, 1, 0), undetermined: []int{0, 1}},
		"a variable with no effect":            {formula: "a*t + 0*b", truth: v(2, 3), start: v(1, 1), undetermined: []int{1}},
		"too few values":                       {formula: "a*exp(-b*t) + c", times: v(1, 2), truth: v(3, 0.7, 1), start: v(1, 1, 0), undetermined: []int{0, 1, 2}},
		"equal starts of like terms":           {formula: "exp(-a*t) + exp(-b*t)", truth: v(2, 0.5), start: v(1, 1), unordered: true},
		"calendar years": {
			formula: "a*t^2 + b*t + c", times: floats.Span(make([]float64, 11), 2010, 2020),
			truth: v(0.125, -503.75, 507530), start: v(0, 0, 0), tolerance: 1e-8, // the condition number is 1e6
		},
		"narrow peak at a large frequency": {
			formula: "a/(1 + ((t - b)/c)^2)", times: floats.Span(make([]float64, 41), 1e9-20, 1e9+20),
			truth: v(1e-6, 1e9+1.25, 3), start: v(2e-6, 1e9-1, 5),
		},
		"a centre that doubles place only to a tenth of the width": {
			formula: "1/(1 + ((t - a)/b)^2)", times: floats.Span(make([]float64, 13), 1e15-6, 1e15+6),
			truth: v(1e15, 1.5), start: v(1e15+2, 3),
		},
		"start on a plateau":   {formula: "a*exp(-100*(t-0.1)/b) + c", truth: v(250, 200, 30), start: v(1, 0.1, 1), tolerance: 1e-12},
		"zeros, in huge units": {formula: "a*b*t*1e-24 + 0*c", truth: v(2e12, 3e12, 1), start: v(0, 0, 1), undetermined: []int{0, 1, 2}},
		"a start that only some variables can leave": {
			formula: "(t-0.1)^a/(b^a + (t-0.1)^a)", truth: v(1.5, 2), start: v(0, 0), lower: v(0, 0), upper: v(2, 6),
		},
		"a kink on the bound": {formula: "abs(a)*t", truth: v(-2), start: v(0), upper: v(0)},
		"a rate of zero, against Unix time": {
			formula: "a/(1+exp(-b*(t-c)))", times: span(13, 1.7e9, 1.7e9+86400), truth: v(250, 1.5e-4, 1.7e9+43000), start: v(1, 0, 1.7e9+25000), tolerance: 1e-9,
		},
		"start on a bound":                {formula: decay, truth: v(3, 0.7), start: v(0, 2), lower: v(0, 0), upper: v(inf, 2)},
		"start outside the bounds":        {formula: decay, truth: v(3, 0.7), start: v(-5, 90), lower: v(0, 0), upper: v(10, 2)},
		"answer on a bound":               {formula: "a*t", truth: v(3), start: v(1), upper: v(2), want: v(2)},
		"answer in a corner":              {formula: decay, truth: v(3, 0.1), start: v(1, 1), lower: v(0, 0.5), upper: v(2, inf), want: v(2, 0.5)},
		"answer beside a bound":           {formula: "a*t", truth: v(1e-12), start: v(1), lower: v(0)},
		"infinite derivative on a bound":  {formula: "sqrt(a)*t", truth: v(1e-12), start: v(1), lower: v(0)},
		"equal bounds":                    {formula: decay, truth: v(3, 0.7), start: v(1, 5), lower: v(-inf, 0.7), upper: v(inf, 0.7)},
		"all fixed":                       {formula: decay, truth: v(3, 0.7), start: v(1, 1), lower: v(2, 2), upper: v(2, 2), want: v(2, 2)},
		"bounds closer than a first step": {formula: decay, truth: v(3, 0.7), start: v(1, 1), lower: v(0, 0.7-1e-9), upper: v(9, 0.7+1e-9)},
	} {
		if c.want == nil {
			c.want = c.truth
		}
		for mode, differences := range map[string]bool{"exact": false, "differences": true} {
			t.Run(name+"/"+mode, func(t *testing.T) { c.check(t, c.fit(t, differences)) })
		}
	}
}

func (c curve) check(t *testing.T, r trustregion.Result) {
	t.Helper()
	if r.Status != trustregion.Converged || !slices.Equal(r.Uncertainty.Undetermined, c.undetermined) {
		t.Errorf("%v at %v, with %v undetermined", r.Status, r.X, r.Uncertainty.Undetermined)
	}
	if c.undetermined != nil && !(r.Cost <= 1e-26) {
		t.Errorf("the cost is %g", r.Cost)
	}
	if c.unordered {
		slices.Sort(r.X)
		slices.Sort(c.want)
	}
	tolerance := cmp.Or(c.tolerance, 1e-13)
	for j, want := range c.want {
		size := math.Abs(want)
		if size == 0 {
			size = 1
		}
		if !slices.Contains(c.undetermined, j) && !(math.Abs(r.X[j]-want) <= tolerance*size) {
			t.Errorf("got %v after %d steps, want %v", r.X, r.Counts.Iterations, c.want)
		}
	}
}

func TestSinglePrecisionModelUnderDifferences(t *testing.T) {
	times := floats.Span(make([]float64, 30), 0, 4)
	for seed, noise := range []float64{0, 0, 0.01, 0.01, 0.3} {
		rng := dt.NewRand(seed)
		y := rng.Vector(len(times))
		for i, time := range times {
			y[i] = 3*math.Exp(-0.7*time) + 280*float64(seed%2) + noise*y[i]
		}
		fit := func(round func(float64) float64) trustregion.Result {
			return dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
				r := make([]float64, len(y))
				for i, time := range times {
					r[i] = round(round(x[0])*round(math.Exp(-round(x[1])*time))+round(x[2])) - y[i]
				}
				return r, nil
			}, []float64{1, 1, y[len(y)-1]}, nil))
		}
		single, double := fit(func(v float64) float64 { return float64(float32(v)) }), fit(func(v float64) float64 { return v })
		for j, want := range double.X {
			// Single precision resolves 280 to 3e-5, and nothing beyond the noise matters.
			if single.Status != trustregion.Converged || !(math.Abs(single.X[j]-want) <= 1e-4+double.Uncertainty.StandardErrors[j]/100) {
				t.Errorf("seed %d: %v at %v, and in double precision %v", seed, single.Status, single.X, double.X)
			}
		}
	}
}

func TestSinglePrecisionValuesThatShrink(t *testing.T) {
	rng := dt.NewRand(1)
	times, y := floats.Span(make([]float64, 30), 0, 6), rng.Vector(30)
	for i, time := range times {
		y[i] = math.Exp(-0.7*time) + 0.1 + 0.01*y[i]
	}
	fit := func(scale float64, round func(float64) float64) trustregion.Result {
		return dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
			r := make([]float64, len(y))
			for i, time := range times {
				r[i] = round(x[0]*math.Exp(-x[1]*time)+x[2]) - scale*y[i]
			}
			return r, nil
		}, []float64{1, 1, 0}, nil))
	}
	want := fit(1, func(v float64) float64 { return v })
	for _, scale := range []float64{1e-6, 1e-12} {
		r := fit(scale, func(v float64) float64 { return float64(float32(v)) })
		if r.Status != trustregion.Converged || math.Abs(r.X[1]-want.X[1]) > 1e-4 ||
			!(math.Abs(r.Uncertainty.StandardErrors[1]/want.Uncertainty.StandardErrors[1]-1) <= 0.01) {
			t.Errorf("scale %g: %v at %v ± %v, want %v", scale, r.Status, r.X, r.Uncertainty.StandardErrors, want.X)
		}
	}
}

// A quartic in calendar years has a condition number of 3e11, even when scaled.
func TestAFitBeyondTheReachOfCG(t *testing.T) {
	y := dt.NewRand(1).Vector(21)
	cost := func(origin float64) trustregion.Result {
		j := mat.NewDense(21, 5, nil)
		j.Apply(func(i, k int, _ float64) float64 { return math.Pow(origin+float64(i), float64(k)) }, j)
		return dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) { return dt.Sub(dt.Mul(j, x), y), nil },
			[]float64{1, 1, 1, 1, 1}, &trustregion.FitSettings{Jacobian: func([]float64) (mat.Matrix, error) { return j, nil }}))
	}
	if r, want := cost(2000), cost(-10).Cost; r.Status != trustregion.Converged || math.Abs(r.Cost-want) > 1e-4*want {
		t.Errorf("%v at a cost of %v, not %v", r.Status, r.Cost, want)
	}
}

func TestASaddleUnderAPrior(t *testing.T) {
	p := alone(&function{
		m: 1, n: 2,
		value:    func(x []float64) []float64 { return []float64{x[0] * x[1]} },
		jacobian: func(x []float64) *mat.Dense { return mat.NewDense(1, 2, []float64{x[1], x[0]}) },
	}, 5)
	p.Background = &trustregion.Background{State: []float64{0, 0}}
	// a² + (5 − a²)²/2 is least at a² = 4.
	if r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{})); r.Status != trustregion.Converged || math.Abs(r.Cost-4.5) > 1e-6 {
		t.Errorf("%v at %v", r.Status, r.X)
	}
}

func TestOneHugeResidualDoesNotHideTheOthers(t *testing.T) {
	r := dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
		return []float64{1e7, math.Atan(x[0] - 2)}, nil
	}, []float64{9}, &trustregion.FitSettings{Jacobian: func(x []float64) (mat.Matrix, error) {
		return mat.NewDense(2, 1, []float64{0, 1 / (1 + (x[0]-2)*(x[0]-2))}), nil
	}}))
	if r.Status != trustregion.Converged || math.Abs(r.X[0]-2) > 1e-7 {
		t.Errorf("%v at %v", r.Status, r.X)
	}
}

func TestAMinimumWhereTheJacobianVanishes(t *testing.T) {
	r := dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
		return []float64{(x[0]-2)*(x[0]-2) + 1}, nil
	}, []float64{7}, nil))
	if r.Status != trustregion.Converged || math.Abs(r.X[0]-2) > 1e-7 {
		t.Errorf("%v at %v", r.Status, r.X)
	}
}

func TestCallbacksMayKeepReuseAndSpoilTheirBuffers(t *testing.T) {
	f := rosenbrock()
	var kept, copies [][]float64
	r, j := make([]float64, 2), mat.NewDense(2, 2, nil)
	for _, jacobian := range []func([]float64) (mat.Matrix, error){nil, func(x []float64) (mat.Matrix, error) {
		j.Copy(f.jacobian(x))
		x[0], r[0] = math.NaN(), math.NaN()
		return j, nil
	}} {
		start := []float64{-1.2, 1}
		result := dt.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
			copy(r, f.value(x))
			x[1] = 1e9
			j.Zero()
			kept, copies = append(kept, x), append(copies, slices.Clone(x))
			return r, nil
		}, start, &trustregion.FitSettings{Jacobian: jacobian}))
		if !floats.EqualApprox(result.X, []float64{1, 1}, 1e-13) || start[1] != 1 || !slices.EqualFunc(kept, copies, slices.Equal) {
			t.Errorf("%v at %v, or a kept x was changed", result.Status, result.X)
		}
	}
}

func TestCallbackFaults(t *testing.T) {
	f, calls := rosenbrock(), 0
	after := func(n int, values []float64, err error) func([]float64) ([]float64, error) {
		return func(x []float64) ([]float64, error) {
			if calls++; calls > n {
				return values, err
			}
			return f.value(x), nil
		}
	}
	wrongShape := &trustregion.FitSettings{Jacobian: func([]float64) (mat.Matrix, error) { return mat.NewDense(1, 2, nil), nil }}
	for _, c := range []struct {
		want      string
		residuals func([]float64) ([]float64, error)
		settings  *trustregion.FitSettings
		hasPoint  bool
	}{
		{want: "residuals: out of licences", residuals: after(0, nil, errBroken)},
		{want: "residuals: out of licences", residuals: after(60, nil, errBroken), hasPoint: true},
		{want: "returned 1 values, after 2", residuals: after(3, []float64{1}, nil), hasPoint: true},
		{want: "row 1 (counting from 0) is NaN at the start", residuals: after(0, []float64{1, math.NaN()}, nil)},
		{want: "not finite on either side of the point", residuals: after(1, []float64{1, math.NaN()}, nil), hasPoint: true},
		{want: "gives no values", residuals: after(0, nil, nil)},
		{want: "needs a residual function"},
		{"the Jacobian is 1×2", after(9, nil, nil), wrongShape, true},
		{"between its bounds 2 and 1", after(9, nil, nil), &trustregion.FitSettings{Lower: []float64{2, 0}, Upper: []float64{1, 1}}, false},
		{"1 lower and 0 upper bounds", after(9, nil, nil), &trustregion.FitSettings{Lower: []float64{2}}, false},
		{"scale of a loss", after(9, nil, nil), &trustregion.FitSettings{Loss: trustregion.Huber(0)}, false},
	} {
		calls = 0
		r, err := trustregion.Fit(t.Context(), c.residuals, []float64{-1.2, 1}, c.settings)
		if err == nil || !strings.Contains(err.Error(), c.want) || r.Status != trustregion.Failed || (r.X != nil) != c.hasPoint ||
			strings.Contains(c.want, "licences") && !errors.Is(err, errBroken) {
			t.Errorf("got %v and %v at %v, want %q", err, r.Status, r.X, c.want)
		}
	}
}
