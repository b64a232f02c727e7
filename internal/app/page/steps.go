package page

import "github.com/trustvar/trustvar/trustregion"

const stepMarks = 300

// stepCharts draws the cost and the radius by step. One step makes no curve.
func stepCharts(initial float64, steps []trustregion.Iteration) []*chart {
	if len(steps) < 2 {
		return nil
	}
	costs := []float64{initial}
	var radii, lengths []float64
	for _, s := range steps {
		costs, radii, lengths = append(costs, s.Cost), append(radii, s.Radius), append(lengths, s.Step)
	}
	x, across := counting(0, len(costs)), countAxis("step", 0, len(steps))

	cost := newChart("Cost", across, positiveAxis("cost J", costs))
	cost.line(key{"cost", solid, blue}, x, costs)
	cost.scatter(key{"start", ring, blue}, x[:1], costs[:1], 1)
	markOutcomes(cost, steps, costs[1:])

	radius := newChart("Trust region", across, positiveAxis("radius and step length", radii, lengths))
	radius.line(key{"radius", dashed, ink}, x[1:], radii)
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
