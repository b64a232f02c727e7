// Package linalg holds the small pieces of linear algebra that several packages share:
//
//   - [Triplets] collects the entries of a sparse matrix;
//   - [Tridiagonal] is the Lanczos matrix of a run of conjugate gradients;
//   - [Eigen] is a symmetric eigendecomposition, and gives matrix square roots;
//   - [Packed], [Band], [EnvelopeCholesky] and [Pivoted] are Cholesky factors: of a small matrix that
//     may be singular, of a band, within an [Envelope], and of low rank;
//   - [ShortestCombination] finds the point of a convex hull that is nearest the origin.
//
// Package operators imports it, so it must not import operators.
package linalg
