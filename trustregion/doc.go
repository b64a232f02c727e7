// Package trustregion minimises a weighted sum of squares,
//
//	f(x) = ½ (x − xb)ᵀB⁻¹(x − xb) + ½ Σᵢ (yᵢ − hᵢ(x))ᵀ Wᵢ⁻¹ (yᵢ − hᵢ(x)),
//
// by Gauss–Newton steps inside a trust region, when the covariances can be
// multiplied by but not cheaply inverted.
//
// B is never inverted: it preconditions the subproblems, and B⁻¹(x − xb) is
// carried by recurrence. Each Wᵢ⁻¹ is an inner solve, and the cost, the gradient
// and every product stop theirs as soon as they are accurate enough for the
// decision at hand.
package trustregion
