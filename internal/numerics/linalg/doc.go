// Package linalg holds the small pieces of linear algebra that several packages share:
//
//   - [Triplets] collects the entries of a sparse matrix;
//   - [Tridiagonal] is the Lanczos matrix of a run of conjugate gradients;
//   - [Eigen] is a symmetric eigendecomposition, and gives matrix square roots;
//   - [EnvelopeCholesky] is a Cholesky factor stored within its [Envelope].
//
// Package operators imports it, so it must not import operators.
package linalg
