// Package subproblem minimises a convex quadratic
//
//	q(x) = ½ xᵀAx − bᵀx
//
// by conjugate gradients with inexact products, inside a trust region if one is
// given. Each product is told how inexact it may be, so that the errors together
// stay within a budget and the decrease in q is still at least 1 − ε of the best
// possible. As the residual falls, products may be less accurate, and so cheaper.
//
// Whatever [Rule] chose the accuracies, the result is judged by those that the
// operator reported: [Converged] means that they bound the error by ε.
//
// The paper's methods are settings of the one loop, each with or without
// reorthogonalisation:
//
//	               Accuracy     Stop
//	CG             [Full]       [Exact]
//	Algorithm 1    [Theorem]    [Exact]
//	Algorithm 2    [Paper]      [Delay]
//
// The error bound has two parts: the norm of the residual that CG carries by recurrence,
// and the residual gap, which is the distance of that residual from the true b − Ax. The
// budget limits the gap. Theorems, lemmas and algorithms are numbered as in the paper below.
//
// For a stored matrix, the package stored below this one chooses the precision of
// the products and verifies the result.
//
// Reference: Gratton, Simon, Titley-Peloquin and Toint, Minimizing convex
// quadratics with variable precision conjugate gradients, Numer. Linear Algebra
// Appl. 28 (2021).
package subproblem
