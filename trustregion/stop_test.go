package trustregion_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

func TestStopsThatAreNotConvergence(t *testing.T) {
	for _, c := range []struct {
		name     string
		settings trustregion.Settings
		want     trustregion.Status
	}{
		{"iterations", trustregion.Settings{MaxIterations: 2}, trustregion.IterationLimit},
		{"time", trustregion.Settings{MaxTime: time.Nanosecond}, trustregion.TimeLimit},
		{"crude inner solves", trustregion.Settings{Accuracy: subproblem.Fixed(1e-2)}, trustregion.AccuracyLimit},
	} {
		a := newAnalysis(t.Context(), 1, 0.5, 1)
		r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, c.settings))
		if cost := a.cost(r.X); r.Status != c.want || r.Cost > r.InitialCost || !(math.Abs(r.Cost-cost) <= r.CostError+1e-12*cost) {
			t.Errorf("%s: %v at a cost of %v, reported as %v ± %g", c.name, r.Status, cost, r.Cost, r.CostError)
		}
	}
}

func TestAWrongJacobianStalls(t *testing.T) {
	f := scalar(math.Exp, func(x float64) float64 { return -math.Exp(x) })
	r := dt.Must(trustregion.Minimize(t.Context(), alone(f, 3), []float64{0.5}, trustregion.Settings{}))
	if r.Status != trustregion.Stalled || r.X[0] != 0.5 {
		t.Errorf("%v at %v", r.Status, r.X)
	}
}

func TestSubproblemSettingsTakeEffect(t *testing.T) {
	run := func(s trustregion.Settings) trustregion.Counts {
		a := newAnalysis(t.Context(), 2, 0, 1)
		s.MaxIterations = 5000
		r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, s))
		checkClaims(t, a, r, 1e-8)
		return r.Counts
	}
	usual := run(trustregion.Settings{})
	for name, s := range map[string]trustregion.Settings{"Epsilon": {Epsilon: 0.1}, "MaxCGIterations": {MaxCGIterations: 20}} {
		if counts := run(s); counts.Iterations <= usual.Iterations {
			t.Errorf("%s: %d steps", name, counts.Iterations)
		}
	}
	for name, s := range map[string]trustregion.Settings{"NoReorthogonalize": {NoReorthogonalize: true}, "Memory": {Memory: 2000}} {
		if counts := run(s); counts.CGIterations <= usual.CGIterations {
			t.Errorf("%s: %d CG iterations, against %d", name, counts.CGIterations, usual.CGIterations)
		}
	}
}

func TestObserverAndCancellation(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0.5, 1)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var initial float64
	var steps []trustregion.Iteration
	products := 0
	r, err := trustregion.Minimize(ctx, a.Problem, nil, trustregion.Settings{Observer: trustregion.Observer{
		Start: func(cost float64) { initial = cost },
		Step:  func(it trustregion.Iteration) { steps = append(steps, it) },
		Product: func(it subproblem.Iteration) {
			if products++; len(steps) == 2 && it.Index == 3 {
				cancel()
			}
		},
	}})
	if !errors.Is(err, context.Canceled) || r.Status != trustregion.Interrupted || a.cost(r.X) > steps[1].Cost {
		t.Errorf("%v, %v at a cost of %v", err, r.Status, a.cost(r.X))
	}
	if initial != r.InitialCost || !slices.Equal(steps, r.History) || products != r.Counts.CGIterations {
		t.Errorf("the observer saw %v, %d steps and %d products; the result has %+v", initial, len(steps), products, r.Counts)
	}
}

// broken fails on its second linearisation.
type broken struct{ *function }

var errBroken = errors.New("out of licences")

func (b broken) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if len(b.points) == 1 {
		return nil, errBroken
	}
	return b.function.Linearize(ctx, x)
}

func TestAFailingOperatorIsNamedAndTheBestPointKept(t *testing.T) {
	r, err := trustregion.Minimize(t.Context(), alone(broken{rosenbrock()}), []float64{-1.2, 1}, trustregion.Settings{})
	if !errors.Is(err, errBroken) || errors.Is(err, trustregion.ErrInput) || !strings.HasPrefix(err.Error(), "data: ") {
		t.Errorf("got %v", err)
	}
	if r.Status != trustregion.Failed || r.X == nil || r.Cost >= r.InitialCost {
		t.Errorf("%v at a cost of %v, from %v", r.Status, r.Cost, r.InitialCost)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	start := []float64{1, 2}
	good := alone(rosenbrock())
	withBackground := func(state []float64, b operators.Operator) trustregion.Problem {
		return trustregion.Problem{Background: &trustregion.Background{State: state, Covariance: b}, Terms: good.Terms}
	}
	weighted := alone(rosenbrock())
	weighted.Terms[0].Weight = dt.Must(operators.NewInverse(t.Context(), operators.Identity(3), operators.InverseSettings{}))

	for _, c := range []struct {
		want     string
		p        trustregion.Problem
		start    []float64
		settings trustregion.Settings
	}{
		{want: "no terms", start: start},
		{want: "neither a start", p: good},
		{want: "of the start is NaN", p: good, start: []float64{1, math.NaN()}},
		{want: "data: size mismatch: the operator takes 2", p: good, start: []float64{1}},
		{want: "data: size mismatch: the operator gives 2", p: alone(rosenbrock(), 1, 2, 3), start: start},
		{want: "data: size mismatch: the covariance is 3×3", p: weighted, start: start},
		{want: "data: value 1 (counting from 0) is +Inf", p: alone(rosenbrock(), 1, math.Inf(1)), start: start},
		{want: "data: there is no operator", p: alone(nil), start: start},
		{want: "data: the value in row 0 (counting from 0) is NaN at the start", p: alone(scalar(math.Log, nil)), start: []float64{-1}},
		{want: "model: size mismatch", p: trustregion.Problem{Model: operators.Identity(3), Terms: good.Terms}, start: start},
		{want: "background: size mismatch", p: withBackground(start, operators.Identity(3))},
		{want: "background: value 0", p: withBackground([]float64{math.NaN(), 1}, nil)},
		{"tolerance", good, start, trustregion.Settings{Tolerance: -1}},
		{"Epsilon", good, start, trustregion.Settings{Epsilon: 2}},
		{"limits", good, start, trustregion.Settings{MaxIterations: -1}},
	} {
		_, err := trustregion.Minimize(t.Context(), c.p, c.start, c.settings)
		if !errors.Is(err, trustregion.ErrInput) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want invalid input with %q", err, c.want)
		}
	}

	indefinite := withBackground(start, stored(mat.NewSymDense(2, []float64{1, 2, 2, 1})))
	_, err := trustregion.Minimize(t.Context(), indefinite, nil, trustregion.Settings{})
	if !errors.Is(err, operators.ErrNotPositiveDefinite) || !strings.HasPrefix(err.Error(), "background: ") {
		t.Errorf("an indefinite B gave %v", err)
	}
}
