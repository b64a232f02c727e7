package assimilation_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestSpreadRefusesACovarianceOfAnotherSize(t *testing.T) {
	x := []float64{1, 2, 3}
	for _, n := range []int{4, 2} {
		p := trustregion.Problem{
			Background: &trustregion.Background{State: x, Covariance: operators.Identity(n)},
			Terms:      []trustregion.Term{{Operator: testkit.Must(operators.NewDense(1, 3, x))}},
		}
		spread, err := testkit.Must(assimilation.Simulate(t.Context(), p, x)).Spread(t.Context(), 0)
		if !errors.Is(err, operators.ErrSize) {
			t.Errorf("a covariance of order %d for a state of 3 gave %v and %v", n, spread, err)
		}
	}
}

// The model doubles the state, so that after two steps the truth 3 is 12, and σb = 1 is 4.
func TestSimulationFollowsTheModel(t *testing.T) {
	ctx := t.Context()
	model := testkit.Must(operators.NewDense(1, 1, []float64{2}))
	truth := testkit.Must(assimilation.Twin{Model: model}.Truth(ctx, []float64{1.5}, 0, 1))
	p := testkit.Must(assimilation.Window{
		Background: &trustregion.Background{State: []float64{0}}, Model: model,
		Observations: []assimilation.Observations{{Operator: operators.Identity(1), Values: []float64{20}, Steps: []int{2}}},
	}.Problem(ctx))
	s := testkit.Must(assimilation.Simulate(ctx, p, truth))
	got := slices.Concat(testkit.Must(s.Values(ctx, 0)), testkit.Must(s.Departures(ctx, 0)), testkit.Must(s.Spread(ctx, 0)))
	if !slices.Equal(got, []float64{12, 8, 4}) {
		t.Errorf("the value, the departure and the spread are %v", got)
	}
	if _, err := s.Departures(ctx, 1); err == nil {
		t.Error("a term that is not there was accepted")
	}
	if _, err := assimilation.Simulate(ctx, p, []float64{1, 2}); !errors.Is(err, operators.ErrSize) {
		t.Errorf("a state of the wrong size gave %v", err)
	}
}
