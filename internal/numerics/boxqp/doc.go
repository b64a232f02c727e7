// Package boxqp minimises the quadratic of an analysis within bounds,
//
//	q(s) = ½ sᵀB⁻¹s + ½ sᵀGs − bᵀs,   lower ≤ x + s ≤ upper,
//
// where the covariance B and the Gauss–Newton matrix G are known by their products, and
// either may be singular. B is never inverted: the unknown is the dual u, with s = Bu. Each
// variable is divided by its standard deviation, so nothing depends on units.
//
// A primal–dual active-set method is tried first, from the variables that are on their bounds
// at x. It is quick when those are nearly the right ones, but may cycle. If it does not
// finish, a primal–dual interior-point method finds the active set, and hands it back so that
// the step ends exactly on the bounds. Both solve systems
//
//	(I + (G + Θ)B) Δu = r,
//
// in which each bound acts as an observation of its variable with a precision Θⱼ. Every
// candidate is judged by a duality gap, which does not depend on how it was found.
//
// References: Hintermüller, Ito and Kunisch, The primal-dual active set strategy as a
// semismooth Newton method, SIAM J. Optim. 13 (2002); Nocedal and Wright, Numerical
// Optimization (2006), section 16.6.
package boxqp
