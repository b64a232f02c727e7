//go:build !amd64 || purego

package lanes

// Gather adds Σ weights[k]·x[index[k]] to sum.
func Gather(sum *[Width]float64, weights [][Width]float32, index []int32, x []float64) {
	gatherPortable(sum, weights, index, x)
}

// Scatter is the transpose of [Gather]. An index may repeat only where the result is not used.
func Scatter(x []float64, weights [][Width]float32, index []int32, v *[Width]float64) {
	scatterPortable(x, weights, index, v)
}

// Eliminate sets dst[r] to scale·(dst[r] − Σ a[k·aStride]·b[k·bStride + r]), summed over k < count.
// It is the step of both a Cholesky factorisation and a triangular solve.
func Eliminate(dst *[Width]Entries, a []Entries, aStride int, b []Entries, bStride, count int, scale *Entries) {
	eliminatePortable(dst, a, aStride, b, bStride, count, scale)
}
