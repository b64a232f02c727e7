package assimilation_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// With σb = 4 and σo = 3, an innovation of ±5 is typical, and the analysis leaves 9/25 of it.
func TestDesroziersRecoversTheErrorsOfAScalarAnalysis(t *testing.T) {
	estimated, stated := assimilation.Desroziers([]assimilation.Departure{
		{Before: 5, After: 1.8, SigmaO: 3, SigmaB: 4},
		{Before: -5, After: -1.8, SigmaO: 3, SigmaB: 4},
	})
	got := []float64{estimated.Observation, estimated.Background, stated.Observation, stated.Background}
	if !floats.EqualApprox(got, []float64{3, 4, 3, 4}, 1e-14) {
		t.Errorf("estimated %v, stated %v", estimated, stated)
	}
}

func TestModelErrorCost(t *testing.T) {
	x := []float64{7, 7, 1, 1, 0, 0, 2, 2} // a state, and the errors of three steps
	for name, c := range map[string]struct {
		q    operators.Operator
		want float64
	}{
		"strong":     {nil, 0},
		"diagonal":   {testkit.Must(operators.NewDiagonal([]float64{1, 4})), 5 * (1 + 0.25) / 2},
		"correlated": {testkit.Must(operators.NewDense(2, 2, []float64{2, 1, 1, 2})), 5 * (2.0 / 3) / 2},
		"singular":   {testkit.Must(operators.NewDense(2, 2, []float64{1, 1, 1, 1})), 5.0 / 2},
	} {
		if got, err := (assimilation.Window{ModelError: c.q}).ModelErrorCost(t.Context(), x); err != nil || !(math.Abs(got-c.want) <= 1e-12) {
			t.Errorf("%s: Jq is %v, want %v; the error is %v", name, got, c.want, err)
		}
	}
}

func TestWindowBoundsOnlyItsFirstState(t *testing.T) {
	one := operators.Identity(1)
	p := testkit.Must(assimilation.Window{
		Background: &trustregion.Background{State: []float64{0}}, Model: one, ModelError: one, Lower: []float64{-1},
		Observations: []assimilation.Observations{{Operator: one, Values: []float64{1}, Steps: []int{2}}},
	}.Problem(t.Context()))
	if got := fmt.Sprint(p.Lower, p.Upper); got != "[-1 -Inf -Inf] []" {
		t.Errorf("the bounds are %s", got)
	}
}
