package transform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Ensemble is some states, as their mean and their differences from it.
type Ensemble struct {
	Mean      []float64
	Anomalies [][]float64
}

// Centre overwrites the members with their anomalies. A value on which they all agree has
// anomalies of exactly zero.
func Centre(members [][]float64) Ensemble {
	first, shift := slices.Clone(members[0]), make([]float64, len(members[0]))
	for _, member := range members {
		floats.Sub(member, first)
		kernels.Axpy(1/float64(len(members)), member, shift)
	}
	for _, member := range members {
		floats.Sub(member, shift)
	}
	floats.Add(first, shift)
	return Ensemble{first, members}
}

// Of is [Centre] for a copy of the members.
func Of(members [][]float64) Ensemble {
	own := Matrix(len(members), len(members[0]))
	for k, member := range members {
		copy(own[k], member)
	}
	return Centre(own)
}

// Members returns the states.
func (e Ensemble) Members() [][]float64 {
	members := Matrix(len(e.Anomalies), len(e.Mean))
	for k, member := range members {
		floats.AddTo(member, e.Mean, e.Anomalies[k])
	}
	return members
}

// Inflate multiplies the anomalies by a factor.
func (e Ensemble) Inflate(factor float64) {
	for _, a := range e.Anomalies {
		floats.Scale(factor, a)
	}
}

// Deviations returns the standard deviation of each value, with the divisor N − 1.
func (e Ensemble) Deviations() []float64 {
	sigma, row := make([]float64, len(e.Mean)), make([]float64, len(e.Anomalies))
	for i := range sigma {
		getRow(row, e.Anomalies, i)
		sigma[i] = floats.Norm(row, 2) / math.Sqrt(float64(len(row)-1))
	}
	return sigma
}

// Rotated returns an ensemble with the same mean and covariance, whose anomalies are mixed by a
// uniformly random orthogonal matrix. normal draws so many standard normal numbers.
//
// A deterministic transform, cycle after cycle, leaves most of the variance in a few outliers.
// The rotation shares it out again.
func (e Ensemble) Rotated(normal func(n int) []float64) Ensemble {
	n := len(e.Anomalies)
	from, to := frame(n, normal), frame(n, normal)
	rotated, column := Matrix(n, len(e.Mean)), make([]float64, n)
	for k, anomaly := range rotated {
		clear(column)
		for i := range from {
			kernels.Axpy(-to[i][k], from[i], column)
		}
		kernels.Subtract(column, e.Anomalies, anomaly)
	}
	return Ensemble{e.Mean, rotated}
}

// frame returns a random orthonormal basis of the n-vectors whose sum is zero.
func frame(n int, normal func(n int) []float64) [][]float64 {
	basis, overlaps := [][]float64{slices.Repeat([]float64{1 / math.Sqrt(float64(n))}, n)}, make([]float64, n)
	for k := 1; k < n; k++ {
		v := normal(n)
		for range 2 { // Gram–Schmidt is orthogonal to rounding the second time
			kernels.Dots(overlaps[:k], basis, v)
			kernels.Subtract(overlaps[:k], basis, v)
		}
		floats.Scale(1/floats.Norm(v, 2), v)
		basis = append(basis, v)
	}
	return basis[1:]
}
