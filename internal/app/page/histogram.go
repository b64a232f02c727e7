package page

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const (
	fewestBinned = 15 // departures, below which a histogram has no shape
	mostBars     = 80
)

// byUse is some departures, split by what became of their observations.
type byUse = [len(useNames)][]float64

// binning is a range of departures, and the width of bin that suits them.
type binning struct{ lo, hi, width float64 }

// charts draws the histograms before and after. They share their axes, unless one would then be a single bar.
func (d Departures) charts() []*chart {
	if len(d.After[Used]) < fewestBinned || largest(d.Before[Used], d.After[Used]) == 0 {
		return nil
	}
	after := newBinning(d.After)
	if len(d.Before[Used]) == 0 {
		return d.draw(after, []string{d.To}, d.After)
	}
	before := newBinning(d.Before)
	if before.width > 6*after.width || after.width > 6*before.width {
		charts := append(d.draw(before, []string{d.From}, d.Before), d.draw(after, []string{d.To}, d.After)...)
		charts[1].note("The two histograms have different scales.")
		return charts
	}
	both := binning{min(before.lo, after.lo), max(before.hi, after.hi), min(before.width, after.width)}
	return d.draw(both, []string{d.From, d.To}, d.Before, d.After)
}

// newBinning covers the departures as far as five standard deviations of those used, so that a gross error
// cannot squeeze them into one bar. The width is from Scott's rule.
func newBinning(all byUse) binning {
	lo, hi := widen(extent(noFloor, all[Used]))
	scaled := make([]float64, 0, len(all[Used])) // so that no square overflows
	for _, v := range all[Used] {
		if numeric.Finite(v) {
			scaled = append(scaled, (min(max(v, lo), hi)-lo)/(hi-lo))
		}
	}
	mean, sd := stat.PopMeanStdDev(scaled, nil)
	if !(sd > 0) {
		mean, sd = 0.5, 0.5
	}
	mean, sd = lo+mean*(hi-lo), sd*(hi-lo)
	least, most := extent(noFloor, all[:]...)
	lo, hi = widen(max(min(least, lo), mean-5*sd), min(max(most, hi), mean+5*sd))
	return binning{lo, hi, 3.5 * sd / math.Cbrt(float64(max(len(scaled), 1)))}
}

// edges rounds the width down to 1, 2 or 5 times a power of ten, if that does not make too many bins.
func (b binning) edges() (edges []float64) {
	width := roundStep(max(min(b.width/2, (b.hi-b.lo)/10), (b.hi-b.lo)/mostBars))
	for k := math.Floor(b.lo / width); len(edges) < 2 || edges[len(edges)-1] <= b.hi; k++ {
		edges = append(edges, k*width)
	}
	return edges
}

// tally counts the departures in each bin, those of each use on top of the uses before it.
// The bins at the ends take what lies beyond them.
func tally(all byUse, edges []float64) (stacked byUse, beyond bool) {
	n := len(edges) - 1
	counts := make([]float64, n)
	for use, values := range all {
		for _, v := range values {
			if at := (v - edges[0]) / (edges[n] - edges[0]) * float64(n); !math.IsNaN(at) {
				counts[int(min(max(at, 0), float64(n-1)))]++
				beyond = beyond || at < 0 || at > float64(n)
			}
		}
		stacked[use] = slices.Clone(counts)
	}
	return stacked, beyond
}

// draw gives a histogram for each set of departures, all on the same axes. from has "background", "analysis" or the like for each set.
func (d Departures) draw(b binning, from []string, sets ...byUse) (charts []*chart) {
	edges := b.edges()
	stacks, beyond, tops := make([]byUse, len(sets)), make([]bool, len(sets)), make([][]float64, len(sets))
	for i, set := range sets {
		stacks[i], beyond[i] = tally(set, edges)
		tops[i] = stacks[i][Rejected]
	}
	up := fromZero("observations", 1, tops...)
	for i, set := range sets {
		c := newChart(fmt.Sprintf("%s: observation − %s", d.Name, from[i]), linearAxis(withUnits("departure", d.Units), edges), up)
		bottom := make([]float64, len(edges)-1)
		for use, colour := range []string{Used: blue, Withheld: sky, Rejected: red} {
			c.bars(fmt.Sprintf("%d %s", len(set[use]), useNames[use]), colour, edges, bottom, stacks[i][use])
			bottom = stacks[i][use]
		}
		c.markRejected(edges, stacks[i])
		if c.X.lo < 0 && c.X.hi > 0 {
			c.vertical("", 0)
		}
		if beyond[i] {
			c.note("The bars at the ends include all larger departures.")
		}
		charts = append(charts, c)
	}
	return charts
}

// markRejected puts a cross over each bar that has rejected rows, since one row is too thin to see.
func (c *chart) markRejected(edges []float64, stacked byUse) {
	var crosses []point
	for i, top := range stacked[Rejected] {
		if top > stacked[Withheld][i] {
			crosses = append(crosses, point{x: c.X.place((edges[i] + edges[i+1]) / 2), y: c.Y.place(top) + 0.035})
		}
	}
	if crosses != nil {
		c.stamp(key{"", cross, red}, crosses)
		c.note("A cross marks each bar that has rejected rows.")
	}
}
