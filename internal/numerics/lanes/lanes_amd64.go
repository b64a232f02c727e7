//go:build !purego

package lanes

import "golang.org/x/sys/cpu"

var hasFMA = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// Gather adds Σ weights[k]·x[index[k]] to sum.
func Gather(sum *[Width]float64, weights [][Width]float32, index []int32, x []float64) {
	if hasFMA && len(index) > 0 {
		gatherFMA(sum, &weights[0], &index[0], &x[0], len(index))
	} else {
		gatherPortable(sum, weights, index, x)
	}
}

// Scatter is the transpose of [Gather]. An index may repeat only where the result is not used.
func Scatter(x []float64, weights [][Width]float32, index []int32, v *[Width]float64) {
	if hasFMA && len(index) > 0 {
		scatterFMA(v, &weights[0], &index[0], &x[0], len(index))
	} else {
		scatterPortable(x, weights, index, v)
	}
}

// Eliminate sets dst[r] to scale·(dst[r] − Σ a[k·aStride]·b[k·bStride + r]), summed over k < count.
// It is the step of both a Cholesky factorisation and a triangular solve.
func Eliminate(dst *[Width]Entries, a []Entries, aStride int, b []Entries, bStride, count int, scale *Entries) {
	if hasFMA {
		eliminateFMA(dst, &a[0], aStride, &b[0], bStride, count, scale)
	} else {
		eliminatePortable(dst, a, aStride, b, bStride, count, scale)
	}
}

//go:noescape
func gatherFMA(sum *[Width]float64, weights *[Width]float32, index *int32, x *float64, n int)

//go:noescape
func scatterFMA(v *[Width]float64, weights *[Width]float32, index *int32, x *float64, n int)

//go:noescape
func eliminateFMA(dst *[Width]Entries, a *Entries, aStride int, b *Entries, bStride, count int, scale *Entries)
