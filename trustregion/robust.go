package trustregion

import (
	"context"
	"math"
)

// A row with a robust loss enters the quadratic with the curvature ρ″ + c·(ρ′/z − ρ″), where
// c is the row's damping, here called its caution: the share of the reweighted curvature that it keeps.
// With c = 0 that is exact, but vanishes for an outlier, which a step
// may then carry through zero unnoticed. With c = 1 it is that of iteratively reweighted
// least squares, whose quadratic lies above the loss but converges slowly.
//
// The cautions are those of a primal–dual Newton method: c = 1 − p/ρ′(z), where p is the slope
// that the last quadratic predicted for the row. So a row that stays an outlier loses its
// curvature, and one that changes sides regains it.
//
// Reference: Chan, Golub and Mulet, A nonlinear primal-dual method for total variation-based
// image restoration, SIAM J. Sci. Comput. 20 (1999).

const (
	// No caution is below cautionRate times the root of the last relative decrease, which is
	// about the relative change in the departures.
	cautionRate = 3

	// leastCaution keeps the quadratic definite where every row is an outlier.
	leastCaution = 1e-8

	// After a rejected step every caution is multiplied by cautionGrowth, and is at least
	// raisedCaution, so that a few such steps make them all 1.
	cautionGrowth, raisedCaution = 3, 1e-4
)

// robustRow is one departure of a term with a loss, in standard deviations.
type robustRow struct {
	z, value float64
	weight   float64 // ρ′/z
	exact    float64 // ρ″, or 0 where that is negative
}

func (pt *point) robustRow(term, row int) robustRow {
	t := &pt.problem.Terms[term]
	variances, _ := t.Weight.Variances()
	r := robustRow{z: pt.departures[term][row] / math.Sqrt(variances[row])}
	r.value, r.weight, r.exact = t.Loss.at(r.z)
	r.exact = max(r.exact, 0)
	return r
}

func (r robustRow) slope() float64 { return r.weight * r.z }

func (r robustRow) curvature(caution float64) float64 { return r.exact + caution*(r.weight-r.exact) }

// excess returns the loss at another row's departure, less that of r's quadratic there.
func (r robustRow) excess(caution float64, to robustRow) float64 {
	change := to.z - r.z
	return to.value - r.value - r.slope()*change - r.curvature(caution)*change*change/2
}

// scaledDepartures sets the roots of a robust term, and returns the departures of the plain
// term that has the same gradient.
func (pt *point) scaledDepartures(term int) []float64 {
	roots, cautions := pt.roots[term], pt.problem.split(pt.cautions, 1)[term]
	scaled := make([]float64, len(roots))
	for j, d := range pt.departures[term] {
		r := pt.robustRow(term, j)
		if roots[j] = math.Sqrt(r.curvature(cautions[j])); roots[j] > 0 {
			scaled[j] = d * r.weight / roots[j]
		}
	}
	return scaled
}

// eachRobustRow visits the rows of the robust terms at the current and the trial point, with
// their places among all departures.
func (at *iterate) eachRobustRow(visit func(k int, from, to robustRow)) {
	k := 0
	for i, d := range at.current.departures {
		for j := 0; j < len(d) && at.current.roots[i] != nil; j++ {
			visit(k+j, at.current.robustRow(i, j), at.trial.robustRow(i, j))
		}
		k += len(d)
	}
}

// advanceCautions sets those of the trial point, which a step that predicted the given
// decrease has reached. It returns the verdict's lossExcess.
func (at *iterate) advanceCautions(predicted float64) (excess float64) {
	floor := 1.0
	if predicted > 0 {
		floor = min(max(cautionRate*math.Sqrt(predicted/at.quadratic.cost), leastCaution), 1)
	}
	at.eachRobustRow(func(k int, from, to robustRow) {
		caution := at.current.cautions[k]
		excess += from.excess(caution, to)
		if at.trial.cautions[k] = floor; to.z != 0 {
			slope := from.slope() + from.curvature(caution)*(to.z-from.z)
			at.trial.cautions[k] = min(max(1-slope/to.slope(), floor), 1)
		}
	})
	return excess
}

// raiseCautions follows a step that the losses spoiled. Each row that exceeded its quadratic
// gets at least the curvature that would have been exact at the trial point.
func (at *iterate) raiseCautions(ctx context.Context) error {
	cautions := at.current.cautions
	at.eachRobustRow(func(k int, from, to robustRow) {
		change, exact := to.z-from.z, 0.0
		if room := (from.weight - from.exact) * change * change / 2; room > 0 {
			exact = from.excess(0, to) / room
		}
		cautions[k] = min(max(cautionGrowth*cautions[k], raisedCaution, exact), 1)
	})
	at.dropQuadratic()
	if err := at.current.weigh(); err != nil {
		return err
	}
	return at.refine(ctx, at.current, relative(roughAccuracy))
}
