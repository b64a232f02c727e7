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

// The minimisation has four parts, each with its own state.
//
//   - The objective evaluates points, encloses their costs and linearises the
//     operators. The iterate is the current point, with its quadratic.
//   - The stepper solves one subproblem, by CG in state space or in observation space, by singular
//     values, or with a background and bounds by active-set and interior-point methods. In a large
//     nonlinear analysis it first tries a quick step: see quasiNewton.
//   - The strategy holds all that differs between a problem with a background (an
//     analysis) and one without (a fit): the metric of the trust region, and how a
//     step is improved, stagnation recovered from and convergence confirmed.
//   - The loop keeps the radius, the forcing sequence and the history.
//
// "Model" means the dynamics, Problem.Model. The local approximation of the cost is
// called the quadratic.
