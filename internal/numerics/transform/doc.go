// Package transform is the linear algebra of an iterative ensemble Kalman smoother.
//
// N members have a mean x̄ and anomalies, which divided by √(N − 1) are the columns of X. A
// state in their span is x̄ + Xw, and its background cost is ½‖w‖². With S the sensitivity of
// the simulated observations to w, the Gauss–Newton matrix is A = I + SᵀR⁻¹S, and the analysis
// has the anomalies XT, where T = A^(−1/2) is the transform.
//
// With localisation, each position has a w and a T of its own, from the observations near it,
// whose weights in R⁻¹ are tapered with their distance.
//
// Matrices that have a column for each member are stored as a slice of those columns.
package transform
