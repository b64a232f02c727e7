// Package covariance builds covariances on scattered points and on grids.
//
//   - [OnPoints], [OnSphere] and [OnGrid] apply a correlation [Model] exactly.
//   - [MaternOnGrid], [MaternOnLine] and [MaternOnRing] use implicit diffusion,
//     which suits millions of points.
//   - [Ensemble] is the sample covariance of some states, localised or not.
//   - [Sum], [BlockDiagonal] and [Separable] combine other covariances.
//
// With a Model, the entry for points i and j, a distance dᵢⱼ apart, is
//
//	σᵢσⱼ((1 − nugget)·c(dᵢⱼ/length) + nugget·δᵢⱼ) .
//
// On the globe, d is the chord in kilometres through a sphere of radius 6371 km.
// Unlike the great-circle distance, that keeps the matrix positive semidefinite
// for every [Correlation]. Correlations below about 1e-20 count as zero.
//
// An argument sigma holds one standard deviation σ for each point, or a single one for
// all. A constructor copies the numbers that it is given, and keeps any covariances that
// it is given. If the result would not fit in memory, it returns an error with an
// estimate of the size.
//
// Each result is an [operators.Structured]. That of a Model or a [Matern] has the
// diagonal σ² and the floor nugget·σ², and its products are accurate to rounding
// whatever accuracy is asked. Those on points are [operators.Roundable] and safe
// for concurrent use. The others are each a [Sampler], and keep workspace.
package covariance
