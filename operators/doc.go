// Package operators defines what the solvers multiply by.
//
// Accuracy is requested downward and reported upward: an [Operator] is asked for
// a product and an [Accuracy], and answers with a [Report] of the accuracy it
// reached and what that cost. A stored matrix ([Dense], [Sparse], [Diagonal]), a
// truncated inner solve ([Inverse]) and the Gauss–Newton matrix JᵀW⁻¹J
// ([Normal]) all follow that one contract. A [Map] is a nonlinear function whose
// Jacobian is such an operator. [Functions] makes one from a function, its tangent
// and its adjoint, and [Trajectory] from a model that is stepped through time. A
// [Ladder] chooses among several levels of fidelity.
//
// Unless a type says otherwise, it keeps workspace between calls and must not
// be used by two goroutines at once.
package operators
