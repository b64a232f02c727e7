package assimilation_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestTermsReadOneTrajectory(t *testing.T) {
	const n = 5
	rng := rand.New(rand.NewPCG(3, 3))
	x, model := uniform(rng, n, -1, 1), newBent(rng, n, n)
	for name, h := range kinds(rng, n) {
		t.Run(name, func(t *testing.T) {
			allSteps := [][]int{{4, 0, 2, 4, 2}, {3, 3, 3, 3, 3}, make([]int, n)}
			groups := []assimilation.Observations{
				{Name: "mixed", Operator: h, Values: x, Steps: allSteps[0]},
				{Name: "late", Operator: h, Values: x, Steps: allSteps[1]},
				{Name: "start", Operator: h, Values: x},
			}
			p := testkit.Must(strong(t, nil, model, groups...))
			model.evaluations = 0
			states := evaluate(t, p.Model, x)
			if len(states) != 4*n || model.evaluations != 4 {
				t.Errorf("%d model steps gave %d values, want 4 steps and 4 states", model.evaluations, len(states))
			}
			window := form(t, testkit.Must(p.Model.Linearize(t.Context(), x)))
			for i, term := range p.Terms {
				checkSameKind(t, term.Operator, h)
				jacobian := testkit.Must(term.Operator.Linearize(t.Context(), states))
				checkAdjoint(t, jacobian)
				var got mat.Dense
				got.Mul(form(t, jacobian), window)
				values, want := predict(t, model, h, allSteps[i], x)
				if term.Name != groups[i].Name || !floats.EqualApprox(evaluate(t, term.Operator, states), values, 1e-14) ||
					!mat.EqualApprox(&got, want, 1e-14) {
					t.Errorf("term %q does not match group %q", term.Name, groups[i].Name)
				}
			}
		})
	}
}

func TestOperatorRunsOnlyAtItsOwnSteps(t *testing.T) {
	h, y := newBent(rand.New(rand.NewPCG(4, 4)), 3, 1), make([]float64, 3)
	p := testkit.Must(strong(t, nil, operators.Identity(1),
		assimilation.Observations{Operator: h, Values: y, Steps: []int{5, 1, 5}},
		assimilation.Observations{Operator: h, Values: y, Steps: []int{2, 2, 2}}))
	if _, ok := p.Model.(operators.Linear); !ok {
		t.Error("the window of a linear model is not linear")
	}
	if evaluate(t, p.Terms[0].Operator, []float64{1, 2, 3}); h.evaluations != 2 {
		t.Errorf("the operator ran %d times for 2 steps", h.evaluations)
	}
	// A model that has failed leaves NaN, which must pass through as NaN, not as an error.
	if got := evaluate(t, p.Terms[0].Operator, []float64{1, 2, math.NaN()}); !math.IsNaN(got[0]) || math.IsNaN(got[1]) {
		t.Errorf("NaN at the last step gave %v", got)
	}
	wantError(t, p.Terms[0].Operator.Evaluate(t.Context(), y, y[1:]), "from 3 values", true)
	wantError(t, failure(p.Terms[0].Operator.Linearize(t.Context(), y[1:])), "from 3 values", true)
}

func TestStepZeroNeedsNoModel(t *testing.T) {
	h := operators.Identity(2)
	group := assimilation.Observations{Operator: h, Values: []float64{1, 2}, Steps: []int{0, 0}}
	for _, model := range []operators.Map{nil, h} {
		p := testkit.Must(strong(t, nil, model, group))
		if p.Model != nil || p.Terms[0].Operator != operators.Map(h) || !slices.Equal(p.Terms[0].Values, group.Values) {
			t.Errorf("got %+v", p)
		}
	}
}

func TestBadProblem(t *testing.T) {
	type group = assimilation.Observations
	two, three, y := operators.Identity(2), operators.Identity(3), []float64{1, 2}
	b, good := &trustregion.Background{State: y, Covariance: two}, group{Operator: two, Values: y}
	weight := testkit.Must(operators.NewInverse(t.Context(), three, operators.InverseSettings{}))
	for _, c := range []struct {
		bad  group
		want string
		size bool
	}{
		{group{Name: "ships", Operator: two}, `"ships": the group has no values`, false},
		{group{Values: y}, "group 1 (counting from 0): the group has no operator", false},
		{group{Name: "ships", Operator: two, Values: y[1:]}, `"ships": size mismatch: the operator maps 2 values to 2`, true},
		{group{Operator: testkit.Must(assimilation.Select(3, []int{0, 1})), Values: y}, "maps 3 values to 2, but the state has 2", true},
		{group{Operator: two, Values: y, Weight: weight}, "3×3 covariance for 2 values", true},
		{group{Operator: two, Values: y, Steps: []int{0}}, "1 steps for 2 values", true},
		{group{Operator: two, Values: y, Steps: []int{0, -1}}, "value 1 (counting from 0) is at step -1", false},
		{group{Operator: two, Values: y, Steps: []int{3, 0}}, "at step 3, but there is no model", false},
	} {
		wantError(t, failure(strong(t, b, nil, good, c.bad)), c.want, c.size)
	}
	wantError(t, failure(strong(t, b, nil)), "no observations", false)
	wantError(t, failure(strong(t, b, three, good)), "model: size mismatch", true)
	wantError(t, failure(strong(t, nil, nil, group{Values: y})), "no operator", false)
}
