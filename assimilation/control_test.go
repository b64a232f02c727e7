package assimilation_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestBackgroundCheckCombinesBothErrors(t *testing.T) {
	var departures []assimilation.Departure
	for _, before := range []float64{9.9, 10.1, -10.1, math.NaN()} { // the limit is 2·√(4² + 3²)
		departures = append(departures, assimilation.Departure{Before: before, SigmaO: 3, SigmaB: 4})
	}
	if kept, rejected := assimilation.BackgroundCheck(departures, 2); !slices.Equal(kept, []int{0, 3}) || !slices.Equal(rejected, []int{1, 2}) {
		t.Errorf("kept %v, rejected %v", kept, rejected)
	}
}

func TestWithholdKeepsASiteTogether(t *testing.T) {
	sites, choices := strings.Split("abcdeabcde", ""), map[string]bool{}
	for seed := range uint64(4) {
		kept, withheld, err := assimilation.Withhold(sites, 0.4, seed, "stations")
		if err != nil || len(kept) != 6 || len(withheld) != 4 || withheld[2] != withheld[0]+5 || withheld[3] != withheld[1]+5 {
			t.Fatalf("kept %v, withheld %v, error %v", kept, withheld, err)
		}
		choices[fmt.Sprint(withheld)] = true
	}
	if len(choices) == 1 {
		t.Error("the seed has no effect")
	}
	if _, _, err := assimilation.Withhold(sites, 1.5, 0, ""); err == nil {
		t.Error("a fraction above 1 was accepted")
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
