package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// When no covariance is given, standard errors are scaled by the variance of the residuals. With
// a loss that is Huber's E[ρ′²]/E[ρ″]², in which a gross error counts only by its bounded influence.
//
// If k is below the noise, ρ″ vanishes at all rows but the few that the fit passes through, and
// those have nearly all the weight ρ′/z. Neither says anything of the noise. So ρ″ is averaged
// over a window that the noise sets, and the rows are weighted by a loss that is as wide as the noise.
//
// Reference: Koenker, Quantile Regression (2005), section 3.4, for the window.

const (
	// normalMedian is the median of |z| for a standard normal z.
	normalMedian = 0.6745

	// usualWidth is the k, in standard deviations, that loses 5% of the efficiency at normal errors.
	usualWidth = 1.345

	// The window reaches windowFactor·m^windowPower standard deviations to either side, for m rows.
	// That is the width of least squared error for a normal density.
	windowFactor, windowPower = 1.84, -0.2
)

// spread returns the standard deviation of the departures, from their median size. The
// smallest are left out, one for each variable, since a fit can make that many vanish.
func (pt *point) spread() float64 {
	sizes := make([]float64, len(pt.stacked))
	for k, d := range pt.stacked {
		sizes[k] = math.Abs(d)
	}
	slices.Sort(sizes)
	return sizes[min((len(sizes)+len(pt.x))/2, len(sizes)-1)] / normalMedian
}

// widened returns l with a scale that is not far below the spread of the departures.
func (l Loss) widened(spread float64) Loss {
	l.k = max(l.k, usualWidth*spread)
	return l
}

// weighWidely is weigh with the weights ρ′/z of the widened losses in the Jacobian. If the
// variances are given, it also charges what the narrower loss costs in efficiency.
func (pt *point) weighWidely(spread float64, given bool) error {
	if err := pt.weigh(); err != nil || spread == 0 {
		return err
	}
	for i, roots := range pt.roots {
		loss, share := pt.problem.Terms[i].Loss, 1.0
		if given && roots != nil {
			share = loss.efficiency() / loss.widened(spread).efficiency()
		}
		for j := range roots {
			_, weight, _ := loss.widened(spread).at(pt.robustRow(i, j).z)
			roots[j] = math.Sqrt(share * weight)
		}
	}
	return nil
}

// efficiency returns E[ρ″]²/E[ρ′²] for standard normal errors, where E[ρ″] = E[zρ′].
func (l Loss) efficiency() float64 {
	const nodes, reach = 200, 8 // which leave an error far below the two digits of a standard error
	mean := func(f func(z float64) float64) float64 {
		return quad.Fixed(func(z float64) float64 { return 2 * f(z) * distuv.UnitNormal.Prob(z) }, 0, reach, nodes, nil, 0)
	}
	curvature := mean(func(z float64) float64 { return z * l.slope(z) })
	return curvature * curvature / mean(func(z float64) float64 { return l.slope(z) * l.slope(z) })
}

// residualVariance is Σd²/freedom, or with a loss Huber's estimate.
func (pt *point) residualVariance(freedom int, spread float64) float64 {
	rows := float64(len(pt.stacked))
	var influences, weights, curvatures float64
	for i, t := range pt.problem.Terms {
		window := windowFactor * math.Pow(rows, windowPower) * spread
		for _, d := range pt.departures[i] {
			_, weight, curvature := t.Loss.at(d)
			if t.Loss.robust() && t.Loss.k < usualWidth*spread {
				curvature = (t.Loss.slope(d+window) - t.Loss.slope(d-window)) / (2 * window)
			}
			_, wide, _ := t.Loss.widened(spread).at(d)
			influences, weights, curvatures = influences+d*weight*d*weight, weights+wide, curvatures+curvature
		}
	}
	if freedom == 0 || curvatures <= 0 {
		return math.NaN()
	}
	// The mean weight undoes that which the Jacobian's rows already have.
	return influences / float64(freedom) * (weights / curvatures) * (rows / curvatures)
}
