// Package stored solves Ax = b for a symmetric positive definite matrix that is held in
// memory, in the lowest precision that is sufficient, and verifies the answer.
//
// The paper's worst-case rule seldom allows a rounded matrix. Here CG runs on one
// whenever its rounding error is expected to be small enough, and the true residual is
// then computed in double precision. If that is too large it becomes the right-hand side
// of a further run of CG, in a higher precision if need be. This is iterative refinement,
// and each run is called a pass. No result is called converged without that check.
//
// Bounding the error by the residual takes a lower bound on the eigenvalues. No run of CG
// from b can give one, since b may be almost orthogonal to an eigenvector. So the bound
// is first found from the matrix alone; see [Evidence].
package stored
