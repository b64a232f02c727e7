package assimilation

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/sample"
)

// Departure compares one observation with the background and the analysis. What is
// not known is NaN.
type Departure struct {
	// Before is the observation minus the background's value for it, the innovation.
	// After is the same for the analysis.
	Before, After float64

	// SigmaO is the standard deviation of the observation's error, and SigmaB that of
	// the background's value for it, as [Simulation.Spread] gives.
	SigmaO, SigmaB float64
}

// Deviations returns the size of the innovation in units of its standard deviation, √(σb² + σo²).
func (d Departure) Deviations() float64 { return math.Abs(d.Before) / math.Hypot(d.SigmaB, d.SigmaO) }

// BackgroundCheck rejects the observations that lie more than limit standard deviations
// from the background, and keeps the others, even those whose deviations are unknown.
// Both lists are increasing indices into departures, as [Rows] takes them.
func BackgroundCheck(departures []Departure, limit float64) (kept, rejected []int) {
	return partition(len(departures), func(i int) bool { return departures[i].Deviations() > limit })
}

// Withhold draws a fraction of the sites, whose observations are to score an analysis
// rather than enter it. sites has the site of each observation, such as a name or a position:
// reports from one site go together, since an analysis that has seen one of them is not
// independent of the others. The draw depends on the seed and on the name of the group.
// Both lists are increasing indices into sites.
func Withhold[Site comparable](sites []Site, fraction float64, seed uint64, group string) (kept, withheld []int, err error) {
	if !(fraction >= 0 && fraction <= 1) {
		return nil, nil, fmt.Errorf("the fraction to withhold must be from 0 to 1, not %v", fraction)
	}
	numbers, numberOf := map[Site]int{}, make([]int, len(sites))
	var order []int
	for i, site := range sites {
		number, seen := numbers[site]
		if !seen {
			number = len(order)
			numbers[site], order = number, append(order, number)
		}
		numberOf[i] = number
	}
	lots, drawn := sample.NewStream(seed, "withheld from "+group).Normal(len(order)), make([]bool, len(order))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(lots[a], lots[b]) })
	for _, number := range order[:int(math.Round(fraction*float64(len(order))))] {
		drawn[number] = true
	}
	kept, withheld = partition(len(sites), func(i int) bool { return drawn[numberOf[i]] })
	return kept, withheld, nil
}

func partition(n int, leaveOut func(int) bool) (kept, leftOut []int) {
	for i := range n {
		if leaveOut(i) {
			leftOut = append(leftOut, i)
		} else {
			kept = append(kept, i)
		}
	}
	return kept, leftOut
}
