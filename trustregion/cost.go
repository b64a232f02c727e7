package trustregion

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const epsilon = numeric.Epsilon

const (
	// lossRounding is the relative error in evaluating a robust loss.
	lossRounding = 4 * epsilon

	// noiseDeviations is the number of standard deviations that bounds a measured noise.
	noiseDeviations = 3
)

// enclosure holds a cost, or a change in one, between low and high.
type enclosure struct {
	low, high float64
	noise     float64 // the error in either from rounding in the departures
	slack     float64 // and from rounding in the inner solves
	floor     float64 // the decrease that rounding in the departures hides
}

func (e enclosure) width() float64 { return e.high - e.low }

func (e enclosure) plus(f enclosure) enclosure {
	return enclosure{e.low + f.low, e.high + f.high, e.noise + f.noise, e.slack + f.slack, e.floor + f.floor}
}

// minus encloses the decrease from e to f. The rounding of a cost that has risen
// far is of no interest.
func (e enclosure) minus(f enclosure) enclosure {
	return enclosure{
		low: e.low - f.high, high: e.high - f.low,
		noise: e.noise + min(e.noise, f.noise), slack: e.slack + min(e.slack, f.slack),
	}
}

// cost encloses the cost. measured is the noise in each departure, if known.
func (pt *point) cost(measured [][]float64) enclosure {
	e := pt.backgroundCost()
	for i := range pt.problem.Terms {
		e = e.plus(pt.termCost(i, measured))
	}
	return e
}

func (pt *point) backgroundCost() enclosure {
	if pt.background == nil {
		pt.background = new(pt.encloseBackground())
	}
	return *pt.background
}

func (pt *point) encloseBackground() (e enclosure) {
	for j, w := range pt.dual {
		xb := pt.problem.Background.State[j]
		e.low += w * (pt.x[j] - xb) / 2
		e.noise += 2 * epsilon * math.Abs(w) * (math.Abs(pt.x[j]) + math.Abs(xb))
	}
	e.low = max(0, e.low)
	e.high = e.low
	return e
}

func (pt *point) termCost(i int, measured [][]float64) enclosure {
	if measured != nil {
		return pt.enclose(i, measured)
	}
	for len(pt.costs) <= i {
		pt.costs = append(pt.costs, pt.enclose(len(pt.costs), nil))
	}
	return pt.costs[i]
}

func (pt *point) enclose(i int, measured [][]float64) enclosure {
	t, s := &pt.problem.Terms[i], pt.solve.Solution(i)
	e := enclosure{low: s.Value / 2, high: (s.Value + s.Error*s.Error) / 2, slack: s.Slack / 2}
	if t.Loss.robust() {
		variances, _ := t.Weight.Variances()
		e.low = 0
		for j, d := range pt.departures[i] {
			value, _, _ := t.Loss.at(d / math.Sqrt(variances[j]))
			e.low += value
		}
		e.high, e.slack = e.low, lossRounding*e.low
	}
	// An error δ in the departures moves the cost by about Yᵀδ, which is at most
	// ‖Y‖_W·‖δ‖_{W⁻¹}, and is itself worth ½‖δ‖²_{W⁻¹}.
	rows := pt.rowsOf(i, measured)
	for j, y := range s.Y {
		e.noise += rows.noise(j, y)
	}
	if s.Value > 0 {
		e.floor = e.noise / s.Value * e.noise / 2
	}
	return e
}

// termRows is one term at a point. roots and measured may be nil.
type termRows struct{ values, departures, roots, measured []float64 }

func (pt *point) rowsOf(i int, measured [][]float64) termRows {
	r := termRows{values: pt.problem.Terms[i].Values, departures: pt.departures[i], roots: pt.roots[i]}
	if measured != nil {
		r.measured = measured[i]
	}
	return r
}

// noise is the effect on the cost of the rounding in one departure.
func (r *termRows) noise(j int, y float64) float64 {
	delta := 2 * epsilon * (math.Abs(r.values[j]) + math.Abs(r.departures[j]))
	if r.measured != nil {
		delta += noiseDeviations * r.measured[j]
	}
	if r.roots != nil {
		y *= r.roots[j]
	}
	return math.Abs(y) * delta
}

// decreaseTo encloses the fall in cost from pt to another point.
func (pt *point) decreaseTo(to *point, measured [][]float64) enclosure {
	e := pt.backgroundCost().minus(to.backgroundCost())
	for i, t := range pt.problem.Terms {
		variances, independent := t.Weight.Variances()
		if !independent {
			e = e.plus(pt.termCost(i, measured).minus(to.termCost(i, measured)))
			continue
		}
		// Row by row, a large departure that has not changed costs no accuracy.
		y, rows, robust := pt.solve.Solution(i).Y, pt.rowsOf(i, measured), t.Loss.robust()
		var sum, noise, slack float64
		for j, next := range to.departures[i] {
			d := rows.departures[j]
			if d == next {
				continue
			}
			fall := (d - next) / variances[j] * (d + next) / 2
			if robust {
				sigma := math.Sqrt(variances[j])
				before, _, _ := t.Loss.at(d / sigma)
				after, _, _ := t.Loss.at(next / sigma)
				fall, slack = before-after, slack+lossRounding*before
			}
			sum, noise = sum+fall, noise+2*rows.noise(j, y[j])
		}
		e = e.plus(enclosure{low: sum, high: sum, noise: noise, slack: slack})
	}
	return e
}
