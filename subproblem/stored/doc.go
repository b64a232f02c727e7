// Package stored solves Ax = b for a symmetric positive definite matrix that is
// held in memory, in the lowest precision that serves, and verifies the answer.
//
// The paper's worst-case rule seldom allows a rounded matrix. Here CG runs on one
// whenever its rounding is expected to do no harm, and the true residual is then
// computed in double precision. If that is too large it becomes the right-hand
// side of a further pass, in a higher precision if need be. No result is called
// converged without that check.
//
// Turning a residual into an error takes a lower bound on the matrix, which no run
// of CG from b can give: b may all but miss an eigenvector. So the matrix is first
// examined by itself; see [Evidence].
package stored
