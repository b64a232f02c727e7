// Package covariance builds covariances from a correlation model, on scattered
// points and on latitude–longitude grids.
//
// The entry for points i and j, a distance dᵢⱼ apart, is
//
//	σᵢσⱼ((1 − nugget)·c(dᵢⱼ/length) + nugget·δᵢⱼ) .
//
// On the globe, d is the chord in kilometres through a sphere of radius 6371 km.
// Unlike the great-circle distance, that keeps the matrix positive semidefinite
// for every [Correlation]. Correlations below about 1e-20 count as zero.
//
// Each constructor takes one standard deviation σ for each point, or a single
// one for all, and keeps none of its arguments. It refuses a covariance that
// would take more than 4 GiB. The result is an [operators.Structured] whose
// diagonal is σ² and whose floor is nugget·σ². Its products are accurate to
// rounding whatever accuracy is asked, and allocate nothing. The covariances on
// points can also be rounded to lower precisions: see [operators.Roundable].
package covariance
