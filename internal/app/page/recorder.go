package page

import (
	"math"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

const maxBins = 400 // even, and about one for each pixel of a chart

// Recorder collects the products of a run in bounded memory. When it is full it
// merges neighbours, so that every product still counts. The zero value is ready
// to use. It is not safe for concurrent use.
type Recorder struct {
	bins      []bin
	merges    int // a full bin holds 2^merges products
	estimated bool
	workOnly  bool // no accuracy is known
}

// bin is a stretch of consecutive products.
type bin struct {
	count, subproblems          int
	requested, reached          float64 // the largest
	inner, double, single, half int
}

func (b bin) merge(c bin) bin {
	return bin{
		count: b.count + c.count, subproblems: b.subproblems + c.subproblems,
		requested: larger(b.requested, c.requested), reached: larger(b.reached, c.reached),
		inner: b.inner + c.inner, double: b.double + c.double, single: b.single + c.single, half: b.half + c.half,
	}
}

// larger is max, but one NaN does not hide its neighbours.
func larger(a, b float64) float64 {
	if b > a || math.IsNaN(a) {
		return b
	}
	return a
}

// Work records a product of which only the cost is known.
func (r *Recorder) Work(cost operators.Cost) {
	r.workOnly = true
	r.Product(subproblem.Iteration{Product: operators.Report{Cost: cost}})
}

// Product records one product. It suits trustregion.Observer.Product and
// subproblem.Settings.Observer.
func (r *Recorder) Product(it subproblem.Iteration) {
	cost := it.Product.Cost
	b := bin{
		count: 1, requested: it.Requested, reached: it.Product.Omega,
		inner: cost.Inner, double: cost.Products - cost.Single - cost.Half, single: cost.Single, half: cost.Half,
	}
	if it.Index == 1 {
		b.subproblems = 1
	}
	r.estimated = r.estimated || it.Product.Estimated

	if last := len(r.bins) - 1; last >= 0 && r.bins[last].count < 1<<r.merges {
		r.bins[last] = r.bins[last].merge(b)
		return
	}
	if len(r.bins) == maxBins {
		for i := range maxBins / 2 {
			r.bins[i] = r.bins[2*i].merge(r.bins[2*i+1])
		}
		r.bins = r.bins[:maxBins/2]
		r.merges++
	}
	r.bins = append(r.bins, b)
}
