// Package precondition builds approximations M⁻¹ to the inverse of a covariance W.
// Each is symmetric and positive definite however poor it is, keeps workspace, and
// allocates nothing when it is applied.
//
// [Kriging] and [LowRank] serve an analysis with bounds instead, whose systems are not symmetric.
package precondition

// Factor is an M⁻¹ that was made from the entries of W.
type Factor interface {
	// Apply overwrites z with M⁻¹r, and returns rᵀz.
	Apply(z, r []float64) float64

	// Entries returns the number of entries that Apply reads.
	Entries() int
}
