package assimilation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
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
