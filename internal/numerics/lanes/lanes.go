// Package lanes holds the inner loops of sparse factors whose rows come in blocks that share
// their columns. The rows of a block are worked on side by side, in the lanes of vector registers.
// The loops are assembly on amd64 with AVX2, where they do not check their indices.
package lanes

// Width is the number of rows in a block.
const Width = 8

// Batch is the number of small matrices that [Eliminate] works on at once.
const Batch = 4

// Entries holds the same entry of each matrix in a batch.
type Entries [Batch]float64

func gatherPortable(sum *[Width]float64, weights [][Width]float32, index []int32, x []float64) {
	s0, s1, s2, s3, s4, s5, s6, s7 := sum[0], sum[1], sum[2], sum[3], sum[4], sum[5], sum[6], sum[7]
	weights = weights[:len(index)]
	for k, j := range index {
		w, v := &weights[k], x[j]
		s0, s1, s2, s3 = s0+float64(w[0])*v, s1+float64(w[1])*v, s2+float64(w[2])*v, s3+float64(w[3])*v
		s4, s5, s6, s7 = s4+float64(w[4])*v, s5+float64(w[5])*v, s6+float64(w[6])*v, s7+float64(w[7])*v
	}
	*sum = [Width]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

func scatterPortable(x []float64, weights [][Width]float32, index []int32, v *[Width]float64) {
	v0, v1, v2, v3, v4, v5, v6, v7 := v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]
	weights = weights[:len(index)]
	for k, j := range index {
		w := &weights[k]
		x[j] += (float64(w[0])*v0 + float64(w[1])*v1 + (float64(w[2])*v2 + float64(w[3])*v3)) +
			(float64(w[4])*v4 + float64(w[5])*v5 + (float64(w[6])*v6 + float64(w[7])*v7))
	}
}

func eliminatePortable(dst *[Width]Entries, a []Entries, aStride int, b []Entries, bStride, count int, scale *Entries) {
	for r := range dst {
		s0, s1, s2, s3 := dst[r][0], dst[r][1], dst[r][2], dst[r][3]
		for k := range count {
			u, v := &a[k*aStride], &b[k*bStride+r]
			s0, s1, s2, s3 = s0-u[0]*v[0], s1-u[1]*v[1], s2-u[2]*v[2], s3-u[3]*v[3]
		}
		dst[r] = Entries{s0 * scale[0], s1 * scale[1], s2 * scale[2], s3 * scale[3]}
	}
}
