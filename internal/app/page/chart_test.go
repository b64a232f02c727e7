package page

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

func labels(a axis) string {
	var all []string
	for _, t := range a.Ticks {
		all = append(all, t.Label)
	}
	return strings.Join(all, " ")
}

func TestTicks(t *testing.T) {
	for want, a := range map[string]axis{
		"−0.2 −0.1 0 0.1 0.2 0.3": linearAxis("", []float64{-0.2, 0.3}),
		"1000.0 1000.5 1001.0":    linearAxis("", []float64{1000, 1001.3}),
		"0 1×10⁻⁸ 2×10⁻⁸ 3×10⁻⁸":  linearAxis("", []float64{0, 3.3e-8}),
		"10⁻² 10⁻¹ 10⁰ 10¹":       logAxis("", []float64{0, 0.02, 7, math.Inf(1)}),
		"0 1":                     countAxis("", 0, 1),
	} {
		if got := labels(a); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestThinningKeepsAnOutlier(t *testing.T) {
	const n, outlier = 50_000, 31_337
	points, next := make([]point, n), noise()
	for i := range points {
		points[i] = point{float64(i) / n, 0.3 + next()/50, i}
	}
	points[outlier].y = 0.95
	for name, kept := range map[string][]point{"envelope": envelope(points, 250), "separate": separate(points, 500)} {
		if len(kept) > 500 || len(kept) < 250 || !slices.Contains(kept, points[outlier]) {
			t.Errorf("%s keeps %d points; want up to 500, with the outlier", name, len(kept))
		}
	}
}

func TestRecorderLosesNoProduct(t *testing.T) {
	for _, n := range []int{1, maxBins, maxBins + 1, 100_000} {
		var r Recorder
		for i := range n {
			r.Product(subproblem.Iteration{Index: i + 1, Requested: float64(i), Product: operators.Report{
				Omega: float64(n - i), Cost: operators.Cost{Products: 10, Inner: 7, Single: 3, Half: 2},
			}})
		}
		seen := 0
		for i, b := range r.bins {
			k := min(1<<r.merges, n-seen)
			want := bin{k, 1 - min(i, 1), float64(seen + k - 1), float64(n - seen), 7 * k, 5 * k, 3 * k, 2 * k}
			if b != want {
				t.Fatalf("%d products: bin %d is %+v, want %+v", n, i, b, want)
			}
			seen += k
		}
		if seen != n || len(r.bins) > maxBins {
			t.Errorf("%d products: %d are in %d bins", n, seen, len(r.bins))
		}
	}
}

func TestHistogramsCountEveryRowAndTellTheRejectedApart(t *testing.T) {
	next := noise()
	all := byUse{Withheld: {0.1, math.NaN()}, Rejected: {-1e6, 4.5}}
	for range 1000 {
		all[Used] = append(all[Used], next())
	}
	edges := newBinning(all).edges()
	if lo, hi := edges[0], edges[len(edges)-1]; lo < -6 || hi < 4.5 || len(edges) < 20 {
		t.Errorf("%d edges run from %v to %v", len(edges), lo, hi)
	}
	stacked, beyond := tally(all, edges)
	for use, want := range []float64{1000, 1001, 1003} {
		if got := floats.Sum(stacked[use]); got != want || !beyond {
			t.Errorf("the bars up to the %s hold %v rows, want %v", useNames[use], got, want)
		}
	}
	for i, count := range stacked[Used][1:] {
		within := slices.DeleteFunc(slices.Clone(all[Used]), func(v float64) bool { return v < edges[i+1] || v >= edges[i+2] })
		if int(count) != len(within) {
			t.Errorf("the bar from %v holds %v rows, want %d", edges[i+1], count, len(within))
		}
	}
	c := Departures{Before: all, After: all}.charts()[0]
	if strings.Count(string(c.Marks()), "#"+cross) != 2 || !slices.Contains(c.Legend, key{"2 rejected", block, red}) {
		t.Errorf("the marks are %s and the legend %v", c.Marks(), c.Legend)
	}
}

func TestAFitsAxisHasNoTickBetweenWholeNumbers(t *testing.T) {
	for last, want := range map[float64]int{1: 2, 0.5: 6} {
		f := Fit{X: []float64{0, last}, Residuals: []float64{1, -1}}
		if across := f.charts(10)[0].X; len(across.Ticks) != want {
			t.Errorf("from 0 to %g the ticks are %s, want %d of them", last, labels(across), want)
		}
	}
}
