package page

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/trustregion"
)

const stepMarks = 300

// stepCharts draws the cost and the radius by iteration.
func stepCharts(initial float64, steps []trustregion.Iteration) []*chart {
	if len(steps) == 0 && initial == 0 {
		return nil
	}
	costs := []float64{initial}
	var radii, lengths []float64
	for _, s := range steps {
		costs, radii, lengths = append(costs, s.Cost), append(radii, s.Radius), append(lengths, s.Step)
	}
	x, across := counting(0, len(costs)), countAxis("iteration", 0, len(steps))

	cost := newChart("Cost", across, positiveAxis("cost J", costs))
	cost.line(key{"cost", solid, blue}, x, costs)
	cost.scatter(key{"start", ring, blue}, x[:1], costs[:1], 1)
	markOutcomes(cost, steps, costs[1:])
	if len(steps) == 0 {
		cost.note("No step was taken.")
		return []*chart{cost}
	}

	radius := newChart("Trust region", across, positiveAxis("radius and step length", radii, lengths))
	radius.line(key{"radius", dashed, ink}, x[1:], radii)
	if len(steps) == 1 {
		radius.Legend = slices.DeleteFunc(radius.Legend, key.IsLine)
		radius.scatter(key{"radius", ring, ink}, x[1:], radii, 1)
	}
	markOutcomes(radius, steps, lengths)
	return []*chart{cost, radius}
}

func markOutcomes(c *chart, steps []trustregion.Iteration, values []float64) {
	for outcome, k := range []key{
		trustregion.Accepted: {"accepted step", dot, blue},
		trustregion.Rejected: {"rejected step", cross, red},
		trustregion.Invalid:  {"step to NaN or infinity", diamond, orange},
	} {
		var x, y []float64
		for i, s := range steps {
			if int(s.Outcome) == outcome {
				x, y = append(x, float64(i+1)), append(y, values[i])
			}
		}
		c.scatter(k, x, y, stepMarks)
	}
}

// charts draws the accuracy and the work of each product.
func (r *Recorder) charts() []*chart {
	if r == nil || len(r.bins) == 0 {
		return nil
	}
	column := func(value func(bin) float64) []float64 {
		values := make([]float64, len(r.bins))
		for i, b := range r.bins {
			values[i] = value(b)
		}
		return values
	}
	mean := func(total func(bin) int) []float64 {
		return column(func(b bin) float64 { return float64(total(b)) / float64(b.count) })
	}
	var total bin
	var x []float64
	edges := []float64{0.5}
	for _, b := range r.bins {
		x = append(x, float64(total.count)+float64(b.count+1)/2)
		total = total.merge(b)
		edges = append(edges, float64(total.count)+0.5)
	}
	across := countAxis("product", 1, total.count)

	requested, reached := column(func(b bin) float64 { return b.requested }), column(func(b bin) float64 { return b.reached })
	accuracy := newChart("Accuracy of each product", across, logAxis("accuracy ω", requested, reached))
	if r.merges == 0 && total.subproblems <= 12 {
		for i, b := range r.bins[1:] {
			if b.subproblems > 0 {
				accuracy.vertical("new subproblem", edges[i+1])
			}
		}
	}
	if len(x) <= 60 {
		accuracy.scatter(key{"requested", ring, red}, x, requested, maxBins)
	} else {
		accuracy.line(key{"requested", solid, red}, x, requested)
	}
	accuracy.scatter(key{"reached", dot, blue}, x, reached, maxBins)
	if slices.Contains(reached, 0) {
		accuracy.note("A plain product in double precision counts as ω = 0.")
	}
	if r.estimated {
		accuracy.note("Some of the ω reached are estimates, not bounds.")
	}
	if r.merges > 0 {
		accuracy.note("Each point is the largest of %d consecutive products, of %d in all.", 1<<r.merges, total.count)
	}

	charts, zero := []*chart{accuracy}, make([]float64, len(x))
	work := func(title, label string, top []float64) *chart {
		up := axis{hi: 1.05 * math.Max(slices.Max(top), 1), Label: label}
		up.tickNumbers(1)
		c := newChart(title, across, up)
		if r.merges > 0 {
			c.note("Each bar is the mean of %d consecutive products.", 1<<r.merges)
		}
		charts = append(charts, c)
		return c
	}
	if total.inner > 0 {
		inner := mean(func(b bin) int { return b.inner })
		c := work("Inner iterations of each product", "covariance products", inner)
		c.bars("", blue, edges, zero, inner)
		c.note("%d in all.", total.inner)
	}
	if total.single+total.half == 0 && !r.workOnly {
		accuracy.note("No matrix was rounded to single or half precision.")
	} else {
		double := mean(func(b bin) int { return b.double })
		single := mean(func(b bin) int { return b.double + b.single })
		all := mean(func(b bin) int { return b.double + b.single + b.half })
		c := work("Precision within each product", "matrix and plugin products", all)
		c.bars("double", "#24476b", edges, zero, double)
		c.bars("single", sky, edges, double, single)
		c.bars("half", orange, edges, single, all)
		c.note("%d in double precision, %d in single, %d in half.", total.double, total.single, total.half)
	}
	if r.workOnly {
		return charts[1:]
	}
	accuracy.Wide = len(charts) == 3
	return charts
}
