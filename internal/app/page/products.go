package page

import (
	"slices"
)

// timeline is the bins of a recorder, laid along an axis that counts the products.
type timeline struct {
	*Recorder
	total          bin
	across         axis
	middles, edges []float64
}

// charts draws the accuracy and the work of each product, as far as those vary or matter.
func (r *Recorder) charts() (charts []*chart) {
	if r == nil || len(r.bins) < 2 {
		return nil
	}
	t := timeline{Recorder: r, edges: []float64{0.5}}
	for _, b := range r.bins {
		t.middles = append(t.middles, float64(t.total.count)+float64(b.count+1)/2)
		t.total = t.total.merge(b)
		t.edges = append(t.edges, float64(t.total.count)+0.5)
	}
	t.across = countAxis("CG iteration", 1, t.total.count)
	if t.total.reached > 0 {
		charts = append(charts, t.accuracy())
	}
	zero := make([]float64, len(r.bins))
	if t.total.inner > 0 {
		inner := t.mean(func(b bin) int { return b.inner })
		c := t.work("Inner iterations of each product", "covariance products", inner)
		c.bars("", blue, t.edges, zero, inner)
		charts = append(charts, c)
	}
	if t.total.single+t.total.half > 0 || r.workOnly {
		double := t.mean(func(b bin) int { return b.double })
		single := t.mean(func(b bin) int { return b.double + b.single })
		all := t.mean(func(b bin) int { return b.double + b.single + b.half })
		c := t.work("Precision within each product", "matrix and plugin products", all)
		c.bars("double", blue, t.edges, zero, double)
		c.bars("single", sky, t.edges, double, single)
		c.bars("half", orange, t.edges, single, all)
		charts = append(charts, c)
	}
	return charts
}

func (t *timeline) column(value func(bin) float64) []float64 {
	values := make([]float64, len(t.bins))
	for i, b := range t.bins {
		values[i] = value(b)
	}
	return values
}

func (t *timeline) mean(sum func(bin) int) []float64 {
	return t.column(func(b bin) float64 { return float64(sum(b)) / float64(b.count) })
}

func (t *timeline) work(title, label string, top []float64) *chart {
	c := newChart(title, t.across, fromZero(label, 1, top))
	if t.merges > 0 {
		c.note("Each bar is the mean of %d consecutive products.", 1<<t.merges)
	}
	return c
}

func (t *timeline) accuracy() *chart {
	requested, reached := t.column(func(b bin) float64 { return b.requested }), t.column(func(b bin) float64 { return b.reached })
	c := newChart("Accuracy of each product", t.across, logAxis("accuracy ω", requested, reached))
	if t.merges == 0 && t.total.subproblems <= 12 {
		for i, b := range t.bins[1:] {
			if b.subproblems > 0 {
				c.vertical("new subproblem", t.edges[i+1])
			}
		}
	}
	if len(t.bins) <= 60 {
		c.scatter(key{"requested", ring, red}, t.middles, requested, maxBins)
	} else {
		c.line(key{"requested", solid, red}, t.middles, requested)
	}
	c.scatter(key{"reached", dot, blue}, t.middles, reached, maxBins)
	if slices.Contains(reached, 0) {
		c.note("A plain product in double precision counts as ω = 0.")
	}
	if t.estimated {
		c.note("Some of the ω reached are estimates, not bounds.")
	}
	if t.merges > 0 {
		c.note("Each point is the largest of %d consecutive products.", 1<<t.merges)
	}
	return c
}
