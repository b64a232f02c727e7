package assimilation_test

import (
	"errors"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestStatesRefusesPartOfAState(t *testing.T) {
	for _, n := range []int{0, 2, 4} {
		states, err := assimilation.Window{Model: operators.Identity(3)}.States(t.Context(), make([]float64, n), 1)
		if !errors.Is(err, operators.ErrSize) {
			t.Errorf("%d unknowns for a state of 3 gave %v and %v", n, states, err)
		}
	}
}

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
