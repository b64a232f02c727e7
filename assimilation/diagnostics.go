package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Consistency returns 2J/m for the cost J at an analysis of m observations. If the covariances
// are right and the problem is linear, 2J is χ² with m degrees of freedom, so that the ratio
// has a mean of 1 and the standard deviation returned.
func Consistency(cost float64, m int) (ratio, deviation float64) {
	return 2 * cost / float64(m), math.Sqrt(2 / float64(m))
}

// Sigmas are the standard deviations of the errors in a group's observations, and in the
// background's values for them, as root mean squares over the group.
type Sigmas struct{ Observation, Background float64 }

// Desroziers estimates the errors of a group from the departures of the observations that
// an analysis used, and returns them beside those that the departures state. The two
// agree if the covariances are right, since then E[After·Before] = σo² and
// E[(Before − After)·Before] = σb² (Desroziers' relations).
//
// Each observation counts by 1/σo², unless one of those is unknown, so that one that is
// switched off with a huge σo has no say. An estimate is NaN if its square is negative.
func Desroziers(departures []Departure) (estimated, stated Sigmas) {
	column := func(of func(Departure) float64) []float64 {
		values := make([]float64, len(departures))
		for i, d := range departures {
			values[i] = of(d)
		}
		return values
	}
	weights := column(func(d Departure) float64 { return 1 / (d.SigmaO * d.SigmaO) })
	if floats.HasNaN(weights) {
		weights = nil
	}
	root := func(square func(Departure) float64) float64 { return math.Sqrt(stat.Mean(column(square), weights)) }
	estimated.Observation = root(func(d Departure) float64 { return d.After * d.Before })
	estimated.Background = root(func(d Departure) float64 { return (d.Before - d.After) * d.Before })
	stated.Observation = root(func(d Departure) float64 { return d.SigmaO * d.SigmaO })
	stated.Background = root(func(d Departure) float64 { return d.SigmaB * d.SigmaB })
	return estimated, stated
}

// ModelErrorCost returns Jq = ½ Σ ηᵀQ⁻¹η for the model errors η among the unknowns x of the
// window's Problem, or 0 under a strong constraint. The solver reports only Jb + Jq, since it
// inverts neither B nor Q. It is an error if Q is too ill-conditioned to tell.
func (w Window) ModelErrorCost(ctx context.Context, x []float64) (total float64, err error) {
	if w.ModelError == nil {
		return 0, nil
	}
	n, _ := w.ModelError.Dims()
	if n == 0 || len(x) < n || len(x)%n != 0 {
		return 0, fmt.Errorf("%w: %d values are not a state of %d and its errors", operators.ErrSize, len(x), n)
	}
	// Jq is only reported, so six digits are enough.
	settings := subproblem.Settings{Epsilon: 1e-6, MaxIterations: 1000}
	for eta := range slices.Chunk(x[n:], n) {
		if q, ok := w.ModelError.(*operators.Diagonal); ok {
			variances, _ := q.Diagonal()
			for i, v := range variances {
				if v > 0 {
					total += eta[i] * eta[i] / v / 2
				}
			}
			continue
		}
		if floats.Norm(eta, 1) == 0 {
			continue
		}
		// η is in the range of Q, so ½vᵀQv − ηᵀv has a least value even if Q is singular.
		s, err := subproblem.Solve(ctx, w.ModelError, eta, settings)
		if err != nil {
			return 0, err
		}
		if s.Status != subproblem.Converged {
			return 0, errors.New("the covariance of the model's error is too ill-conditioned to invert")
		}
		total -= s.Value
	}
	return total, nil
}
