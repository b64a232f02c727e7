package vecchia

// gatherPortable adds Σ weights[k]·x[index[k]] to sum.
func gatherPortable(sum *[lanes]float64, weights [][lanes]float32, index []int32, x []float64) {
	s0, s1, s2, s3, s4, s5, s6, s7 := sum[0], sum[1], sum[2], sum[3], sum[4], sum[5], sum[6], sum[7]
	weights = weights[:len(index)]
	for k, j := range index {
		w, v := &weights[k], x[j]
		s0, s1, s2, s3 = s0+float64(w[0])*v, s1+float64(w[1])*v, s2+float64(w[2])*v, s3+float64(w[3])*v
		s4, s5, s6, s7 = s4+float64(w[4])*v, s5+float64(w[5])*v, s6+float64(w[6])*v, s7+float64(w[7])*v
	}
	*sum = [lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

// scatterPortable is the transpose of gatherPortable.
func scatterPortable(x []float64, weights [][lanes]float32, index []int32, v *[lanes]float64) {
	v0, v1, v2, v3, v4, v5, v6, v7 := v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]
	weights = weights[:len(index)]
	for k, j := range index {
		w := &weights[k]
		x[j] += (float64(w[0])*v0 + float64(w[1])*v1 + (float64(w[2])*v2 + float64(w[3])*v3)) +
			(float64(w[4])*v4 + float64(w[5])*v5 + (float64(w[6])*v6 + float64(w[7])*v7))
	}
}
