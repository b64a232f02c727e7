package likelihood

import (
	"math"
	"slices"
)

const (
	// A combination of the logarithms is undetermined if its standard error is above this.
	vague = 0.5

	// A parameter takes part in a combination if it moves at least this fraction as far as the one that
	// moves most.
	partaking = 0.5

	// singular is the share of the largest eigenvalue of the information that the error of
	// its differences can account for.
	singular = 1e-10
)

// StandardErrors returns the standard error of each value, from the inverse of the information. One is
// +Inf if the value can change without changing the likelihood.
func (r Result) StandardErrors() []float64 {
	e := r.information
	deviations, floor := make([]float64, len(r.Values)), singular*max(slices.Max(e.Values), 1)
	for k, lambda := range e.Values {
		for j, value := range r.Values {
			if lambda > floor {
				deviations[j] = math.Hypot(deviations[j], value*e.Vectors.At(j, k)/math.Sqrt(lambda))
			} else if slices.Contains(r.partakers(k), j) || math.Abs(e.Vectors.At(j, k)) > math.Sqrt(difference) {
				deviations[j] = math.Inf(1)
			}
		}
	}
	return deviations
}

// Undetermined returns the sets of parameters that the data cannot tell apart. A set of one is
// a parameter that they say little about.
func (r Result) Undetermined() (sets [][]int) {
	for k, lambda := range r.information.Values {
		set := r.partakers(k)
		if lambda < 1/(vague*vague) && !slices.ContainsFunc(sets, func(other []int) bool { return slices.Equal(other, set) }) {
			sets = append(sets, set)
		}
	}
	return sets
}

// partakers returns the parameters that move along eigenvector k of the information. Each is
// measured by the standard error that it would have if the others were known.
func (r Result) partakers(k int) (set []int) {
	moves := make([]float64, len(r.own))
	for j, own := range r.own {
		moves[j] = math.Abs(r.information.Vectors.At(j, k)) * math.Sqrt(own+singular)
	}
	for j, move := range moves {
		if move > partaking*slices.Max(moves) {
			set = append(set, j)
		}
	}
	return set
}
